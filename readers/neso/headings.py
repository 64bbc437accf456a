"""The titles and headings of the sheets in NESO's tariff workbook. Rows count from 1, as Excel shows them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from tnuos.readers.formats.grids import Grid
from tnuos.readers.synonyms import plain


@dataclass(frozen=True)
class Heading:
    row: int
    column: int
    text: str
    has_figures: bool

    def matches(self, pattern: str) -> bool:
        return re.search(pattern, plain(self.text)) is not None


def is_number(text: str) -> bool:
    return re.fullmatch(r"-?\d+(\.\d+)?([eE][-+]?\d+)?", text) is not None


def headings(grid: Grid) -> list[Heading]:
    """The text between the title and the table's first row."""
    filled = [(number, row) for number, row in enumerate(grid.head, 1) if any(row)][1:]
    rows = [row for _, row in filled]
    body = next((at for at, pair in enumerate(zip_longest(rows, rows[1:])) if _opens_table(*pair)), len(rows))
    with_figures = {place for row in rows[body:] for place, cell in enumerate(row) if is_number(cell)}
    return [
        Heading(number, place, " ".join(cell.split()), place in with_figures)
        for number, row in filled[:body]
        for place, cell in enumerate(row)
        if cell and not is_number(cell)
    ]


def _opens_table(row: Sequence[str], following: Sequence[str] | None) -> bool:
    """Bare figures with more headings under them, such as the examples' load factors, are part of the headings."""
    figures = [is_number(cell) for cell in row if cell]
    return any(figures) and (not all(figures) or following is None or any(map(is_number, following)))


def titled(sheets: Sequence[Grid], title: str, heading: str = "") -> list[Grid]:
    """The sheets with these words in their title, and with a heading that matches."""
    return [
        grid
        for grid in sheets
        for first in [plain(next((cell for row in grid.head for cell in row if cell), ""))]
        if first.startswith("table") and plain(title) in first and any(one.matches(heading) for one in headings(grid))
    ]
