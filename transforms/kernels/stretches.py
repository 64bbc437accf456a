"""Stretches of whole minutes in which nothing changes but along a straight line.

A stretch has bmu_id, its first `minute` since 1970, and how many `minutes` it lasts. They are kept in that order.
"""

from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Array, consecutive

AT = ["bmu_id", "minute"]
MINUTE_US = 60_000_000


def minute_of(time: pl.Expr) -> pl.Expr:
    """The first whole minute that starts at or after a time. A minute takes the state at its start."""
    return (-(-time.dt.epoch("us") // MINUTE_US)).cast(pl.Int32)


def time_of(minute: pl.Expr) -> pl.Expr:
    return (minute.cast(pl.Int64) * MINUTE_US).cast(pl.Datetime("us", "UTC"))


def in_month(rows: pl.DataFrame, month: date) -> pl.DataFrame:
    """The rows that have a minute of a local month, with the first `minute` of those and the one at their `end`."""
    opens, closes = (minute_of(calendar.day_start(pl.lit(month).dt.offset_by(by))) for by in ("0mo", "1mo"))
    return rows.with_columns(
        minute=pl.max_horizontal(minute_of(pl.col("start_time")), opens),
        end=pl.min_horizontal(minute_of(pl.col("end_time")), closes),
    ).filter(pl.col("minute") < pl.col("end"))


def edges(*intervals: pl.DataFrame) -> pl.DataFrame:
    """Each minute at which one of a unit's intervals starts or ends."""
    return pl.concat(rows.select("bmu_id", minute=name) for rows in intervals for name in ("minute", "end"))


def _places(rows: pl.DataFrame, units: pl.Enum, minute: str) -> Array:
    """A unit and a minute as one number, which is far faster to sort and to search."""
    return (rows["bmu_id"].cast(units).to_physical().to_numpy().astype(np.int64) << 32) + rows[minute].to_numpy()


def between(points: pl.DataFrame) -> pl.DataFrame:
    """A stretch from each of a unit's points to its next. `minutes` is null for its last."""
    same_unit = pl.col("bmu_id") == pl.col("bmu_id").shift(-1)
    units = pl.Enum(points["bmu_id"].unique().sort())
    _, firsts = np.unique(_places(points, units, "minute"), return_index=True)
    return points[firsts].with_columns(minutes=pl.when(same_unit).then(-pl.col("minute").diff(-1)))


def cut(stretches: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """The same time, with a new stretch starting at each of the points."""
    whole = stretches.with_columns(end=pl.col("minute") + pl.col("minutes")).drop("minutes")
    parts = between(pl.concat([edges(whole), points]))
    parts = parts.join_asof(whole, on="minute", by="bmu_id", check_sortedness=False)
    return parts.filter(pl.col("minute") < pl.col("end")).drop("end")


def covering(stretches: pl.DataFrame, intervals: pl.DataFrame) -> pl.DataFrame:
    """For each stretch, the last of the intervals that covers it, or nulls. None may start or end inside a stretch."""
    units = pl.Enum(stretches["bmu_id"].unique(maintain_order=True))
    intervals = intervals.filter(pl.col("bmu_id").is_in(units.categories.implode()))
    starts = _places(stretches, units, "minute")
    first, end = (np.searchsorted(starts, _places(intervals, units, name)) for name in ("minute", "end"))
    last = np.zeros(stretches.height, np.int64)
    np.maximum.at(last, consecutive(first, end - first), np.repeat(np.arange(1, intervals.height + 1), end - first))
    return pl.concat([intervals.clear(1), intervals])[last]


def sampled(stretches: pl.DataFrame) -> tuple[Array, Array, Array]:
    """How many samples each stretch needs, and the MEL and de-load of all the samples in turn.

    One stands for a whole flat stretch. A ramp, whose mel_step or deload_step is not 0, has one for each minute.
    """
    ramps = (pl.col("mel_step") != 0) | (pl.col("deload_step") != 0)
    counts = stretches.select(pl.when(ramps).then("minutes").otherwise(1)).to_series().to_numpy().astype(np.int64)
    nth = consecutive(np.zeros_like(counts), counts)

    def line(name: str) -> Array:
        start, step = (np.repeat(stretches[f"{name}_{part}"].to_numpy(), counts) for part in ("mw", "step"))
        return start + step * nth

    return counts, line("mel").clip(min=0), line("deload")
