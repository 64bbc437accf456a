"""The adjustment tariff, set together with the wider charges that it is part of."""

from collections.abc import Set
from dataclasses import dataclass, replace

import polars as pl

from tnuos.engine.declaring import LeftOut, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.origin import BORROWED, FORECAST, PUBLISHED, WORKED_OUT, Origin, Parameter, Parameters, origins_of
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS, GENERATION_TOTALS
from tnuos.steps.forecast import ForecastLimit
from tnuos.steps.generation.limit import NATIONAL, uses_of_limit
from tnuos.steps.generation.totals import summed_from_stations
from tnuos.steps.locational import Sources
from tnuos.store.publications import Frozen
from tnuos.transforms import selection
from tnuos.transforms.editions import origin_of, outranked, resting_on, resting_on_parameters
from tnuos.transforms.generation import adjustment as rules
from tnuos.transforms.generation import wider
from tnuos.transforms.generation.adjustment import Adjusted, BaselineTotals, Charged
from tnuos.transforms.generation.fleet import Fleet
from tnuos.transforms.generation.limit import Limit
from tnuos.transforms.generation.wider import WiderRule
from tnuos.transforms.publications import published_adjustment
from tnuos.transforms.selection import Source

CARRIED = Code(
    "adjustment_carried",
    "adjustment",
    "A year on the GB network has nothing to set its adjustment tariff on, so NESO's latest stands in.",
    "Give adjustment_gbp_per_kw. Or borrow a year's limit, revenue and generic ALFs with --set fill_from.",
    *NATIONAL,
)
UNSETTLED = Code(
    "adjustment_unsettled",
    "adjustment",
    "The adjustment tariff does not settle: a station's charge changes sign each time it is reworked. The last value "
    "is used, so generation revenue misses the limit by that station's change.",
    "Give adjustment_gbp_per_kw in parameters.",
    *NATIONAL,
)
TARIFF = "adjustment_gbp_per_kw"


@step
def generation_rule() -> WiderRule:
    return wider.whole_station


@step
def charged_stations(
    fleet: Fleet, stations_in_year: Rows, liable_stations: Rows, generation_rule: WiderRule, modified: Set[str]
) -> Charged:
    unregistered = liable_stations.height - stations_in_year.height
    return Charged.of(fleet, generation_rule, unregistered, modified="generation_rule" in modified)


@dataclass(frozen=True)
class AdjustmentSource:
    set_by: Limit | float  # The limit, or else the tariff itself.
    basis: str
    origin: Origin


@step
def adjustment_source(
    charged_stations: Charged | None,
    wider_element_sources: Sources | None,
    revenue_limit: Limit | None,
    adjustment_gbp_per_kw: float | None,
    published_generation_tariffs: OptionalRows,
    forecast_limit: ForecastLimit | None,
    earlier_adjustment: OptionalRows,
    year_parameters: Parameters,
    publication: Frozen | None,
    left_out: LeftOut,
    year: ChargingYear,
) -> tuple[AdjustmentSource, Findings]:
    """What the adjustment tariff is set from.

    Totals that are not published are summed from the stations, provided that every one of them is charged.
    """
    if publication:
        if (frozen := publication.table("adjustment")) is None:
            raise MissingInputError(f"a new publication, because {publication.record} has no adjustment tariff")
        return AdjustmentSource(frozen[TARIFF][0], frozen["basis"][0], Origin(PUBLISHED, publication.record.stage)), []
    summed = [name for name in GENERATION_TOTALS if name not in year_parameters]
    unknown = [] if charged_stations and charged_stations.all_charged else summed
    source = selection.adjustment_source(
        year_parameters,
        next(iter(wider_element_sources or ()), None),
        published_generation_tariffs,
        has_limit=revenue_limit is not None and not unknown,
        has_forecast=forecast_limit is not None,
        has_earlier=not earlier_adjustment.is_empty(),
    )
    if source is None:
        needs = left_out["revenue_limit"].needs if "revenue_limit" in left_out else ()
        lacking = MissingInputError(*needs, *(f"{name} in parameters for {year}" for name in unknown))
        raise MissingInputError(f"{TARIFF}, or else {lacking.needed}")
    if source is Source.FORECAST:
        assert forecast_limit
        return _from_forecast(forecast_limit)
    if source is Source.EARLIER_YEAR:
        earlier, tariff = earlier_adjustment["charging_year", "value"].row(0)
        said = f"The year has no limit or totals to set its adjustment tariff on, so {earlier}'s stands in."
        chosen, findings = (
            AdjustmentSource(tariff, f"that of {earlier}", Origin(BORROWED, "final", earlier)),
            [CARRIED(said)],
        )
    elif source.is_publication:
        row = published_adjustment(published_generation_tariffs)
        chosen = AdjustmentSource(row[TARIFF][0], row["basis"][0], replace(origins_of(row).pop(), kind=PUBLISHED))
        findings = resting_on(
            "published_generation_tariffs",
            row,
            "adjustment",
            "revenue",
            called="The adjustment tariff",
            said_in="basis",
        )
    elif adjustment_gbp_per_kw is not None:
        chosen = AdjustmentSource(adjustment_gbp_per_kw, "given", year_parameters[TARIFF].origin)
        findings = resting_on_parameters(year_parameters, [TARIFF], "adjustment", "revenue")
    else:
        assert revenue_limit
        basis = "summed from stations" if summed else "published totals"
        findings = uses_of_limit(revenue_limit, year_parameters, "adjustment", "revenue")
        findings += resting_on_parameters(year_parameters, GENERATION_TOTALS, "adjustment", "revenue")
        return AdjustmentSource(revenue_limit, basis, Origin(WORKED_OUT)), findings
    if source is not Source.GIVEN_TARIFF:
        names = [name for name in ADJUSTMENT_PARAMETERS if name in year_parameters and name not in GENERATION_TOTALS]
        unused = {name: {year_parameters[name].origin} for name in names}
        findings += outranked(unused, f"the adjustment tariff is not worked out, but taken as {chosen.basis}")
    return chosen, findings


