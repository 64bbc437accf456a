"""The adjustment tariff, set together with the wider charges that it is part of."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError, listing
from tnuos.schemas.findings import Code, Finding, Findings, assumed
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.steps.editions import not_final
from tnuos.steps.generation.limit import NATIONAL
from tnuos.transforms.generation import adjustment as rules
from tnuos.transforms.generation import wider
from tnuos.transforms.generation.adjustment import Adjusted, Charged, Unchanged
from tnuos.transforms.generation.fleet import Fleet
from tnuos.transforms.generation.limit import Limit, setter
from tnuos.transforms.generation.wider import WiderRule
from tnuos.transforms.locational import GIVEN

SUMMED = Code(
    "totals_summed",
    "adjustment",
    "A national total is summed from the store's stations. That is right only if they are all of Great Britain's.",
    "Give NESO's totals in parameters.",
    *NATIONAL,
)
CARRIED = Code(
    "adjustment_carried",
    "adjustment",
    "A year on the GB network has nothing to set its adjustment tariff on, so NESO's latest stands in.",
    "Give adjustment_gbp_per_kw. Or --set fill_from lends a year's limit, revenue and generic ALFs.",
    *NATIONAL,
)
LOST = Code(
    "scenario_charge_unknown",
    "adjustment",
    "A station that is charged without the scenario cannot be with it, so national totals count its charge as 0.",
    "See that station's findings.",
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


@step
def generation_rule() -> WiderRule:
    return wider.whole_station


@step
def adjusted(
    fleet: Fleet | None,
    stations_in_year: Rows | None,
    liable_stations: Rows | None,
    generation_rule: WiderRule,
    generation_zones: Rows | None,
    generation_locational: AnyRows,
    published_generation_tariffs: AnyRows,
    revenue_limit: Limit | MissingInputError,
    adjustment_gbp_per_kw: float | None,
    wider_revenue_gbp: float | None,
    generation_base_mw: float | None,
    adjustment_gap: float | None,
    earlier_adjustment: Rows | None,
    unchanged: Unchanged | None,
    year: ChargingYear,
) -> tuple[Adjusted, Findings]:
    """Totals that are not published are summed from the stations, provided that every one of them is charged."""
    given = {"wider_revenue_gbp": wider_revenue_gbp, "generation_base_mw": generation_base_mw}
    published = {name: value for name, value in given.items() if value is not None}
    summed = [name for name in given if name not in published]
    charged = None
    if fleet and stations_in_year is not None and liable_stations is not None:
        charged = Charged.of(fleet, generation_rule, liable_stations.height - stations_in_year.height)
    whole = charged is not None and charged.whole
    limit = revenue_limit if isinstance(revenue_limit, Limit) and (whole or not summed) else None
    by = setter(adjustment_gbp_per_kw, limit, published_generation_tariffs, generation_locational, earlier_adjustment)
    if by is None:
        needs = revenue_limit.needs if isinstance(revenue_limit, MissingInputError) else ()
        totals = [] if whole else [f"{name} in parameters for {year}" for name in summed]
        raise MissingInputError(f"adjustment_gbp_per_kw, or else {MissingInputError(*needs, *totals).needed}")
    reference = rules.published_tariffs(generation_zones, generation_locational)
    found = rules.adjusted(charged, reference, by, published, adjustment_gap or 0.0, unchanged)
    findings = list(found.settled.charges.findings)
    if by.publication:
        findings += not_final("The adjustment tariff", pl.DataFrame({"source": [by.publication]}), "wider", "revenue")
    if earlier := by.earlier_year:
        findings.append(
            CARRIED(f"The year has no limit or totals to set its adjustment tariff on, so {earlier}'s stands in.")
        )
    if summed and fleet and whole:
        findings.append(_summed(summed, fleet.stations, None if found.limit else ("revenue",)))
    if not found.settled.converged:
        findings.append(UNSETTLED())
    if found.limit and found.revenue_gbp > 0:
        findings += assumed("adjustment", "Where limited revenue would be negative, the adjustment lifts it to zero.")
    return found, findings


@step
def stations_lost(
    unchanged: Unchanged | None, adjusted: Adjusted, liable_stations: Rows, stations_in_year: Rows
) -> tuple[None, Findings]:
    if unchanged is None:
        return None, []
    due = set(liable_stations["station_id"]) - set(stations_in_year.drop_nulls("exemption")["station_id"])
    lost = listing(sorted((unchanged.stations & due) - set(adjusted.settled.charges.stations["station_id"])))
    return None, [LOST(f"The scenario leaves {lost} with no charge. Totals count it as 0.")] if lost else []


def _summed(names: list[str], stations: Rows, bears_on: tuple[str, ...] | None) -> Finding:
    return SUMMED(
        f"{', '.join(names)}: not in parameters, so summed from the store's {stations.height:,} paying stations. "
        "That is right only if they are all of Great Britain's.",
        bears_on=bears_on,
    )


@step
def generation_revenue(
    adjusted: Adjusted | None,
    revenue_limit: Limit | MissingInputError,
    local_tariffs: Rows | None,
    wider_revenue_gbp: float | None,
    local_revenue_gbp: float | None,
    unchanged: Unchanged | None,
) -> tuple[dict[str, float | None], Findings]:
    """Unrounded; None for a component that is not known."""
    limit = None if isinstance(revenue_limit, MissingInputError) else revenue_limit
    if adjusted is None and isinstance(revenue_limit, MissingInputError) and revenue_limit.needs:
        raise revenue_limit
    components, findings = rules.revenue_components(adjusted, limit, wider_revenue_gbp), []
    if local_revenue_gbp is not None and unchanged:
        local_revenue_gbp = unchanged.local_revenue_gbp(local_revenue_gbp, local_tariffs)
    if local_revenue_gbp is None and adjusted and adjusted.whole and local_tariffs is not None:
        local_revenue_gbp = rules.summed_local_gbp(local_tariffs)
        findings.append(_summed(["local_revenue_gbp"], local_tariffs, ("revenue",)))
    return components | {"generation_local": local_revenue_gbp}, findings


@step
def adjustment(adjusted: Adjusted, generation_revenue: dict[str, float | None]) -> Rows:
    return pl.DataFrame([adjusted.working() | {"local_revenue_gbp": generation_revenue["generation_local"]}])


@step
def tariffs_against_revenue(
    generation_zones: Rows | None,
    generation_locational: Rows,
    parameters: Rows,
    wider_revenue_gbp: float,
    stations_in_year: Rows | None,
    unchanged: Unchanged | None,
) -> tuple[None, Findings]:
    by_rule = unchanged and generation_zones is not None and generation_zones["basis"][0] == GIVEN
    used = generation_locational if generation_zones is None or not by_rule else generation_zones
    if not (zones := listing(rules.tariffs_moved_from_total(used, parameters, wider_revenue_gbp))):
        return None, []
    if unchanged is None:
        return None, [APART(f"In zone {zones}, {APART.means}")]
    count = 0 if stations_in_year is None else stations_in_year.height
    return None, [
        PARTLY_MOVED(
            f"Tariffs have changed in zone {zones}. Published totals move only with the store's {count:,} stations."
        )
    ]
