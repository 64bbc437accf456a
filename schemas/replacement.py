"""Which rows give way when a later source covers the same ground."""

import polars as pl

from tnuos.schemas.tables import Table


def outlasting(table: Table, earlier: pl.DataFrame, later: pl.DataFrame) -> pl.DataFrame:
    """The earlier rows that the later ones replace neither by key nor as a whole set."""
    if earlier.is_empty():
        return earlier
    kept = earlier.join(later, on=table.key, how="anti", nulls_equal=True)
    if table.set_key:
        whole_sets = later.group_by(table.set_key).len().filter(pl.col("len") >= table.set_size)
        kept = kept.join(whole_sets, on=table.set_key, how="anti")
    return kept
