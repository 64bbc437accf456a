"""The transport model, and the choice between its locational tariffs and the input tables'."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, MissingInputError, listing
from tnuos.schemas.findings import ESTIMATED, NOTE, Code, Findings, assumed
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.steps.editions import not_final, unlike_final
from tnuos.transforms.generation import published_rates
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.locational import GIVEN, MODEL, chosen_tariffs, errors_for, with_errors
from tnuos.transforms.publications import is_lent
from tnuos.transforms.transport.case import Case, with_built_in_factors

FACTORS = Code(
    "factors_built_in", "transport", "The built-in expansion or scaling factors fill the year's gaps.", kind=NOTE
)
MODELLED = Code(
    "tariffs_modelled",
    "transport",
    "Locational tariffs come from the transport model, anchored or not, and not from NESO's table.",
    "Ingest the year's generation_locational and demand_locational, or NESO's workbook.",
    ESTIMATED,
    ("wider", "locational", "embedded_export", "revenue"),
)
NO_NODE = Code(
    "station_without_node",
    "transport",
    "The station has no node, so the transport model leaves it out.",
    "Give its node in stations.",
)
OTHER_ZONE = Code(
    "node_in_other_zone",
    "transport",
    "The station pays its own zone's tariff, but weighs in its node's, which differs.",
    "Check generation_zone in stations and nodes.",
)
NETWORK = Code(
    "network_doubtful",
    "transport",
    "The network has a fault that the model works round: see docs/transport.md.",
    "Correct the table that the message names.",
)
_ZONES_BEAR_ON = {
    "generation_locational": ("wider",),
    "demand_locational": ("locational", "embedded_export", "revenue"),
}


class Model(NamedTuple):
    nodal_km: Rows
    circuit_flows: Rows
    model_generation_locational: Rows
    model_demand_locational: Rows
    model_local_circuits: Rows
    model_local_assets: Rows


@step
def network_case(
    nodes: Rows,
    circuits: Rows,
    zone_links: AnyRows,
    parc_assets: AnyRows,
    expansion_factors: AnyRows,
    scaling_factors: AnyRows,
    link_factors: AnyRows,
    stations_in_year: Rows | None,
    units_in_year: Rows | None,
    expansion_constant_gbp_per_mwkm: float,
    security_factor: float,
    reference_node: str,
    year: ChargingYear,
) -> tuple[Case, Findings]:
    if stations_in_year is None or units_in_year is None or stations_in_year["node"].is_null().all():
        raise MissingInputError(f"stations with a node, and their units and tec for {year}")
    factors, findings = {}, []
    for name, given in (("expansion_factors", expansion_factors), ("scaling_factors", scaling_factors)):
        factors[name] = with_built_in_factors(name, given)
        if lacking := factors[name].height - given.height:
            lender = factors[name]["charging_year"][-1]
            findings.append(FACTORS(f"{name} lacks {lacking} rows for {year}; those of {lender} were used."))
    case = Case(
        year,
        nodes,
        circuits,
        zone_links,
        parc_assets,
        stations_in_year.drop_nulls("node"),
        units_in_year,
        factors["expansion_factors"],
        factors["scaling_factors"],
        link_factors,
        expansion_constant_gbp_per_mwkm,
        security_factor,
        reference_node,
    )
    return case, findings + _mismatches(case, stations_in_year)


def _mismatches(case: Case, stations: Rows) -> Findings:
    elsewhere = stations.join(case.nodes, on="node").filter(
        pl.col("generation_zone") != pl.col("generation_zone_right")
    )
    findings = NO_NODE.each(
        stations.filter(pl.col("node").is_null(), ~pl.col("embedded"))["station_id"],
    )
    findings += OTHER_ZONE.each(elsewhere["station_id"])
    if names := listing(case.nodes.filter(pl.col("demand_mw") > 0, pl.col("demand_zone").is_null())["node"]):
        findings.append(
            NETWORK(f"These nodes have demand but no demand_zone, so they weigh in no zone's tariff: {names}.")
        )
    if names := listing(case.parc_assets.join(stations, on="station_id", how="anti")["station_id"]):
        findings.append(NETWORK(f"parc_assets names stations that are not charged in {case.year}: {names}."))
    if names := listing(case.link_factors.join(case.circuits, on="link", how="anti")["link"]):
        known = listing(case.circuits["link"].drop_nulls().unique().sort())
        findings.append(
            NETWORK(f"link_factors has {names}, which no circuit names. Their links are: {known or 'none'}.")
        )
    return findings


@step
def transport_model(network_case: Case, model_errors: AnyRows) -> tuple[Model, Findings]:
    from tnuos.transforms.transport import model  # SciPy is slow to import.

    tables, warnings = model.transport_model(network_case)
    unlinked = tables["model_generation_locational"].join(network_case.zone_links, on="generation_zone", how="anti")
    if zones := listing(unlinked["generation_zone"]):
        warnings.append(
            f"zone_links has no row for zone {zones}. Each is its own centre, so all its Year Round km is shared."
        )
    measured = errors_for(model_errors, network_case.reference_node)
    for side in ("generation", "demand"):
        name = f"model_{side}_locational"
        tables[name] = with_errors(tables[name], measured, side, "model")
    usual = "The backgrounds, circuit tagging, marginal km, zonal weights and sharing follow the usual understanding."
    return Model(**tables), [*map(NETWORK, warnings), *assumed("transport", usual)]


@step
def generation_zones(
    generation_locational: AnyRows,
    published_generation_tariffs: AnyRows,
    model_generation_locational: Rows | MissingInputError,
    anchored_generation_locational: AnyRows,
    locational: str,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    published = published_generation_tariffs
    if published.is_empty() or locational == "model":
        zones, modelled = _zones(
            "generation_locational",
            generation_locational,
            model_generation_locational,
            anchored_generation_locational,
            locational,
            year,
        )
        return zones, modelled or not_final("generation_locational", zones, "wider")
    zones = published_rates.generation_zones(generation_locational, published)
    return zones, [
        *not_final("generation_locational", zones, "wider"),
        *not_final("Wider tariffs", zones, "wider", column="basis"),
        *unlike_final("Wider tariffs", zones, published, "generation_zone", *ELEMENTS),
    ]


@step
def demand_zones(
    demand_locational: AnyRows,
    model_demand_locational: Rows | MissingInputError,
    anchored_demand_locational: AnyRows,
    locational: str,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    return _zones(
        "demand_locational", demand_locational, model_demand_locational, anchored_demand_locational, locational, year
    )


def _zones(
    table: str, given: Rows, modelled: Rows | MissingInputError, anchored: Rows, locational: str, year: ChargingYear
) -> tuple[Rows, Findings]:
    if isinstance(modelled, MissingInputError):
        if locational == "model" and modelled.needed:
            raise InputError(f"--set locational=model needs a network. Supply {modelled.needed}.")
        modelled = given.clear()
    zones = chosen_tariffs(given, modelled, anchored, locational, lent=is_lent(given))
    if zones.is_empty():
        raise MissingInputError(f"{table} for {year}, or a network (nodes and circuits) with zones")
    first = zones.row(0, named=True)
    if first["basis"] == GIVEN:
        return zones, []
    how = (
        "comes from the transport model"
        if first["basis"] == MODEL
        else f"is {first['anchor_year']}'s, plus the transport model's change since"
    )
    if first["measured_on"]:
        how += f". Its mean error was {first['mean_error_gbp_per_kw']:.2f} £/kW, on {first['measured_on']}"
    return zones.with_columns(source=pl.lit(None, pl.String)), [
        MODELLED(f"{table} {how}.", None, _ZONES_BEAR_ON[table])
    ]
