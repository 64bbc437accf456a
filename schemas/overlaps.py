"""Rows that cover the same ground: two that overlap in a register's history, or one that a later source replaces."""

from datetime import date
from typing import Any

import polars as pl

from tnuos.schemas.tables import Table


def first_overlap(table: Table, rows: pl.DataFrame) -> list[dict[str, Any]]:
    """Two rows of one id that hold on the same day, the earlier first; or none.

    A unit or a site has a row for each period of its life, and only one on any day.
    """
    name = table.key[0]
    ordered = rows.sort(name, "effective_from", maintain_order=True).with_row_index("place")
    earlier_ends = pl.col("effective_to").fill_null(date.max).shift()
    clashing = ordered.filter(
        pl.col(name) == pl.col(name).shift(), pl.col("effective_from").fill_null(date.min) <= earlier_ends
    )
    return ordered.slice(clashing["place"][0] - 1, 2).to_dicts() if clashing.height else []


def outlasting(table: Table, earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """The earlier rows that the later ones replace neither by key nor as a whole set."""
    if earlier.is_empty():
        return earlier
    kept = earlier.join(later, on=table.key, how="anti", nulls_equal=True)
    if table.set_key:
        whole_sets = later.group_by(table.set_key).len().filter(pl.col("len") >= table.set_size)
        kept = kept.join(whole_sets, on=table.set_key, how="anti")
    return kept
