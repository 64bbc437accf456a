"""Which tariffs a year's inputs would set, without running it."""

from dataclasses import replace

import polars as pl

from tnuos.engine.accounts import tables_of
from tnuos.engine.evaluation import Evaluation
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import Kind
from tnuos.store.snapshot import Snapshot


def known_years(snapshot: Snapshot) -> list[ChargingYear]:
    """Every year from the first to the last that has tariff inputs, published tariffs or a run."""
    by_year = (table for table in INPUTS.values() if table.kind is Kind.BY_YEAR and table.name != "published_triads")
    named = {year for table in by_year for year in snapshot.rows(table)["charging_year"].unique()}
    years = sorted(map(ChargingYear.parse, named | {run.charging_year for run in snapshot.manifest.runs}))
    return [ChargingYear(start) for start in range(years[0].start, years[-1].start + 1)]


def tariff_inputs(snapshot: Snapshot) -> Snapshot:
    """The by-year tables alone. An evaluation of these reads no half-hourly row, and writes nothing."""
    tables = {
        name: parts
        for name, parts in snapshot.manifest.tables.items()
        if name in INPUTS and INPUTS[name].kind is Kind.BY_YEAR
    }
    return Snapshot(snapshot.root, replace(snapshot.manifest, tables=tables, summaries={}))


def tariff_results(snapshot: Snapshot, year: ChargingYear) -> dict[str, pl.DataFrame]:
    work = Evaluation(tariff_inputs(snapshot), year, Scenario())
    work.work_out()
    return {name: rows for name, rows in tables_of(work).items() if name not in ("bills", "bill_lines", "bill_doubts")}
