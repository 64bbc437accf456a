"""HVDC and subsea links: expansion factors from their costs, and reactances from the boundaries that they cross."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from tnuos.loading.gb.geography import Geography
from tnuos.loading.gb.sources import OpenData
from tnuos.schemas import built_in
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.series import Array
from tnuos.schemas.vocabulary import GENERATION_ZONES
from tnuos.transforms.measures import KW_PER_MW
from tnuos.transforms.transport.load_flow import LoadFlow
from tnuos.transforms.transport.network import Network

YARDSTICK, YARDSTICK_SUBSTATION = "Shetland", "Kergord"
MOST_LOADED = 0.99  # Of a link's rating.
BAND_DEGREES = 0.2  # Within this of a boundary's latitude, it takes the narrowest way.
_PASSES = 40
_SITES = [pl.col(end).str.head(4).str.to_uppercase() for end in ("node_1", "node_2")]


def with_link_names(circuits: pl.DataFrame) -> pl.DataFrame:
    """A link that has no known cost is named after its ends."""
    named = [
        pl.when(pl.col("cable_km") > 0, *(site.is_in(ends.split()) for site in _SITES), _SITES[0] != _SITES[1]).then(
            pl.lit(link)
        )
        for link, ends in built_in.published("gb_links").select("link", "ends").rows()
    ]
    return circuits.with_columns(link=pl.coalesce(*named, pl.when(status="hvdc").then(pl.format("{} to {}", *_SITES))))


def link_factors(circuits: pl.DataFrame, data: OpenData) -> pl.DataFrame:
    """Factor = the Shetland link's × (this link's cost per MWkm) / (that link's), in the same prices.

    The Shetland link's is Kergord's local circuit tariff / (its km × the expansion constant / 1000). Parallel circuits
    add their ratings, and circuits end to end their lengths. A link with no known cost has the HVDC links' mean.
    """
    known = built_in.published("gb_links")
    every = with_link_names(data.hvdc_links.with_columns(status=pl.lit("hvdc")))
    shetland = every.filter(link=YARDSTICK).select("link", "node_1", "node_2", "cable_km", "rating_mva")
    routes = (
        pl.concat([circuits.drop_nulls("link").filter(pl.col("link") != YARDSTICK).select(shetland.columns), shetland])
        .group_by("link", pl.min_horizontal(_SITES).alias("near"), pl.max_horizontal(_SITES).alias("far"))
        .agg(pl.mean("cable_km"), pl.sum("rating_mva"))
    )
    sizes = routes.group_by("link").agg(length_km=pl.sum("cable_km"), rating_mw=pl.max("rating_mva"))
    links = sizes.join(known, on="link", how="left").with_columns(length_km=pl.coalesce("route_km", "length_km"))
    links = links.with_columns(per_mwkm=pl.col("cost_gbp") / pl.col("rpi") / pl.col("rating_mw") / pl.col("length_km"))
    if (yardstick := links.filter(link=YARDSTICK)).is_empty():
        return links.clear().with_columns(factor=0.0)
    factor = _kergord_km(data) / yardstick["length_km"][0] * pl.col("per_mwkm") / yardstick["per_mwkm"][0]
    usual = factor.filter(pl.col("link").is_in(every["link"].implode())).mean()
    return links.with_columns(
        factor=factor.fill_null(usual).round(2),
        source=pl.col("source").fill_null("No cost is known, so it has the mean factor of the HVDC links"),
    ).sort("link")


def _kergord_km(data: OpenData) -> float:
    """Kergord's local circuit tariff, as km of 400 kV line.

    The tariff is the workbook's if that year's expansion constant is known, and otherwise the built-in one.
    """
    constants = built_in.built_in(INPUTS["parameters"]).filter(name="expansion_constant_gbp_per_mwkm")
    tables = [data.sheet("local_circuit_tariffs"), built_in.built_in(INPUTS["local_circuit_tariffs"]).reverse()]
    tariffs = pl.concat(rows.select("charging_year", "substation", "gbp_per_kw") for rows in tables if rows is not None)
    priced = tariffs.filter(substation=YARDSTICK_SUBSTATION).join(constants, on="charging_year", maintain_order="left")
    return float(priced["gbp_per_kw"][0] * KW_PER_MW / priced["value"][0])


def boundaries(network: Network, geography: Geography) -> dict[str, Array]:
    """For each boundary, which nodes lie north of it.

    Those are the nodes of every zone up to the boundary's last. A boundary with a latitude cuts that last zone near it.
    """
    placed = (geography.nearest(site, geography.points) for site in network.nodes["site"])
    latitude = np.array([geography.points[site][0] if site else np.nan for site in placed])
    zone, found = network.nodes["generation_zone"].fill_null(GENERATION_ZONES).to_numpy(), {}
    for name, last, near, _ in built_in.published("gb_boundaries").rows():
        north = (zone < last) | ((zone == last) & (latitude > (near + BAND_DEGREES if near else 0)))
        south = (zone > last) | ((zone == last) & (latitude < (near - BAND_DEGREES if near else 0)))
        found[name] = _narrowest(network.circuits, north, south)
    return found


def _narrowest(circuits: pl.DataFrame, north: Array, south: Array) -> Array:
    """The north side of the cut between two sets of nodes that crosses the least rating."""
    source, sink = len(north), len(north) + 1
    ends = [np.where(north, source, np.where(south, sink, np.arange(source)))[circuits[at]] for at in ("at_1", "at_2")]
    one_way = sparse.csr_array((circuits["rating_mva"].fill_null(1).cast(pl.Int32).to_numpy(), ends), (sink + 1,) * 2)
    capacity = one_way + one_way.T
    spare = (capacity - maximum_flow(capacity, source, sink).flow) > 0
    return north | np.isin(np.arange(source), breadth_first_order(spare, source, return_predecessors=False))


def link_reactances(network: Network, injections_mw: Array, north: Mapping[str, Array]) -> Array:
    """Each circuit's reactance, with those of the HVDC links tuned so that each link carries its share of the flow.

    In the Year Round background, that is its share by rating of the flow across each boundary that it crosses, averaged
    over those boundaries. In neither background may it carry more than its rating.

    `injections_mw` has a row for each node and a column for each background. The legs of one link keep their reactances
    in proportion.
    """
    circuits = network.circuits
    rating, reactance = circuits["rating_mva"].fill_null(0).to_numpy(), circuits["reactance_pct"].to_numpy().copy()
    is_link = circuits["status"].eq_missing("hvdc").to_numpy()
    sides = np.array([*north.values()], dtype=float)
    crossing = sides[:, circuits["at_1"].to_numpy()] != sides[:, circuits["at_2"].to_numpy()]
    loading = np.abs(sides @ injections_mw[:, 1]) / np.maximum(crossing @ rating, 1)
    crossed = crossing.sum(axis=0)
    share_mw = rating * np.minimum(loading @ crossing / np.maximum(crossed, 1), MOST_LOADED)

    def of_link(values: Array) -> Array:
        return circuits.with_columns(value=values).select(pl.max("value").over("link")).to_series().to_numpy()

    crosses = of_link(crossed) > 0
    for _ in range(_PASSES if is_link.any() else 0):
        flow = LoadFlow(replace(network, circuits=circuits.with_columns(reactance_pct=reactance)))
        carried = np.abs(flow.flows(injections_mw))
        overloaded = carried.max(axis=1) / np.maximum(MOST_LOADED * rating, 1)
        wanted = np.where(crossed > 0, carried[:, 1] / np.maximum(share_mw, 1), 0)
        step = of_link(np.clip(np.maximum(wanted, overloaded), 0.5, 2))
        reactance = np.where(is_link & ((step > 1) | crosses), np.clip(reactance * step, 0.01, 1000), reactance)
    return reactance.round(6)
