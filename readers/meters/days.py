"""Intervals that are counted from a day's midnight."""

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.schemas import calendar
from tnuos.schemas.errors import cell_error
from tnuos.schemas.tables import ROW


def slots_in_day(clock: str, minutes: int) -> pl.Expr:
    periods = pl.lit(48) if clock == "gmt" else calendar.periods_in_day(pl.col("day")).cast(pl.Int32)
    return periods * calendar.PERIOD_MINUTES // minutes


def counted_starts(cells: Cells, rows: pl.DataFrame, clock: str, minutes: int = calendar.PERIOD_MINUTES) -> pl.Series:
    """From `day` and `slot`, counted from GMT midnight or else local, which makes them settlement periods."""
    beyond = rows.filter((pl.col("slot") < 0) | (pl.col("slot") >= slots_in_day(clock, minutes)))
    if beyond.height:
        row, day, slot = beyond.select(ROW, "day", "slot").row(0)
        raise cell_error(cells.label, row, f"period {slot + 1}", f"{day} has no such period", "Check it, and --clock.")
    day = pl.col("day")
    opens = day.cast(pl.Datetime("us")).dt.replace_time_zone("UTC") if clock == "gmt" else calendar.day_start(day)
    days = rows.select(day.unique()).with_columns(opens=opens)
    placed = rows.select("day", "slot").join(days, on="day", how="left", maintain_order="left")
    return placed.select(pl.col("opens") + pl.duration(minutes=pl.col("slot") * minutes)).to_series()
