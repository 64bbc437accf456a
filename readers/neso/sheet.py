"""Finding one edition's figures on a sheet of NESO's tariff workbook. Rows count from 1, as Excel shows them."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso.edition import Edition, is_comparison, name_in, year_in
from tnuos.readers.neso.headings import Heading, headings, is_number
from tnuos.readers.synonyms import plain
from tnuos.schemas.errors import InputError, cell_error, listing
from tnuos.schemas.tables import ROW

Rows = Iterator[dict[str, Any]]
MILLION = 1e6


class Sheet:
    def __init__(self, grid: Grid, edition: Edition) -> None:
        self.label, self.edition, self.headings = grid.label, edition, headings(grid)
        self.cells = [[(cell or "").strip() for cell in row] for row in pl.concat(grid.below(-1)).drop(ROW).rows()]
        self.warnings: set[str] = set()

    def cell(self, row: int, column: int) -> str:
        return self.cells[row - 1][column] if column < len(self.cells[row - 1]) else ""

    def is_number(self, row: int, column: int) -> bool:
        return is_number(self.cell(row, column))

    def number(self, row: int, column: int) -> float:
        if not self.is_number(row, column):
            raise self.fault(row, column, "is not a number", "Put the figure in.")
        return float(self.cell(row, column))

    def numbers(self, row: int, columns: Mapping[str, int]) -> dict[str, float]:
        return {name: self.number(row, column) for name, column in columns.items()}

    def fault(self, row: int, column: int, problem: str, remedy: str) -> InputError:
        return cell_error(self.label, row, str(column + 1), f"{self.cell(row, column)!r} {problem}", remedy)

    def _headed(self, pattern: str) -> list[Heading]:
        found = {one.column: one for one in self.headings if one.matches(pattern)}
        if not found:
            raise InputError(
                f"{self.label}: no column's heading matches {pattern!r}. Supply this table as a file of its own."
            )
        return [found[column] for column in sorted(found)]

    def columns(self, pattern: str) -> list[int]:
        return [one.column for one in self._headed(pattern)]

    def column(self, pattern: str) -> int:
        """Where editions stand side by side, the column in this edition's block."""
        found = self._headed(pattern)
        blocks = {one.column: self._block(one) for one in found}
        if len(found) > 1:
            return self._of_this_edition(blocks)
        if name_in(block := blocks[found[0].column]) and not self.edition.may_be(block):
            self._note_other_edition(block)
        return found[0].column

    def edition_column(self) -> int:
        """In a table with one column for each edition, this edition's."""
        lowest = {one.column: one for one in self.headings if one.has_figures}
        first = min((column for column, one in lowest.items() if name_in(one)), default=0)
        return self._of_this_edition({column: lowest[column] for column in sorted(lowest) if column >= first})

    def _block(self, heading: Heading) -> Heading:
        """The heading over this one, which a merged cell puts in its leftmost column; or itself, if it has none."""
        over = [one for one in self.headings if one.row < heading.row and one.column <= heading.column]
        if name_in(heading) or is_comparison(heading) or not over:
            return heading
        return max(over, key=lambda one: (one.column, name_in(one) is not None, one.row))

    def _of_this_edition(self, blocks: dict[int, Heading]) -> int:
        """A block that cannot be placed may be a later edition, so it is never passed over."""
        untold = [
            one
            for one in blocks.values()
            if not (name_in(one) or is_comparison(one) or year_in(one) not in (None, self.edition.year))
        ]
        exact = [column for column, one in blocks.items() if self.edition.is_named_by(one)]
        alike = [column for column, one in blocks.items() if self.edition.may_be(one)]
        if untold or not alike or len(exact) > 1:
            seen = listing(f"{one.text!r} (row {one.row}, column {one.column + 1})" for one in blocks.values())
            raise InputError(
                f"{self.label}: which columns hold this edition's figures cannot be told from {seen or 'its headings'}."
                f" Head one set of them '{self.edition.year} Final', '{self.edition.year} Draft' or with its month."
            )
        if not exact:
            self._note_other_edition(blocks[max(alike)])
        return max(exact or alike)

    def _note_other_edition(self, block: Heading) -> None:
        self.warnings.add(f"the figures under {block.text!r} were taken for those of the {self.edition} edition")

    def entries(self, column: int) -> Iterator[tuple[int, str]]:
        """The filled cells of a column, below the headings."""
        below = max(one.row for one in self.headings) + 1
        return ((row, text) for row in range(below, len(self.cells) + 1) if (text := self.cell(row, column)))

    def zones(self) -> Iterator[tuple[int, int]]:
        column = self.columns("^(demand|generation)?zone(no|number)?$")[0]
        for row, text in self.entries(column):
            if text.isdecimal():
                yield row, int(text)
            elif re.match(r"(?i)(zone ?)?\d", text) and any(map(is_number, self.cells[row - 1])):
                raise self.fault(row, column, "is not a zone's number", "Give the number alone.")

    def rows(self, label: str) -> list[int]:
        return [row for row, cells in enumerate(self.cells, 1) if any(re.search(label, plain(cell)) for cell in cells)]

    def row(self, label: str) -> int:
        if not (found := self.rows(label)):
            raise InputError(
                f"{self.label}: no row's label matches {label!r}. Supply parameters as a table of its own."
            )
        return found[0]
