"""The cells of the live sheets, before they have addresses. Here each formula is checked against the stored figure."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from tnuos.reports.workbook.formulas import Formula, parsed

Key = tuple[Any, ...]
Record = Mapping[str, Any]
NOTE = "note"


@dataclass(frozen=True, eq=False)
class Layout:
    """A live sheet has a row for each value of its `keys`, and a block of columns for each scenario.

    With no keys it is turned on its side, and has a row for each figure and one column for each scenario.
    """

    title: str
    about: str
    keys: tuple[str, ...] = ()
    names: str | None = None  # What its inputs' defined names start with, where {0} is the first key.
    by_figure: tuple[str, ...] = ()  # Its columns in order, if each one's scenarios are side by side and not in blocks.
    in_key_order: bool = True


@dataclass(slots=True, eq=False)
class Cell:
    sheet: "Sheet"
    scenario: int
    key: Key
    column: str
    value: Any  # None if it is not known.
    look: str  # One of those in styles.py.
    formula: Formula | None = None
    arguments: "tuple[Argument, ...]" = ()
    rests_on_held: bool = False  # Whether it, or anything behind it, is a stored value in place of a formula.


# A list becomes one range, so no other cell of its column may lie between its first and its last.
Argument = Cell | list[Cell] | float


@dataclass(eq=False)
class Sheet:
    layout: Layout
    columns: list[str] = field(default_factory=list)
    scenarios: "defaultdict[int, dict[Key, Row]]" = field(default_factory=lambda: defaultdict(dict))

    def rows(self) -> "Iterator[Row]":
        return (row for rows in self.scenarios.values() for row in rows.values())

    def cells(self, scenario: int, column: str) -> list[Cell]:
        return [row.cells[column] for row in self.scenarios[scenario].values() if column in row.cells]


@dataclass(slots=True, eq=False)
class Row:
    """One scenario's cells for one key. Its formulas may name its own columns, and those of the rows that it `uses`."""

    sheet: Sheet
    scenario: int
    key: Key
    stored: Record  # What the run stored, by column.
    uses: "tuple[Row | None, ...]"
    cells: dict[str, Cell] = field(default_factory=dict)

    def value(self, column: str, value: Any, look: str = "figure") -> Cell:
        if column not in (columns := self.sheet.columns):
            # A new column follows the one that this row filled last.
            columns.insert(columns.index(next(reversed(self.cells))) + 1 if self.cells else len(columns), column)
        self.cells[column] = Cell(self.sheet, self.scenario, self.key, column, value, look)
        return self.cells[column]

    def text(self, *columns: str) -> None:
        for column in columns:
            if self.stored.get(column) is not None:
                self.value(column, self.stored[column], "text")

    def inputs(self, *columns: str) -> None:
        """An input that is the same as the first scenario's refers to it, so that one change moves every scenario."""
        first = self.sheet.scenarios[0].get(self.key) if self.scenario else None
        for column in columns:
            cell = self.value(column, self.stored.get(column), "input")
            original = first.cells.get(column) if first else None
            if original and original.look == "input" and original.value == cell.value:
                cell.look, cell.formula, cell.arguments = "linked", parsed("original"), (original,)

    def formula(self, column: str, text: str, *, within: float = 1e-8, **named: Argument) -> Cell:
        """The formula if it gives the figure that is stored under `column`, or if none is. Otherwise that figure."""
        formula = parsed(text)
        arguments = [named[name] if name in named else self._find(name) for name in formula.names]
        known = tuple(argument for argument in arguments if argument is not None)
        value = formula.value(list(map(_value, known))) if len(known) == len(arguments) else None
        stored = self.stored.get(column, value)
        if stored is None:
            return self.value(column, None)
        if value is None or not math.isclose(value, stored, rel_tol=1e-14, abs_tol=within):
            cell = self.value(column, stored, "held")
            cell.rests_on_held = True
            return cell
        cell = self.value(column, value)
        cell.formula, cell.arguments, cell.rests_on_held = formula, known, any(map(_rests_on_held, known))
        return cell

    def _find(self, column: str) -> Cell | None:
        for row in (self, *self.uses):
            if row and column in row.cells:
                return row.cells[column]
        return None


def _value(argument: Argument) -> Any:
    if isinstance(argument, list):
        return [cell.value for cell in argument]
    return argument.value if isinstance(argument, Cell) else argument


def _rests_on_held(argument: Argument) -> bool:
    if isinstance(argument, list):
        return any(cell.rests_on_held for cell in argument)
    return isinstance(argument, Cell) and argument.rests_on_held
