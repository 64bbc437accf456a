"""Passing statuses on: from stations to the totals that they move, and from findings to tariffs and `origins`."""

from collections.abc import Set

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import Code, Findings, worst_of
from tnuos.schemas.origin import Parameters
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.tables import REGISTERED, OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, PROVISIONAL
from tnuos.store.publications import Frozen
from tnuos.transforms import statuses as rules
from tnuos.transforms.generation.adjustment import Adjusted, BaselineTotals, stations_that_differ

_REMEDY = "`tnuos findings STATION` says what each lacks."
MOVED_BY_PROVISIONAL = Code(
    "totals_moved_by_provisional",
    "adjustment",
    "A scenario moves the adjustment tariff or the residual by the change in a charge that is provisional.",
    _REMEDY,
    PROVISIONAL,
    ("adjustment", "revenue"),
)
MOVED_BY_ESTIMATE = Code(
    "totals_moved_by_estimate",
    "adjustment",
    "A scenario moves the adjustment tariff or the residual by the change in a charge that is estimated.",
    _REMEDY,
    ESTIMATED,
    ("adjustment", "revenue"),
)
_FROM_FINDINGS = "Statuses follow from findings, and cannot be changed."


@step
def run_findings(
    all_findings: Findings,
    adjusted: Adjusted | None,
    baseline_totals: BaselineTotals | None,
    stations_in_year: OptionalRows,
    local_tariffs: OptionalRows,
    pea_gbp: float | None,
    year_parameters: Parameters,
    publication: Frozen | None,
) -> tuple[Findings, Findings]:
    """Every finding, and those that pass the status of stations' charges to the national totals that they have moved.

    While the limit binds, a change in wider or pre-existing revenue moves the adjustment tariff. Any other change in
    generation's revenue moves the residual. Nothing moves tariffs that the store has published.
    """
    if publication:
        return all_findings, []
    of_stations = all_findings + (baseline_totals.findings if baseline_totals else [])
    binds = bool(adjusted and adjusted.limit and adjusted.revenue_gbp)
    passed = []
    if adjusted:
        passed += _passed_on(
            of_stations, adjusted.moved_by, stations_in_year, "wider", "adjustment" if binds else "revenue"
        )
    if baseline_totals:
        moved = stations_that_differ(local_tariffs, baseline_totals.local, local_gbp=0.005)
        if "local_revenue_gbp" in year_parameters.keys() - baseline_totals.fixed:
            passed += _passed_on(of_stations, moved, stations_in_year, "local", "revenue")
        if binds and (pea_gbp or 0.0) != baseline_totals.pea_gbp:
            passed += _passed_on(of_stations, moved, stations_in_year, "local", "adjustment")
    return all_findings + passed, passed


def _passed_on(findings: Findings, moved: Set[str], stations: Rows, element: str, onto: str) -> Findings:
    """A station that the scenario closes is no longer in `stations`, and has no zone."""
    zones = dict(stations["station_id", "generation_zone"].rows())
    doubtful = rules.doubtful_stations(findings, {name: zones.get(name) for name in moved}, element)
    if not doubtful:
        return []
    code = MOVED_BY_PROVISIONAL if worst_of(doubtful.values()) == PROVISIONAL else MOVED_BY_ESTIMATE
    what = "adjustment tariff" if onto == "adjustment" else "residual"
    said = f"The {what} moves with the {element} charge of {listing(doubtful, 3)}, which is {code.status}."
    return [code(said, None, (onto,))]


@step(stored_as="wider_tariffs", workings={"wider_tariff_statuses": _FROM_FINDINGS})
def wider_tariff_statuses(wider_tariffs: Rows, run_findings: Findings) -> Rows:
    return rules.wider_statuses(wider_tariffs, run_findings)


@step(stored_as="demand_tariffs", workings={"demand_tariff_statuses": _FROM_FINDINGS})
def demand_tariff_statuses(demand_tariffs: Rows, run_findings: Findings) -> Rows:
    return rules.demand_statuses(demand_tariffs, run_findings)


@step(stored_as="residual_tariffs", workings={"residual_tariff_statuses": _FROM_FINDINGS})
def residual_tariff_statuses(residual_tariffs: Rows, revenue: OptionalRows, run_findings: Findings) -> Rows:
    return rules.residual_statuses(residual_tariffs, run_findings, from_revenue=not revenue.is_empty())


@step(workings={"origins": _FROM_FINDINGS})
def origins(
    run_findings: Findings,
    wider_tariff_statuses: OptionalRows,
    demand_tariff_statuses: OptionalRows,
    residual_tariff_statuses: OptionalRows,
    modified: Set[str],
) -> Rows:
    tariffs = dict(zip(TARIFFS, (wider_tariff_statuses, demand_tariff_statuses, residual_tariff_statuses), strict=True))
    rows = rules.origins(run_findings, tariffs, modified & REGISTERED.keys())
    return pl.DataFrame(rows, schema=RESULTS["origins"].dtypes, orient="row")
