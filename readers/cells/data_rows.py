"""Telling data from blank rows, comments, repeated headers, footers and totals."""

import math
import re
from itertools import takewhile

import polars as pl

from tnuos.readers.synonyms import plain
from tnuos.schemas.errors import listing
from tnuos.schemas.tables import ROW

_TOTALS = ("total", "totals", "grandtotal")
_STATISTICS = ("maximum", "max", "minimum", "min", "average", "mean")


def data_rows(rows: pl.DataFrame, headers: dict[str, str], around: list[str], warnings: set[str]) -> pl.DataFrame:
    """A footer's text is added to `around`."""
    rows = _without_fillers(rows, headers, warnings)
    rows = _without_footer(rows, around, warnings)
    return _without_totals(rows, warnings)


def _without_fillers(rows: pl.DataFrame, headers: dict[str, str], warnings: set[str]) -> pl.DataFrame:
    """Blank rows, comments and repeats of the header."""
    if any(dtype != pl.String for dtype in rows.drop(ROW).dtypes):
        return rows
    first = next(iter(headers))
    opening = pl.col(first).str.strip_chars(" \t\xa0\x1a\ufeff").fill_null("")
    may_be_filler = opening.is_in(["", headers[first], "<EOF>", "```"]) | opening.str.starts_with("#")
    if rows[first].unique().to_frame().filter(may_be_filler).is_empty():  # Far fewer values than rows, as a rule.
        return rows
    doubtful = rows.filter(may_be_filler)
    others = [(pl.col(name).str.strip_chars().fill_null(""), written) for name, written in list(headers.items())[1:]]
    blank = pl.all_horizontal(True, *(cell == "" for cell, _ in others))
    repeat = (opening == headers[first]) & pl.all_horizontal(
        True, *((cell == written) | (cell == "") for cell, written in others)
    )
    dropped = doubtful.filter(blank | repeat)
    if (comments := dropped.filter(opening.str.starts_with("#"))).height:
        warnings.add(f"row {listing(comments[ROW])} starts with #, and was left out as a comment")
    return rows.filter(~pl.col(ROW).is_in(dropped[ROW].implode())) if dropped.height else rows


def _without_footer(rows: pl.DataFrame, around: list[str], warnings: set[str]) -> pl.DataFrame:
    """Last rows that are only a sentence are a footer. Like a title, it may say what the figures are."""
    while rows.width > 2 and rows.height:
        number, first, *others = rows.row(-1)
        if (
            not isinstance(first, str)
            or len(first.split()) < 3
            or any(str(cell or "").strip() or cell == 0 for cell in others)
        ):
            break
        if re.match(r"\s*\d", first) and not re.search("[A-Za-z]{4}", first):  # A time whose reading is missing.
            break
        warnings.add(f"row {number} looks like a footer, and was left out: {first[:80]!r}")
        around.append(first)
        rows = rows.head(-1)
    return rows


def _cells(rows: pl.DataFrame, place: int) -> tuple[str, list[str]]:
    """A row's first text, and all its cells."""
    cells = [str(cell or "").strip() for cell in rows.row(place)[1:]]
    return next((cell for cell in cells if cell), ""), cells


def _without_totals(rows: pl.DataFrame, warnings: set[str]) -> pl.DataFrame:
    """Last rows of figures called Total, Maximum and so on are a summary.

    One called Total is data only if it has no gaps, stands among names and sums nothing. The others need a Total
    beside them, or rows above that start with a figure.
    """
    upward = (_cells(rows, place) for place in reversed(range(rows.height)))
    last = list(takewhile(lambda row: plain(row[0]) in (*_TOTALS, *_STATISTICS), upward))
    among_figures = rows.height > len(last) and str(rows.row(-1 - len(last))[1])[:1].isdigit()
    if not (last and (among_figures or any(plain(label) in _TOTALS for label, _ in last))):
        return rows
    for label, cells in last:
        only_figures = all(re.fullmatch(r"[-\d.,e£() ]*", cell) for cell in cells if cell != label)
        is_sum = only_figures and ("" in cells or among_figures or _ends_with_sums(rows))
        if is_sum or plain(label) in _TOTALS:
            outcome = "left out" if is_sum else "loaded as data"
            warnings.add(f"row {rows[ROW][-1]} looks like a row of totals, and was {outcome}")
        if not is_sum:
            break
        rows = rows.head(-1)
    return rows


def _ends_with_sums(rows: pl.DataFrame) -> bool:
    figures = rows.select(pl.col(rows.columns[2:]).cast(pl.String).cast(pl.Float64, strict=False))
    return rows.height > 2 and any(one[-1] and math.isclose(one[-1], one.head(-1).sum()) for one in figures)
