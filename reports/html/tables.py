"""Stored rows as tables for the page: headings in words, and figures that suit their status."""

from collections.abc import Mapping

import polars as pl

from tnuos.reports.answers import range_in_words
from tnuos.reports.html.parts import Cell, Table
from tnuos.reports.html.words import amount, name_in_words
from tnuos.reports.labels import decimals, heading
from tnuos.reports.working import UNKNOWN, Row
from tnuos.schemas.vocabulary import COMPLETE

_PAYERS = ("payer", "station", "party")
_VOCABULARY = ("technology", "component", "measure", "customer", "demand_class", "basis")
_UNDER_TOTAL = ("known_gbp", "low_gbp", "high_gbp")
_SHARES = ("coverage", "_alf")


def table(
    title: str,
    rows: pl.DataFrame,
    anchors: Mapping[str, str] | None = None,
    *,
    status: str = COMPLETE,
    folded: bool = False,
) -> Table:
    """A total has its range, or its known parts, under it. A payer that has one of the `anchors` is a link.

    `status` stands for any row that has none of its own.
    """
    columns = [name for name in rows.columns if name not in _UNDER_TOTAL]
    headings = {heading(name).removesuffix(" (£)"): rows[name].dtype.is_numeric() for name in columns}
    cells = [
        [_cell(row, name, row.get("status") or status, anchors or {}) for name in columns]
        for row in rows.iter_rows(named=True)
    ]
    return Table(title, headings, cells, folded=folded)


def _cell(row: Row, column: str, status: str, anchors: Mapping[str, str]) -> Cell:
    value = row[column]
    if column.endswith("gbp"):
        return Cell(amount(value, status), value, note=_under_total(row, status) if column == "total_gbp" else "")
    if value is None:
        return Cell(UNKNOWN if column in ("before", "after", "change") else "")
    if isinstance(value, str):
        text = name_in_words(value) if column in _VOCABULARY and "_" in value else value
        return Cell(text, anchor=anchors.get(value, "") if column in _PAYERS else "")
    if isinstance(value, float):
        return Cell(f"{value:.1%}" if column.endswith(_SHARES) else f"{value:,.{decimals(column)}f}", value)
    return Cell(str(value), value if isinstance(value, int) else None)


def _under_total(row: Row, status: str) -> str:
    if row["total_gbp"] is None:
        return f"known parts: {amount(row['known_gbp'], status)}" if "known_gbp" in row else ""
    if "low_gbp" not in row or status == COMPLETE:
        return ""
    low, high = row["low_gbp"], row["high_gbp"]
    return "no range" if low is None or high is None else range_in_words(low, high)
