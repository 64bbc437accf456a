"""Puts the workbook together."""

import io
from collections.abc import Sequence

import xlsxwriter

from tnuos.reports.compare import reported_pairs
from tnuos.reports.workbook import bills, demand, generation, residual, summary
from tnuos.reports.workbook.cells import Layout, Sheet
from tnuos.reports.workbook.stored import write_stored_sheets
from tnuos.reports.workbook.styles import Styles
from tnuos.reports.workbook.trace import NATIONAL, Trace
from tnuos.reports.workbook.units import UNITS
from tnuos.reports.workbook.writing import Grid, Writer
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

_LIVE_SHEETS = (
    summary.SUMMARY,
    bills.BILLS,
    bills.BILL_ELEMENTS,
    NATIONAL,
    generation.GENERATION_ZONES,
    generation.STATIONS,
    UNITS,
    generation.SHORT_TERM,
    demand.DEMAND_ZONES,
    demand.DEMAND_LINES,
    residual.BANDS,
    residual.RESIDUAL_LINES,
)


def workbook(store: Snapshot, runs: Sequence[RunRecord]) -> bytes:
    """The first run is the baseline."""
    sheets, file = _live_sheets(store, runs), io.BytesIO()
    front, *workings = (
        Grid(sheet, summary.TABLE_ROW if layout is summary.SUMMARY else 2)
        for layout, sheet in sheets.items()
        if sheet.columns
    )
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        year, styles = runs[0].charging_year, Styles(book)
        writer = Writer(book, styles, [run.scenario for run in runs], [front, *workings])
        summary.finish_summary(writer, writer.write(front, f"TNUoS tariffs and charges, {year}"), sheets)
        for grid in workings:
            writer.write(grid, f"{grid.layout.title}, {year}")
        write_stored_sheets(book, styles, store, runs)
    return file.getvalue()


def _live_sheets(store: Snapshot, runs: Sequence[RunRecord]) -> dict[Layout, Sheet]:
    sheets = {layout: Sheet(layout) for layout in _LIVE_SHEETS}
    traces = {run.scenario: Trace(store, run, number, sheets) for number, run in enumerate(runs)}
    for trace in traces.values():
        generation.trace_generation(trace)
        demand.trace_demand(trace)
        residual.trace_residual(trace)
        bills.trace_bills(trace)
    bases = {run.scenario: traces[base.scenario] for base, run in reported_pairs(store, runs)}
    for scenario, trace in traces.items():
        if base := bases.get(scenario):
            bills.trace_changes(trace, base)
        summary.trace_summary(trace, base)
    return sheets
