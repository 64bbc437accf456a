"""From typed columns to a batch that has passed its table's rules."""

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.schemas.tables import ROW, Kind, Table

NO_READING = "the reading is empty"


def checked(table: Table, rows: pl.DataFrame, label: str, layout: str) -> Batch:
    """Fill in the optional columns, leave out the rows with no reading, and refuse any that breaks a rule."""
    said_final = _said_final(table, rows)
    rows = rows.select(ROW, *(_column(table, rows, name) for name in table.dtypes))
    present = rows.drop_nulls(list(table.marked("reading"))) if table.marked("reading") else rows
    table.check(present, label)
    return Batch(table.name, present, layout, label, {NO_READING: rows.height - present.height}, said_final=said_final)


def _column(table: Table, rows: pl.DataFrame, name: str) -> pl.Expr:
    column = pl.col(name) if name in rows.columns else pl.lit(None)
    stays_compact = table.kind is Kind.HALF_HOURLY and rows.schema.get(name) == pl.Categorical
    if not stays_compact:
        column = column.cast(table.dtypes[name])
    if name in table.defaults:
        column = column.fill_null(table.defaults[name])
    return column.alias(name)


def _said_final(table: Table, rows: pl.DataFrame) -> frozenset[str]:
    if "final_demand" not in table.dtypes or "final_demand" not in rows.columns:
        return frozenset()
    return frozenset(rows.select(pl.col("party_id").filter("final_demand").unique().drop_nulls()).to_series())
