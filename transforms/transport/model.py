"""The whole transport model: from a network and its generators to tariffs."""

import numpy as np
import polars as pl

from tnuos.schemas.errors import InputError, did_you_mean, listing
from tnuos.schemas.rounding import as_published
from tnuos.schemas.series import Array
from tnuos.transforms.measures import KW_PER_MW
from tnuos.transforms.transport import parc, zones
from tnuos.transforms.transport.backgrounds import generation_by_node
from tnuos.transforms.transport.case import Case
from tnuos.transforms.transport.load_flow import solve
from tnuos.transforms.transport.local_circuits import local_networks
from tnuos.transforms.transport.network import Network, build_network

NEAR_TIE, GROSS_OVERLOAD = 0.05, 3  # A share of the larger flow, and times the rating.
_SAME_MW = 1e-4  # A circuit that only feeds demand has one flow in both backgrounds, whatever changes.
_LEAST_MW = 50
_COSTLY_GBP_PER_KW = 2  # What a kW that went wholly down the circuit would pay for it.
_GENERATION = ["peak_generation_mw", "year_round_generation_mw"]
# Where the extra MW is taken out, in each background.
_OFFTAKE = {
    "net": [pl.col("demand_mw").alias(name) for name in _GENERATION],
    "positive": [pl.col("demand_mw").clip(lower_bound=0).alias(name) for name in _GENERATION],
    "generation": [pl.col(name) for name in _GENERATION],
}


