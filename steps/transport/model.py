"""The transport model's case, and its tariffs."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.built_in import latest_final_year
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, MissingInputError, listing
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.origin import Parameters, origins_of
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import NETWORK_CONSTANTS
from tnuos.transforms.editions import origin_of, resting_on_parameters
from tnuos.transforms.locational import errors_for, with_errors
from tnuos.transforms.transport.case import Case, with_built_in_factors

FACTORS = Code(
    "factors_built_in", "transport", "The built-in expansion or scaling factors fill the year's gaps.", kind=NOTE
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
    "The network has a fault that the model works round: see docs/method/transport.md.",
    "Correct the table that the message names.",
)
REMARK = Code("network_remark", "transport", "A doubt about the fleet's network, which sets no tariff.", kind=NOTE)
UNFIT = Code(
    "model_not_to_be_used",
    "transport",
    "The model's peak elements for demand zones are over £2/kW from NESO's on average. Its tariffs are not to be used.",
    "Use NESO's tariffs or the forecast. Check the network, and any circuit that is near a tie.",
    leads=True,
)
MOST_PEAK_ERROR = 2.0


class Model(NamedTuple):
    nodal_km: Rows
    circuit_flows: Rows
    model_generation_locational: Rows
    model_demand_locational: Rows
    model_local_circuits: Rows
    model_local_assets: Rows


@step
def network_unasked(model_errors: OptionalRows, locational: str, reference_node: str, year: ChargingYear) -> bool:
    """Whether the network is the one that comes with the real fleet, and nothing in the run asks for the model."""
    return bool(model_errors.height) and year == latest_final_year() and (locational, reference_node) == ("auto", "net")


@step
def network_case(
    nodes: Rows,
    circuits: Rows,
    zone_links: OptionalRows,
    parc_assets: OptionalRows,
    expansion_factors: OptionalRows,
    scaling_factors: OptionalRows,
    link_factors: OptionalRows,
    stations_in_year: OptionalRows,
    units_in_year: OptionalRows,
    expansion_constant_gbp_per_mwkm: float,
    security_factor: float,
    network_unasked: bool,
    reference_node: str,
    year_parameters: Parameters,
    year: ChargingYear,
) -> tuple[Case, Findings]:
    if stations_in_year["node"].is_null().all():
        raise MissingInputError(f"stations with a node, and their units and tec for {year}")
    network = {"nodes": nodes, "circuits": circuits, "zone_links": zone_links, "parc_assets": parc_assets}
    factors, findings = {}, resting_on_parameters(year_parameters, NETWORK_CONSTANTS)
    for name, own in (("expansion_factors", expansion_factors), ("scaling_factors", scaling_factors)):
        factors[name] = with_built_in_factors(name, own)
        if lacking := factors[name].height - own.height:
            other = factors[name]["from_year"][-1]
            findings.append(FACTORS(f"{name} lacks {lacking} rows for {year}; those of {other} were used."))
    for name, rows in (network | factors | {"link_factors": link_factors}).items():
        findings += [origin_of(name, origin) for origin in origins_of(rows)]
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
    return case, findings + _mismatches(case, case.stations if network_unasked else stations_in_year)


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


@step(workings=dict.fromkeys(("nodal_km", "circuit_flows"), "Change generation_zones or demand_zones instead."))
def transport_model(network_case: Case, model_errors: OptionalRows, network_unasked: bool) -> tuple[Model, Findings]:
    """The model's flows and tariffs.

    A network that was not asked for neither stops the run nor adds to its warnings.
    """
    from tnuos.transforms.transport import model  # SciPy is slow to import.

    try:
        tables, warnings = model.transport_model(network_case)
    except InputError as fault:
        if not network_unasked:
            raise
        raise MissingInputError(
            f"nodes, circuits and stations that fit together. {str(fault).removesuffix('.')}"
        ) from fault
    unlinked = tables["model_generation_locational"].join(network_case.zone_links, on="generation_zone", how="anti")
    if zones := listing(unlinked["generation_zone"]):
        warnings.append(
            f"zone_links has no row for zone {zones}. Each is its own centre, so all its Year Round km is shared."
        )
    measured = errors_for(model_errors, network_case.reference_node)
    for side in ("generation", "demand"):
        name = f"model_{side}_locational"
        tables[name] = with_errors(tables[name], measured, side, "model")
    usual = "Scaling, the reference node, zonal weights, sharing and local security follow the usual understanding."
    return Model(**tables), [*map(REMARK if network_unasked else NETWORK, warnings), *assumed("transport", usual)]


@step
def model_fitness(
    model_demand_locational: Rows, demand_locational: Rows, model_errors: Rows, reference_node: str
) -> tuple[None, Findings]:
    """The Great Britain case against NESO's own elements, which assume today's reference node."""
    both = model_demand_locational.join(demand_locational.filter(pl.col("from_year").is_null()), "demand_zone")
    error = both.select((pl.col("peak_gbp_per_kw") - pl.col("peak_gbp_per_kw_right")).abs().mean()).item()
    if reference_node != "net" or error is None or error <= MOST_PEAK_ERROR:
        return None, []
    said = f"The transport model's peak elements for demand are {error:.2f} £/kW from NESO's, on average."
    return None, [UNFIT(f"{said} Its tariffs for this year are not to be used.")]
