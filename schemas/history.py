"""Registers with a history: a unit or a site has a row for each period of its life, and only one on any day."""

from datetime import date
from typing import Any

import polars as pl

from tnuos.schemas.tables import Table


def first_overlap(table: Table, rows: pl.DataFrame) -> list[dict[str, Any]]:
    """Two rows of one id that hold on the same day, the earlier first; or none."""
    name = table.key[0]
    ordered = rows.sort(name, "effective_from", maintain_order=True).with_row_index("place")
    earlier_ends = pl.col("effective_to").fill_null(date.max).shift()
    clashing = ordered.filter(
        pl.col(name) == pl.col(name).shift(), pl.col("effective_from").fill_null(date.min) <= earlier_ends
    )
    return ordered.slice(clashing["place"][0] - 1, 2).to_dicts() if clashing.height else []
