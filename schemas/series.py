"""Half-hourly rows held by position.

A slot is a settlement period's number, counted in half hours from 1970 in UTC. Rows sorted by series and slot
fall into a few unbroken spans, so a short list of spans stands in for every row's id, date and period.
"""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tnuos.schemas import calendar

Array = NDArray[Any]
LONG_SPAN = 200  # From about this many periods, one copy is faster than placing each reading.
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    """Days since 1970, as Polars and Parquet count them."""
    return (day - _EPOCH).days


@cache
def _first_slots() -> pl.Series:
    dates = pl.date_range(_EPOCH, date(calendar.LAST_DATE.year + 1, 1, 1))
    return pl.select(calendar.periods_in_day(dates).cum_sum().shift(fill_value=0)).to_series()


@cache
def first_slots() -> Array:
    """The slot of period 1 of every day, indexed by day number."""
    return _first_slots().to_numpy()


def slot_range(first: date, last: date) -> range:
    return range(first_slots()[day_number(first)], first_slots()[day_number(last) + 1])


def date_of(slot: int) -> date:
    return date.fromordinal(_EPOCH.toordinal() + int(np.searchsorted(first_slots(), slot, side="right")) - 1)


def slot_of(day: pl.Expr, period: pl.Expr | int = 1) -> pl.Expr:
    """The slot of a period of each day."""
    return pl.lit(_first_slots()).gather(day.cast(pl.Int32)).cast(pl.Int64) + period - 1


def slot_after(day: pl.Expr) -> pl.Expr:
    """The slot that follows each day's last period."""
    return slot_of(day.cast(pl.Int32) + 1)


def dates_of(slots: pl.Series) -> pl.Series:
    """`date_of`, for many slots at once."""
    return pl.Series(first_slots().searchsorted(slots.to_numpy(), side="right") - 1, dtype=pl.Int32).cast(pl.Date)


def end_slot() -> pl.Expr:
    """The slot that follows each span's last reading."""
    return (pl.col("first_slot") + pl.col("periods")).alias("end_slot")


def row_offset() -> pl.Expr:
    """For each of a block's spans, what to add to one of its slots to give that reading's row in `values`."""
    return pl.col("periods").cum_sum() - pl.col("periods") - pl.col("first_slot")


def consecutive(starts: Array, lengths: Array) -> Array:
    """start, start + 1, ... for each span, one after another."""
    positions = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    positions += np.arange(len(positions))
    return positions


@dataclass(frozen=True)
class Block:
    """The stored rows of one half-hourly table from `first` to `last`, sorted by series and then slot."""

    first: date
    last: date
    spans: pl.DataFrame  # The series columns, first_slot, periods and peak (the span's highest reading).
    values: pl.DataFrame  # One row for each reading, in the order of the spans.

    def extents(self) -> tuple[Array, Array]:
        """Each span's first place among the periods from `first` to `last`, and its length."""
        starts = self.spans["first_slot"].to_numpy() - slot_range(self.first, self.last).start
        return starts, self.spans["periods"].to_numpy()

    @property
    def series(self) -> list[str]:
        return [name for name in self.spans.columns if name not in ("first_slot", "periods", "peak")]

    def offsets(self) -> Array:
        """Each row's place among those periods."""
        return consecutive(*self.extents())

    def rows(self) -> pl.DataFrame:
        """The block as an ordinary table."""
        starts, lengths = self.extents()
        periods = [
            pl.Series(column.name, _end_to_end(column.to_physical().to_numpy(), starts, lengths)).cast(column.dtype)
            for column in calendar.periods(self.first, self.last)
        ]
        series = [_repeated(self.spans[name], lengths) for name in self.series]
        return pl.DataFrame([*series, *periods, *self.values])


def _repeated(column: pl.Series, lengths: Array) -> pl.Series:
    if column.dtype == pl.String:
        return column.gather(pl.Series(np.repeat(np.arange(len(column), dtype=np.uint32), lengths)))
    repeated = pl.Series(column.name, np.repeat(column.to_physical().to_numpy(), lengths))
    return repeated.cat.to(column.dtype) if column.dtype == pl.Enum else repeated


def _end_to_end(values: Array, starts: Array, lengths: Array) -> Array:
    """A slice of `values` for each span. Long ones are quicker to copy whole than to gather."""
    if lengths.sum() <= LONG_SPAN * len(lengths):
        return values.take(consecutive(starts, lengths))
    return np.concatenate([values[start:end] for start, end in zip(starts, starts + lengths, strict=True)])
