"""Gives the live sheets' cells their addresses and defined names, and writes them."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from tnuos.reports.labels import decimals, heading
from tnuos.reports.workbook.cells import NOTE, Argument, Cell, Row, Sheet
from tnuos.reports.workbook.styles import DATE, Styles, add_sheet
from tnuos.schemas.meanings import meaning
from tnuos.schemas.vocabulary import PARAMETERS

_UNKNOWN, _HELD = "not known", "Stored value, which the formula does not give: "
_WIDTHS = {NOTE: 70, "basis": 40, "tariff_class": 26}
_PLACES = {"eur_per_gbp": 7, "limit_eur_per_mwh": 2}  # Their names do not end with their units.
_ONLY_A_LABEL = {
    "validate": "custom",
    "value": "=FALSE",
    "error_title": "This is only a label",
    "error_message": "No formula reads this cell. Change a shaded input, or run a what-if in tnuos.",
}


class Grid:
    """Where a sheet's cells go. `top` is the row of the scenarios' names."""

    def __init__(self, sheet: Sheet, top: int) -> None:
        self.sheet, self.layout, self.top = sheet, sheet.layout, top
        for row in sheet.rows() if self.layout.keys else ():
            if held := _held(row):
                row.value(NOTE, _HELD + ", ".join(map(heading, held)), "text")
        keys = list(dict.fromkeys(row.key for row in sheet.rows()))
        self.rows = {key: row for row, key in enumerate(sorted(keys) if self.layout.in_key_order else keys, top + 2)}
        order = [*(self.layout.by_figure or (column for column in sheet.columns if column != NOTE)), NOTE]
        used = {(row.scenario, order.index(column)) for row in sheet.rows() for column in row.cells}
        in_order = sorted(used, key=lambda pair: pair[::-1] if self.layout.by_figure else pair)
        self.columns = {
            (scenario, order[figure]): place for place, (scenario, figure) in enumerate(in_order, len(self.layout.keys))
        }

    def place(self, cell: Cell) -> tuple[int, int]:
        if self.layout.keys:
            return self.rows[cell.key], self.columns[cell.scenario, cell.column]
        return self.top + 1 + self.sheet.columns.index(cell.column), 1 + cell.scenario


def _held(row: Row) -> list[str]:
    return [column for column, cell in row.cells.items() if cell.look == "held"]


def _defined_name(cell: Cell) -> str | None:
    """Such as `total_revenue_gbp`, and in the second scenario `total_revenue_gbp_s2`."""
    layout = cell.sheet.layout
    if layout.names is None or cell.look in ("text", "section"):
        return None
    if layout.keys and cell.look not in ("input", "linked"):
        return None
    name = layout.names.format(*cell.key) + cell.column + (f"_s{cell.scenario + 1}" if cell.scenario else "")
    return re.sub(r"\W", "_", name)


class Writer:
    def __init__(self, book: Any, styles: Styles, scenarios: Sequence[str], grids: Iterable[Grid]) -> None:
        self.book, self.styles, self.scenarios = book, styles, scenarios
        self.grids = {grid.sheet: grid for grid in grids}

    def write(self, grid: Grid, title: str) -> Any:
        """Adds a sheet to the book, and returns it."""
        page = add_sheet(self.book, grid.layout.title, len(grid.rows), len(grid.layout.keys) + len(grid.columns))
        page.write_string(0, 0, title, self.styles("title"))
        page.write_string(1, 0, grid.layout.about)
        if grid.layout.keys:
            self._label_table(page, grid)
        else:
            self._label_figures(page, grid)
        for row in grid.sheet.rows():
            for cell in row.cells.values():
                self._write_cell(page, grid, cell)
        return page

    def reference(self, argument: Argument, seen_from: Sheet | None = None) -> str:
        """A defined name where there is one, or else an address."""
        if isinstance(argument, Cell):
            return _defined_name(argument) or self.address([argument], seen_from)
        return self.address(argument, seen_from) if isinstance(argument, list) else repr(argument)

    def address(self, cells: list[Cell], seen_from: Sheet | None = None) -> str:
        sheet = cells[0].sheet
        places = list(map(self.grids[sheet].place, cells))
        fixed = "" if sheet is seen_from else "$"
        ends = (f"{fixed}{xl_col_to_name(column)}{fixed}{row + 1}" for row, column in (min(places), max(places)))
        return ("" if sheet is seen_from else f"'{sheet.layout.title}'!") + ":".join(dict.fromkeys(ends))

    def _write_cell(self, page: Any, grid: Grid, cell: Cell) -> None:
        value = _UNKNOWN if cell.value is None else cell.value
        places = _PLACES.get(cell.column) or decimals(cell.column)
        style = self.styles(cell.look, "#,##0." + "0" * places if isinstance(value, float) else "General")
        if name := _defined_name(cell):
            self.book.define_name(name, f"={self.address([cell])}")
        if cell.formula:
            references = (self.reference(argument, cell.sheet) for argument in cell.arguments)
            page.write_formula(*grid.place(cell), cell.formula.text.format(*references), style, value)
        else:
            _write_value(page, *grid.place(cell), value, style)

    def _label_table(self, page: Any, grid: Grid) -> None:
        header, keys = self.styles("header"), grid.layout.keys
        page.set_row(grid.top + 1, 48)
        page.freeze_panes(grid.top + 2, len(keys))
        for place, name in enumerate(keys):
            page.set_column(place, place, min(max(10, *(len(str(key[place])) + 3 for key in grid.rows)), 45))
            page.write_column(grid.top, place, ["", heading(name)], header)
        for key, row in grid.rows.items():
            for place, value in enumerate(key):
                _write_value(
                    page, row, place, value, self.styles("text", DATE if isinstance(value, date) else "General")
                )
        texts = {column for row in grid.sheet.rows() for column, cell in row.cells.items() if cell.look == "text"}
        for (scenario, column), place in grid.columns.items():
            look = header if column in texts else self.styles("figure header")
            page.set_column(place, place, _WIDTHS.get(column, 19 if column.endswith("gbp") else 16))
            page.write_string(grid.top, place, self.scenarios[scenario], look)
            page.write_string(grid.top + 1, place, heading(column), look)
            if column in texts:
                page.data_validation(grid.top + 2, place, grid.top + 1 + len(grid.rows), place, _ONLY_A_LABEL)

    def _label_figures(self, page: Any, grid: Grid) -> None:
        """On a sheet that is turned on its side, the label of a named figure is its name."""
        header, last, named = self.styles("header"), len(self.scenarios) + 1, grid.layout.names is not None
        page.set_column(0, 0, 44)
        page.set_column(1, last - 1, 22)
        for place, label in enumerate(["", *self.scenarios]):
            page.write_string(grid.top, place, label, self.styles("figure header") if place else header)
        rows = list(grid.sheet.rows())
        for place, column in enumerate(grid.sheet.columns, grid.top + 1):
            if any(row.cells[column].look == "section" for row in rows if column in row.cells):
                page.write_row(place, 0, [column, *[""] * len(self.scenarios)], self.styles("section"))
                continue
            page.write_string(place, 0, column if named else heading(column))
            if held := [self.scenarios[row.scenario] for row in rows if column in _held(row)]:
                page.write_string(place, last, _HELD + ", ".join(held), self.styles("text"))
            elif named:
                page.write_string(
                    place, last, PARAMETERS.get(column) or meaning("adjustment", column), self.styles("text")
                )


def _write_value(page: Any, row: int, column: int, value: Any, style: Any) -> None:
    """Text is written as text, whatever it starts with, so that no id becomes a formula or a link."""
    (page.write_string if isinstance(value, str) else page.write)(row, column, value, style)