def _from_forecast(forecast: ForecastLimit) -> tuple[AdjustmentSource, Findings]:
    parameters = {parameter.name: parameter for parameter in forecast.parameters}
    findings = resting_on_parameters(parameters, ADJUSTMENT_PARAMETERS, "adjustment", "revenue")
    return AdjustmentSource(forecast.limit, "forecast", Origin(FORECAST, "forecast")), findings


@step(sets_tariffs=True)
def forecast_parameters(adjustment_source: AdjustmentSource, forecast_limit: ForecastLimit) -> list[Parameter] | None:
    """The forecast parameters that set the adjustment tariff.

    They join the year's own in `run_parameters` and the checks.
    """
    return forecast_limit.parameters if adjustment_source.origin.kind == FORECAST else None


@step
def adjusted(
    adjustment_source: AdjustmentSource,
    charged_stations: Charged | None,
    wider_element_sources: Sources | None,
    generation_locational: OptionalRows,
    wider_revenue_gbp: float | None,
    generation_base_mw: float | None,
    adjustment_gap: float | None,
    baseline_totals: BaselineTotals | None,
    forecast_parameters: list[Parameter] | None,
    publication: Frozen | None,
) -> tuple[Adjusted, Findings]:
    totals = dict(zip(GENERATION_TOTALS, (wider_revenue_gbp, generation_base_mw), strict=True))
    totals |= {parameter.name: parameter.value for parameter in forecast_parameters or () if parameter.name in totals}
    published = {name: total for name, total in totals.items() if total is not None}
    modelled = wider_element_sources and next(iter(wider_element_sources)).is_model
    reference = generation_locational if modelled else generation_locational.clear()
    result = rules.adjusted(
        charged_stations, reference, adjustment_source.set_by, published, adjustment_gap or 0.0, baseline_totals
    )
    findings = [*result.settled.charges.findings, origin_of("adjustment", adjustment_source.origin)]
    summed = [] if publication else [name for name in totals if name not in published]
    if summed and charged_stations and result.all_charged:
        bears_on = ("adjustment", "revenue") if result.limit else ("revenue",)
        findings.append(summed_from_stations(summed, charged_stations.fleet.stations.height, *bears_on))
    if not result.settled.converged:
        findings.append(UNSETTLED())
    if result.limit and result.revenue_gbp > 0:
        findings += assumed("adjustment", "Where limited revenue would be negative, the adjustment lifts it to zero.")
    return result, findings


@step(sets_tariffs=True, workings={"adjustment": f"To fix the tariff, give --set {TARIFF}=VALUE."})
def adjustment(
    adjusted: Adjusted, adjustment_source: AdjustmentSource, generation_revenue: dict[str, float | None]
) -> Rows:
    local = {"basis": adjustment_source.basis, "local_revenue_gbp": generation_revenue["generation_local"]}
    return pl.DataFrame([adjusted.working() | local])
