"""From typed columns to a batch that has passed its table's rules."""

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.schemas.errors import LISTED
from tnuos.schemas.stated_origin import stages_named, with_stage
from tnuos.schemas.tables import ROW, Kind, Table

NO_READING = "the reading is empty"


def checked(table: Table, rows: pl.DataFrame, label: str, layout: str) -> Batch:
    """Fill in the optional columns, leave out the rows with no reading, and refuse any that breaks a rule."""
    said_final, warnings = _said_final(table, rows), _of_unclear_stages(table, rows)
    rows = with_stage(table, rows.select(ROW, *(_column(table, rows, name) for name in table.dtypes)))
    present = rows.drop_nulls(list(table.marked("reading"))) if table.marked("reading") else rows
    table.check(present, label)
    left_out = {NO_READING: rows.height - present.height}
    return Batch(table.name, present, layout, label, left_out, warnings=warnings, said_final=said_final)


def _of_unclear_stages(table: Table, rows: pl.DataFrame) -> tuple[str, ...]:
    """A warning for each source that names two stages, in the rows that do not give their own."""
    if "stage" not in table.dtypes or "publication" in table.dtypes or "source" not in rows.columns:
        return ()
    unstated = rows.filter(pl.col("stage").is_null()) if "stage" in rows.columns else rows
    named = unstated.select(pl.col("source").cast(pl.String).unique(maintain_order=True)).with_columns(
        stages=stages_named()
    )
    return tuple(
        f"the source {source!r} names more than one stage, and its rows were taken as {stages[0]}. "
        "To say which they are, give a stage column: forecast, draft or final"
        for source, stages in named.filter(pl.col("stages").list.len() > 1).head(LISTED).iter_rows()
    )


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