def transport_model(case: Case) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Result tables by name, and warnings. A tariff is km × expansion constant × security factor / 1000."""
    for station, node in (
        case.stations.join(case.nodes, on="node", how="anti").select("station_id", "node").head(1).iter_rows()
    ):
        raise InputError(
            f"stations, station {station}, column node: {node} is not in nodes for {case.year}."
            f"{did_you_mean(node, case.nodes['node'])} Add the node, or correct the station."
        )
    factors = dict(case.expansion_factors.select("kind", "factor").iter_rows())
    network = build_network(case.nodes, _with_link_factors(case), case.stations["node"], factors)
    nodes = _with_generation(case, network)
    solution = solve(
        network, nodes.select(_GENERATION).to_numpy(), nodes.select(_OFFTAKE[case.reference_node]).to_numpy()
    )
    at = nodes.join(case.stations, on="node", how="semi")["at"].to_numpy()
    local, assets = local_networks(network, solution, at, case.security_factor)
    nodes = (
        nodes.with_columns(peak_km=solution.marginal_km[:, 0], year_round_km=solution.marginal_km[:, 1])
        .join(local, on="node", how="left")
        .with_columns(pl.col("local_peak_km", "local_year_round_km").fill_null(0))
    )
    per_km = case.expansion_constant_gbp_per_mwkm / KW_PER_MW

    def tariffs(*names: str) -> list[pl.Expr]:
        return [
            (pl.col(f"{name}_km") * per_km * case.security_factor).round(10).alias(f"{name}_gbp_per_kw")
            for name in names
        ]

    placed = case.stations.select("station_id", "node").join(local, on="node")
    tagged = parc.tagged_circuits(case.parc_assets, case.circuits).with_columns(parc=True)
    by_asset = (
        placed.join(assets.with_columns(parc.ASSET), on="node")
        .join(tagged, on=["station_id", "asset"], how="left")
        .with_columns(pl.col("parc").fill_null(False), gbp_per_kw=pl.col("km") * per_km * pl.col("security_factor"))
        .filter(pl.col("parc") | (pl.col("km").abs() > 1e-9))
    )
    by_station = by_asset.group_by("station_id").agg(
        local_km=pl.sum("km"), circuit_gbp_per_kw=as_published(pl.sum("gbp_per_kw"))
    )
    return {
        "nodal_km": nodes,
        "circuit_flows": network.circuits.with_columns(
            peak_mw=solution.flows_mw[:, 0],
            year_round_mw=solution.flows_mw[:, 1],
            background=pl.Series(np.where(solution.year_round, "year_round", "peak")),
        ),
        "model_generation_locational": zones.with_sharing(zones.generation_km(nodes), case.zone_links).with_columns(
            tariffs("peak", "shared", "not_shared")
        ),
        "model_demand_locational": zones.demand_km(nodes).with_columns(tariffs("peak", "year_round")),
        "model_local_circuits": placed.join(by_station, on="station_id", how="left").fill_null(0.0),
        "model_local_assets": by_asset,
    }, network.warnings + _overloaded(network.circuits, solution.flows_mw) + _near_ties(
        network.circuits, solution.flows_mw, per_km * case.security_factor
    )


def _with_link_factors(case: Case) -> pl.DataFrame:
    """A circuit's own expansion_factor wins over its link's."""
    found = case.circuits.join(case.link_factors.select("link", "factor"), on="link", how="left", maintain_order="left")
    found = found.with_columns(pl.col("expansion_factor").fill_null(pl.col("factor")))
    for link in found.filter(pl.col("expansion_factor").is_null())["link"].drop_nulls().head(1):
        raise InputError(
            f"circuits, column link: link_factors has no {link} for {case.year}."
            f"{did_you_mean(link, case.link_factors['link'])} Add its factor, or leave link empty."
        )
    return found


def _named() -> pl.Expr:
    return pl.coalesce(pl.format("the link {}", "link"), pl.format("{} to {}", "node_1", "node_2")).alias("name")


def _overloaded(circuits: pl.DataFrame, flows_mw: Array) -> list[str]:
    """The model ignores ratings, so most overloads mean nothing. A gross one suggests that a circuit is missing."""
    mw, rating = pl.col("mw"), pl.col("rating_mva")
    loaded = circuits.with_columns(_named(), mw=np.abs(flows_mw).max(axis=1)).filter(rating > 0)
    hvdc = pl.col("link").is_not_null() & pl.col("code").str.starts_with("HVDC")
    gross = loaded.filter(~hvdc, mw > GROSS_OVERLOAD * rating, mw - rating > _LEAST_MW).sort(
        mw / rating, descending=True
    )
    worst = listing(
        (f"{name}, {mw:,.0f} MW on {rating:,.0f} MVA" for name, mw, rating in gross["name", "mw", "rating_mva"].rows()),
        most=3,
        between="; ",
    )
    return [
        f"The link {link} carries {mw:,.0f} MW, on a rating of {rating:,.0f}."
        for link, mw, rating in loaded.filter(hvdc, mw > rating)["link", "mw", "rating_mva"].rows()
    ] + [
        f"These circuits are overloaded more than {GROSS_OVERLOAD} times, as if another were missing: {worst}."
    ] * bool(worst)


def _near_ties(circuits: pl.DataFrame, flows_mw: Array, gbp_per_kw_km: float) -> list[str]:
    """A costly circuit whose two flows are close could as well be in the other background, which moves its cost
    between the peak and year round elements."""
    peak, year_round = pl.col("peak_mw"), pl.col("year_round_mw")
    larger = pl.max_horizontal(peak, year_round)
    tied = circuits.with_columns(_named(), peak_mw=np.abs(flows_mw[:, 0]), year_round_mw=np.abs(flows_mw[:, 1])).filter(
        larger > _LEAST_MW,
        (peak - year_round).abs().is_between(_SAME_MW, NEAR_TIE * larger),
        pl.col("expanded_km") * gbp_per_kw_km > _COSTLY_GBP_PER_KW,
    )
    named = tied.sort("expanded_km", descending=True).unique("name", keep="first", maintain_order=True)[
        "name", "peak_mw", "year_round_mw"
    ]
    ties = listing(
        (f"{name}, {peak:,.0f} MW against {other:,.0f}" for name, peak, other in named.rows()), most=3, between="; "
    )
    said = (
        f"These costly circuits are near a tie between Peak Security and Year Round: {ties}. A small change could "
        "move their cost from one element of the tariff to another."
    )
    return [said] if ties else []


def _with_generation(case: Case, network: Network) -> pl.DataFrame:
    """A node with no zone takes its stations'."""
    demand_mw = float(network.nodes["demand_mw"].sum())
    if demand_mw <= 0:
        raise InputError(f"nodes for {case.year}: total demand_mw is {demand_mw:g}. Give each node's peak demand.")
    by_node = generation_by_node(case.stations, case.units, case.scaling_factors, demand_mw, case.year)
    return network.nodes.join(by_node, on="node", how="left", maintain_order="left").with_columns(
        pl.col("tec_mw", "low_carbon_mw", *_GENERATION).fill_null(0),
        pl.col("generation_zone").fill_null(pl.col("station_zone")),
    )
