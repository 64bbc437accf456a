"""Whole-year volumes for a year that is still running. Earlier years are read only if there is such a year."""

from dataclasses import replace
from typing import Annotated, NamedTuple

import polars as pl

from tnuos.engine.declaring import OptionalFiles, Window, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.series import slot_range
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.steps.demand.gaps import ENERGY_GROUNDS, demand_gaps
from tnuos.store.reads import Files
from tnuos.transforms.demand import estimates as rules
from tnuos.transforms.demand import supplies as supply_rules
from tnuos.transforms.demand.connections import trimmed
from tnuos.transforms.demand.forecasts import not_forecast
from tnuos.transforms.demand.gaps import series_in_words
from tnuos.transforms.demand.meters import LOADED
from tnuos.transforms.demand.sites import connected
from tnuos.transforms.demand.volumes import demand_zone
from tnuos.transforms.kernels.profile import without_strays

HISTORY = Window(lambda year: ((year + -rules.MOST_YEARS_BACK).first_day, year.last_day))
YEAR_ESTIMATED = Code(
    "year_estimated",
    "estimate",
    "The party's readings stop before its year does, or the Triads are to come. The rest is estimated.",
    "Ingest the rest of the year as it comes. If the site or a meter has closed, give its connected_to.",
    ESTIMATED,
    ("energy", "consumption", "triad_readings"),
)


class Supplies(NamedTuple):
    supplies: Rows
    year_unfinished: bool | None


@step
def supplies(
    demand_spans: Rows,
    meters: OptionalRows,
    sites: OptionalRows,
    latest_forecasts: Rows,
    triads: OptionalRows,
    year: ChargingYear,
) -> Supplies:
    found = supply_rules.supplies(demand_spans, meters, sites, year)
    unread = connected(sites, year).join(found, on="party_id", how="anti")
    unfinished = rules.unfinished(found, latest_forecasts, year, triads_known=not triads.is_empty())
    return Supplies(found, bool(unfinished.height or unread.height) or None)


def _reduce(files: Files, slots: Rows, wanted: Rows, evening: str) -> dict[str, Rows]:
    (block,) = files.blocks(["import_mwh", "export_mwh"])
    return {"window_sums": rules.window_sums(without_strays(trimmed(block, slots), slots)[0], wanted, evening)}


class Estimates(NamedTuple):
    demand_estimates: Rows | None
    estimated_series: Rows | None  # Those that an estimate goes on from, with its read_to and read_slot.


@step
def demand_estimates(
    year_unfinished: bool,
    gsp_demand: Annotated[OptionalFiles, HISTORY],
    published_triads: Annotated[OptionalRows, HISTORY],
    meters: OptionalRows,
    flagged_sites: Rows,
    demand_slots: Rows,
    latest_forecasts: Rows,
    forecast_volumes: OptionalRows,
    triads: OptionalRows,
    summaries: Summaries,
    year: ChargingYear,
    evening: str,
) -> tuple[Estimates, Findings]:
    spans = supply_rules.pooled(supply_rules.party_spans(gsp_demand.spans(), demand_slots, meters, flagged_sites))
    every = supply_rules.supplies(spans, meters, flagged_sites, year)
    unfinished = rules.unfinished(every, latest_forecasts, year, triads_known=not triads.is_empty())
    unfinished = not_forecast(unfinished, forecast_volumes, flagged_sites)
    if unfinished.is_empty():
        return Estimates(None, None), []
    series = spans.select("supply", *LOADED).unique()
    windows = rules.windows(unfinished, published_triads, year)
    wanted = windows.join(series, on="supply").sort(pl.all())
    reductions = {}
    for part in gsp_demand.partitions:
        slots = slot_range(part.first, part.last)
        if ((windows["since"] < slots.stop) & (windows["until"] > slots.start)).any():
            files = replace(gsp_demand, partitions=[part])
            reductions[f"estimate {year} {part.first}"] = Reduction(_reduce, [files, demand_slots, wanted, evening])
    if not reductions:
        return Estimates(None, None), []
    sums = [summaries.of(reductions)["window_sums"], rules.window_counts(spans, windows, year, evening)]
    stretches = supply_rules.stretches(unfinished, supply_rules.successors(spans, meters), meters, flagged_sites, year)
    found = rules.estimates(unfinished, pl.concat(sums, how="diagonal"), stretches, triads, year, evening)
    findings = assumed("estimate", "An earlier year is scaled by this year so far over the same days of that one.")
    findings += _of_estimates(found)
    starts = found.select("supply", "read_to", read_slot="end_slot").unique()
    return Estimates(found, series.join(starts, "supply")), findings


def _of_estimates(estimates: Rows) -> Findings:
    """NHH demand pays nothing on the Triads, unless it exports in them."""
    in_triads = (pl.col("triad_share") > 0) & ((pl.col("demand_class") == "hh") | (pl.col("annual_export_mwh") > 0))
    columns = ("party_id", series_in_words(), "demand_class", "read_to", "basis", "periods_estimated", in_triads)
    findings = []
    for party, series, kind, day, basis, periods, triads in estimates.select(columns).unique().sort(pl.all()).rows():
        parts = {"its demand in the Triads": triads, f"its energy after {day}": periods}
        if what := " and ".join(name for name, needed in parts.items() if needed):
            bears_on = ("triad_readings",) * triads + ENERGY_GROUNDS[kind] * bool(periods)
            said = f"For {series}, the bill rests on an estimate of {what}, from {basis}."
            findings.append(YEAR_ESTIMATED(said, party, bears_on))
    return findings


@step
def whole_year_volumes(
    demand_volumes: OptionalRows,
    demand_estimates: OptionalRows,
    estimated_series: OptionalRows,
    supplies: Rows,
    demand_spans: Rows,
    flagged_sites: Rows,
    forecast_volumes: OptionalRows,
    triads: OptionalRows,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    """Each party's volumes, measured and estimated.

    A series whose forecast stands in is left out, with the few readings that it has.
    """
    supplies = not_forecast(supplies.with_columns(demand_zone()), forecast_volumes, flagged_sites)
    measured = not_forecast(demand_volumes, forecast_volumes, flagged_sites)
    findings = demand_gaps(demand_spans, supplies, estimated_series, flagged_sites, triads, year)
    return rules.whole_year(measured, demand_spans, demand_estimates, year), findings
