"""The sheet that the workbook opens on: a check, charts, and each scenario's totals in a column."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from tnuos.reports.workbook.bills import BILL_ELEMENTS, BILLS, ELEMENTS
from tnuos.reports.workbook.cells import Cell, Layout, Row, Sheet
from tnuos.reports.workbook.demand import CMP440, DEMAND_ZONES
from tnuos.reports.workbook.generation import GENERATION_ZONES
from tnuos.reports.workbook.residual import BANDS, COMPONENTS
from tnuos.reports.workbook.styles import SIGNS
from tnuos.reports.workbook.trace import Trace
from tnuos.reports.workbook.units import CMP316
from tnuos.reports.workbook.writing import Grid, Writer
from tnuos.schemas.findings import DEMAND_ELEMENTS, GENERATION_ELEMENTS, worst_of
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.vocabulary import STATUSES

SUMMARY = Layout("Summary", SIGNS)
TABLE_ROW, _CHECK_ROW, _CHART_ROW = 19, 2, 4
_CHART_WIDTH, _CHART_HEIGHT, _MOST_CHARTS = 420, 285, 3
_COLOURS = ("#1F5F99", "#D9822B", "#3E9651", "#8E5EA2", "#B3261E", "#6B7280")  # Charts show this many scenarios.
_POUNDS = '[>=10000000]#,##0,,"m";[<=-10000000]-#,##0,,"m";#,##0'
_GRIDLINES = {"visible": True, "line": {"color": "#E3E7EC"}}
_REVENUE = {component: f"{component}_revenue_gbp" for component in (*COMPONENTS, "demand_residual")}
_KEY = {
    "input": "An input: type over it",
    "linked": "An input that follows the first scenario's",
    "held": "A stored value that its formula does not give",
}


def trace_summary(trace: Trace, base: Trace | None) -> None:
    """Changes are from `base`."""
    revenue = {_REVENUE.get(row["component"], ""): row["gbp"] for row in trace.records("revenue")}
    summary = trace.row(SUMMARY, revenue, trace.national)
    if trace.cells(BILLS, "total_gbp"):
        _bills(trace, summary, base)
    _tariffs(trace, summary)
    if revenue:
        _revenue(trace, summary)
    summary.value("Checks", "", "section")
    if differences := trace.cells(BILLS, "live_less_stored_gbp"):
        summary.formula(
            "bills_unlike_the_stored_ones", "bills-COUNTIF(gaps,0)", bills=len(differences), gaps=differences
        )
    rows = (row for sheet in trace.sheets.values() for row in sheet.scenarios[trace.scenario].values())
    summary.value(
        "stored_values_in_place_of_formulas", sum(cell.look == "held" for row in rows for cell in row.cells.values())
    )
    summary.value("checks_that_the_run_failed", sum(check["holds"] is False for check in trace.records("run_checks")))
    if others := [name for name in trace.modifications if name not in (*CMP316, *CMP440)]:
        summary.value("rules_that_the_formulas_do_not_follow", ", ".join(others))


def _bills(trace: Trace, summary: Row, base: Trace | None) -> None:
    totals = trace.cells(BILLS, "total_gbp")
    elements = {element: cells for element in ELEMENTS if (cells := trace.cells(BILL_ELEMENTS, f"{element}_gbp"))}
    summary.value("The bills in this store", "", "section")
    _total(summary, "all_bills_gbp", all(_known(totals)), totals)
    for charge, names in (("generation", GENERATION_ELEMENTS), ("demand", DEMAND_ELEMENTS)):
        if bills := [cell for cell in totals if cell.key[1] == charge]:
            parts = (elements[name] for name in names if name in elements)
            _total(summary, f"{charge}_bills_gbp", all(_known(bills)), *parts)
    if base:
        changes = trace.cells(BILLS, "change_gbp")
        _total(summary, "change_in_all_bills_gbp", all(_known(changes)), changes)
        summary.value("changes_are_from", base.run.scenario)
    statuses = Counter(cell.value for cell in trace.cells(BILLS, "status"))
    for status in STATUSES:
        summary.value(f"{status}_bills", statuses[status])
    summary.value("Their elements, as far as they are known", "", "section")
    for element, cells in elements.items():
        _total(summary, f"{element}_gbp", any(_known(cells)), cells)


def _known(cells: list[Cell]) -> Iterator[bool]:
    return (cell.value is not None for cell in cells)


def _total(summary: Row, column: str, known: bool, *ranges: list[Cell]) -> None:
    if known:
        named: dict[str, Any] = {f"range_{number}": cells for number, cells in enumerate(ranges)}
        summary.formula(column, f"ROUND(SUM({','.join(named)}),2)", **named)
    else:
        summary.value(column, None)


def _tariffs(trace: Trace, summary: Row) -> None:
    summary.value("Tariffs", "", "section")
    if "adjustment_gbp_per_kw" in trace.national.cells:
        summary.formula("adjustment_gbp_per_kw", "adjustment_gbp_per_kw")
    for tariff in trace.cells(BANDS, "gbp_per_site_day"):
        if tariff.key == ("Domestic",):
            summary.formula("domestic_residual_gbp_per_site_day", "tariff", tariff=tariff)
    for name in TARIFFS:
        if name in trace.run.results:
            summary.value(f"status_of_{name}", worst_of(trace.store.result(trace.run, name)["status"]))


def _revenue(trace: Trace, summary: Row) -> None:
    summary.value("National revenue", "", "section")
    if "revenue" in trace.published:
        for column, gbp in summary.stored.items():
            summary.value(column, gbp)
    else:
        for component, name in COMPONENTS.items():
            summary.formula(_REVENUE[component], "ROUND(part,2)", part=trace.national.cells[name])
        others = "+".join(_REVENUE[component] for component in COMPONENTS)
        summary.formula(_REVENUE["demand_residual"], f"ROUND(total_revenue_gbp-({others}),2)")
    summary.formula("total_revenue_gbp", f"ROUND({'+'.join(_REVENUE.values())},2)")


def finish_summary(writer: Writer, page: Any, sheets: dict[Layout, Sheet]) -> None:
    """Adds what is not in the table: the check and the charts above it, and a guide to the workbook below it."""
    summary, styles = sheets[SUMMARY], writer.styles
    page.hide_gridlines(2)
    page.fit_to_pages(1, 1)
    if counts := [cell for row in summary.rows() if (cell := row.cells.get("bills_unlike_the_stored_ones"))]:
        equal, unlike = "Check: every live bill equals the stored one.", f"SUM({writer.address(counts, summary)})"
        formula = f'=IF({unlike}=0,"{equal}","Check: live bills that are not the stored ones: "&{unlike})'
        page.write_formula(_CHECK_ROW, 0, formula, styles("good"), equal)
        when_unlike = {"type": "formula", "criteria": f"={unlike}>0", "format": styles("warning")}
        page.conditional_format(_CHECK_ROW, 0, _CHECK_ROW, 0, when_unlike)
    for place, chart in enumerate(islice(_charts(writer, sheets), _MOST_CHARTS)):
        page.insert_chart(_CHART_ROW, 0, chart, {"x_offset": place * _CHART_WIDTH, "object_position": 3})
    row = TABLE_ROW + len(summary.columns) + 2
    for place, (look, means) in enumerate(_KEY.items(), row):
        page.write_string(place, 0, means, styles(look))
    titles = [grid.layout.title for grid in writer.grids.values() if grid.layout is not SUMMARY]
    for place, title in enumerate([*titles, "Index"], row + len(_KEY) + 1):
        page.write_url(
            place, 0, f"internal:'{title}'!A1", string=title if title in titles else "Index of the stored tables"
        )


def _charts(writer: Writer, sheets: dict[Layout, Sheet]) -> Iterator[Any]:
    """Those that have figures to show."""
    examples = [column for column in sheets[GENERATION_ZONES].columns if column.startswith("intermittent")]
    for title, layout, columns, number_format in (
        ("Known parts of the bills (£)", SUMMARY, [f"{element}_gbp" for element in ELEMENTS], _POUNDS),
        ("Example intermittent tariff by zone (£/kW)", GENERATION_ZONES, examples, "0"),
        ("NHH demand tariff by zone (p/kWh)", DEMAND_ZONES, ["nhh_p_per_kwh"], "0.0"),
        ("National revenue (£)", SUMMARY, list(_REVENUE.values()), _POUNDS),
    ):
        sheet = sheets[layout]
        series = [
            [cell for column in columns for cell in sheet.cells(scenario, column)] for scenario in range(len(_COLOURS))
        ]
        if not any(cell.value for cells in series for cell in cells):
            continue
        chart = writer.book.add_chart({"type": "column"})
        _add_series(chart, writer.grids[sheet], series)
        chart.set_title({"name": title, "name_font": {"size": 11}})
        chart.set_x_axis({"label_position": "low", "num_font": {"size": 8}})
        chart.set_y_axis({"num_format": number_format, "major_gridlines": _GRIDLINES})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": _CHART_WIDTH - 8, "height": _CHART_HEIGHT})
        yield chart


def _add_series(chart: Any, grid: Grid, series: list[list[Cell]]) -> None:
    title, rows = grid.layout.title, [grid.place(cell)[0] for cells in series for cell in cells]
    for colour, cells in zip(_COLOURS, series, strict=True):
        if cells:
            column = grid.place(cells[0])[1]
            ranges = {
                "name": [title, grid.top, column],
                "categories": [title, min(rows), 0, max(rows), 0],
                "values": [title, min(rows), column, max(rows), column],
            }
            chart.add_series(ranges | {"fill": {"color": colour}, "gap": 60})
