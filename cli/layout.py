"""Tables as lines of text. No digit of a figure is ever cut off, and users' text is never markup."""

import textwrap
from dataclasses import dataclass
from itertools import zip_longest

import polars as pl

from tnuos.reports.safe_text import printable

_GAP, _NARROWEST_TEXT = "  ", 16


@dataclass
class _Column:
    heading: str
    cells: list[str]
    is_figure: bool

    @property
    def needs(self) -> int:
        """The column's least width. A heading may break between words, and so may a long text."""
        widest = max(map(len, self.cells), default=0)
        word = max(map(len, _broken(self.heading, 1)), default=1)
        return max(word, widest if self.is_figure else min(widest, _NARROWEST_TEXT))

    @property
    def wants(self) -> int:
        return max(map(len, [self.heading, *self.cells]))


@dataclass
class Table:
    head: list[str]
    rows: list[list[str]]  # Each may take several lines.
    notes: list[str]  # What was done to make it fit.


def laid_out(frame: pl.DataFrame, headings: list[str], width: int | None) -> Table:
    """The frame as lines of text, within `width` if one is given.

    To make it fit, headings are wrapped first. Then a column with the same value in every row becomes a note, then long
    texts are wrapped, and last of all the final columns are left out.
    """
    columns = [
        _Column(
            printable(heading),
            [printable(_cell(column.name, value, plain=heading != column.name)) for value in column],
            column.dtype.is_numeric(),
        )
        for heading, column in zip(headings, frame, strict=True)
    ]
    widths, notes = [column.wants for column in columns], list[str]()
    if width and _total(widths) > width:
        columns, notes = _fitting(columns, width)
        widths = _widths(columns, width)

    def lines(cells: list[list[str]]) -> list[str]:
        return [
            _GAP.join(
                text.rjust(size) if column.is_figure else text.ljust(size)
                for text, column, size in zip(texts, columns, widths, strict=True)
            ).rstrip()
            for texts in zip_longest(*cells, fillvalue="")
        ]

    head = lines([_broken(column.heading, size)[::-1] for column, size in zip(columns, widths, strict=True)])[::-1]
    rows = [
        lines(
            [
                textwrap.wrap(cell, size) if len(cell) > size else [cell]
                for cell, size in zip(cells, widths, strict=True)
            ]
        )
        for cells in zip(*(column.cells for column in columns), strict=True)
    ]
    return Table([*head, _GAP.join("-" * size for size in widths)], rows, notes)


def _total(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _fitting(columns: list[_Column], width: int) -> tuple[list[_Column], list[str]]:
    notes = []
    alike = [column for column in columns if len(column.cells) > 1 and len(set(column.cells)) == 1]
    unbroken = [max(column.needs, *map(len, column.cells or [""])) for column in columns]
    if _total(unbroken) > width and 0 < len(alike) < len(columns):
        shared = (f"{column.heading} is {column.cells[0] or 'empty'}" for column in alike)
        notes.append(f"In every row: {'; '.join(shared)}.")
        columns = [column for column in columns if column not in alike]
    left_out: list[str] = []
    for column in columns[:0:-1]:
        if _total([kept.needs for kept in columns]) > width and column.heading.lower() != "status":
            columns, left_out = [kept for kept in columns if kept is not column], [column.heading, *left_out]
    if left_out:
        notes.append(f"No room for these columns, which --verbose shows: {', '.join(left_out)}.")
    return columns, notes


def _widths(columns: list[_Column], width: int) -> list[int]:
    """Spare room goes to the texts that would break, the shortest first, and then to the headings."""
    widths = [column.needs for column in columns]
    for wanted in (
        [max(map(len, column.cells), default=0) for column in columns],
        [column.wants for column in columns],
    ):
        short = sorted((place for place, size in enumerate(wanted) if size > widths[place]), key=wanted.__getitem__)
        for done, place in enumerate(short):
            widths[place] = min(wanted[place], widths[place] + max(0, width - _total(widths)) // (len(short) - done))
    return widths


def _broken(heading: str, width: int) -> list[str]:
    """A column's name may break after an underscore."""
    if len(heading) <= width:
        return [heading]
    lines = textwrap.wrap(heading.replace("_", "_ "), width, break_long_words=False, break_on_hyphens=False)
    return [line.replace("_ ", "_") for line in lines]


def _cell(name: str, value: object, *, plain: bool) -> str:
    """A value as text. Whole numbers get thousands separators only under a `plain` heading: a query's may be years."""
    in_pounds = name == "gbp" or name.endswith("_gbp")
    if isinstance(value, float) and name.endswith("gbp_million"):
        return f"{value:,.1f}"
    if isinstance(value, float):
        return f"{value:,.2f}" if in_pounds or name.endswith("change_pct") else f"{value:,.6f}"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and plain:
        return f"{value:,}"
    return "" if value is None else str(value)
