"""Generation's national totals: published, summed from the stations, or moved by as much as a scenario moves those."""

from collections.abc import Set

from tnuos.engine.declaring import LeftOut, step
from tnuos.engine.evaluation import Evaluate
from tnuos.engine.graph import Graph
from tnuos.schemas.catalogue import BETWEEN_STEPS
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import Code, Finding, Findings
from tnuos.schemas.origin import FORECAST, Parameters
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import GENERATION_TOTALS
from tnuos.steps.generation.limit import NATIONAL, uses_of_limit
from tnuos.steps.locational import Sources
from tnuos.transforms.editions import resting_on_parameters
from tnuos.transforms.generation import adjustment as rules
from tnuos.transforms.generation.adjustment import Adjusted, BaselineTotals
from tnuos.transforms.generation.limit import Limit

SUMMED = Code(
    "totals_summed",
    "adjustment",
    "A national total is summed from the store's stations. That is right only if they are all of Great Britain's.",
    "Give NESO's totals in parameters.",
    *NATIONAL,
)
LOST = Code(
    "scenario_charge_unknown",
    "adjustment",
    "A station that is charged without the scenario cannot be with it, so national totals count its charge as 0.",
    "See that station's findings.",
    *NATIONAL,
)
APART = Code(
    "tariffs_apart_from_revenue",
    "adjustment",
    "generation_locational has changed, but wider_revenue_gbp is still the published one, so the adjustment and the "
    "residual have not moved with it.",
    "Give the wider_revenue_gbp that belongs with these tariffs, or take them out with `tnuos remove`.",
)
PARTLY_MOVED = Code(
    "totals_moved_by_own_stations",
    "adjustment",
    "A scenario changes wider tariffs. Published totals move only with the stations in the store.",
    "The effect on the adjustment and the residual is whole only if the store has them all, as after `tnuos fleet`.",
)


def summed_from_stations(names: list[str], stations: int, *bears_on: str) -> Finding:
    return SUMMED(
        f"{', '.join(names)}: not in parameters, so summed from the store's {stations:,} paying stations. "
        "That is right only if they are all of Great Britain's.",
        bears_on=bears_on,
    )


@step
def baseline_totals(baseline: Evaluate, scenario: Scenario) -> BaselineTotals:
    """Generation's totals on the store's own rows, under today's rules.

    Only a scenario that changes rows, or has a user's rule, needs these.
    """
    checks = Graph.of(Scenario()).checks_on("registers")
    work = baseline("adjusted", "local_charges", "station_charges", "alf_gaps", *checks)
    adjusted = work.values.get("adjusted")
    return BaselineTotals(
        adjusted.assumed if adjusted else rules.NO_STATIONS,
        work.values.get("local_tariffs", BETWEEN_STEPS["local_tariffs"].empty()),
        work.values.get("pea_gbp", 0.0),
        frozenset(change.values["name"] for change in scenario.changes if change.table == "parameters"),
        work.findings,
        work.values.get("yearly_output", BETWEEN_STEPS["yearly_output"].empty()),
        work.values.get("fleet"),
    )


@step
def stations_lost(
    baseline_totals: BaselineTotals, adjusted: Adjusted, liable_stations: Rows, stations_in_year: Rows
) -> tuple[None, Findings]:
    due = set(liable_stations["station_id"]) - set(stations_in_year.drop_nulls("exemption")["station_id"])
    lost = listing(sorted((baseline_totals.stations & due) - set(adjusted.settled.charges.stations["station_id"])))
    return None, [LOST(f"The scenario leaves {lost} with no charge. Totals count it as 0.")] if lost else []


@step(sets_tariffs=True)
def generation_revenue(
    adjusted: Adjusted | None,
    revenue_limit: Limit | None,
    local_tariffs: OptionalRows,
    wider_revenue_gbp: float | None,
    local_revenue_gbp: float | None,
    baseline_totals: BaselineTotals | None,
    year_parameters: Parameters,
    left_out: LeftOut,
) -> tuple[dict[str, float | None], Findings]:
    """Generation's components of revenue. Unrounded; None for a component that is not known."""
    if adjusted is None and "revenue_limit" in left_out and left_out["revenue_limit"].needs:
        raise left_out["revenue_limit"]
    components = rules.revenue_components(adjusted, revenue_limit, wider_revenue_gbp)
    findings = resting_on_parameters(year_parameters, (*GENERATION_TOTALS, "local_revenue_gbp"), "revenue")
    if revenue_limit and not (adjusted and adjusted.totals_known):
        findings += uses_of_limit(revenue_limit, year_parameters, "revenue")
    if local_revenue_gbp is not None and baseline_totals:
        local_revenue_gbp = baseline_totals.local_revenue_gbp(local_revenue_gbp, local_tariffs)
    is_forecast = (
        "wider_revenue_gbp" in year_parameters and year_parameters["wider_revenue_gbp"].origin.kind == FORECAST
    )
    if local_revenue_gbp is None and adjusted and adjusted.all_charged and not is_forecast:
        local_revenue_gbp = float(local_tariffs["local_gbp"].sum())
        findings.append(summed_from_stations(["local_revenue_gbp"], local_tariffs.height, "revenue"))
    return components | {"generation_local": local_revenue_gbp}, findings


@step
def tariffs_against_revenue(
    generation_zones: Rows,
    wider_element_sources: Sources,
    generation_locational: Rows,
    wider_revenue_gbp: float,
    stations_in_year: OptionalRows,
    baseline_totals: BaselineTotals | None,
    year_parameters: Parameters,
    modified: Set[str],
) -> tuple[None, Findings]:
    by_rule = "generation_zones" in modified and not next(iter(wider_element_sources)).is_model
    used, total = generation_zones if by_rule else generation_locational, year_parameters["wider_revenue_gbp"]
    if not (zones := listing(rules.tariffs_moved_from_total(used, generation_locational, total))):
        return None, []
    if baseline_totals is None:
        return None, [APART(f"In zone {zones}, {APART.means}")]
    stations = f"the store's {stations_in_year.height:,} stations"
    return None, [PARTLY_MOVED(f"Tariffs have changed in zone {zones}. Published totals move only with {stations}.")]
