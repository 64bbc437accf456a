"""Readings on a grid of units by periods, where metering meets FPNs without a join.

A unit counts only in its `unit_stretches`: while it exists and its station holds TEC.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import LONG_SPAN, Array, Block, consecutive, day_number, row_offset, slot_range
from tnuos.transforms.peaks import OWNER

_STRIP_CELLS = 700_000  # Smaller strips use the cache better, but make threads wait for one another.


@dataclass(frozen=True)
class Placed:
    """Some of a block's readings. Each span has its `row` of the grid, its `column` and its `source` in `values`."""

    values: Array
    row: Array
    column: Array
    source: Array
    periods: Array

    def copy_to(self, readings: Array, present: Array, rows: slice) -> None:
        own = slice(*self.row.searchsorted([rows.start, rows.stop]))
        if own.start == own.stop:
            return
        cell = (self.row[own] - rows.start) * readings.shape[1] + self.column[own]
        cell, source, lengths = _joined_up(cell, self.source[own], self.periods[own])
        flat, marks = readings.ravel(), present.ravel()
        long = lengths >= LONG_SPAN
        for at, start, length in zip(cell[long].tolist(), source[long].tolist(), lengths[long].tolist(), strict=True):
            flat[at : at + length], marks[at : at + length] = self.values[start : start + length], True
        cells = consecutive(cell[~long], lengths[~long])
        flat[cells], marks[cells] = self.values[consecutive(source[~long], lengths[~long])], True


def _joined_up(cell: Array, source: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """Spans that follow one another both in the grid and in the values, as whole months do, are copied as one."""
    follows = (np.diff(cell) == lengths[:-1]) & (np.diff(source) == lengths[:-1])
    firsts = np.flatnonzero(np.append(True, ~follows))
    return cell[firsts], source[firsts], np.add.reduceat(lengths, firsts)


def _in_chunks(values: pl.Series, row: Array, column: Array, source: Array, periods: Array) -> Iterator[Placed]:
    """Parquet is decoded a row group at a time. Cutting the spans to fit is much faster than joining those up."""
    start, ends = 0, source + periods
    for chunk in values.get_chunks():
        stop = start + len(chunk)
        own = np.flatnonzero((source < stop) & (ends > start))
        first, last = np.maximum(source[own], start), np.minimum(ends[own], stop)
        yield Placed(chunk.to_numpy(), row[own], column[own] + first - source[own], first - start, last - first)
        start = stop


class Grids:
    """The rows and days of the grids from `first` to `last`. A station's units are on neighbouring rows."""

    def __init__(self, stretches: pl.DataFrame, first: date, last: date) -> None:
        self.first, self.slots, stretches = first, slot_range(first, last), calendar.within(stretches, first, last)
        self.units = stretches.select(OWNER).unique().sort(OWNER, nulls_last=True)
        self.stations = self.units.unique("station_id", maintain_order=True).with_columns(
            bmu_id=pl.lit(None, pl.String)
        )
        self.every_row = slice(0, self.units.height)
        self.lengths = calendar.days(first, last)["periods"].to_numpy()
        self._starts_station = self.units["station_id"].is_first_distinct().to_numpy()
        self._rows = self.units.with_columns(row=pl.int_range(pl.len()))
        self._stretches = stretches.join(self._rows, on=OWNER, nulls_equal=True)
        self.tec_mw = self.by_day("tec_mw")

    def by_day(self, column: str) -> Array:
        """A column of the stretches, by unit and day; 0 on a day that none covers."""
        days = len(self.lengths)
        row, first, last = (self._stretches[name].to_physical().to_numpy() for name in ("row", "first_day", "last_day"))
        values, lengths = np.zeros(self.units.height * days), last - first + 1
        cells = consecutive(row * days + first - day_number(self.first), lengths)
        values[cells] = np.repeat(self._stretches[column].to_numpy(), lengths)
        return values.reshape(self.units.height, days)

    def strips(self) -> Iterator[slice]:
        """The rows, a few whole stations at a time. There is always a strip, if only an empty one."""
        starts = np.flatnonzero(self._starts_station)
        strip_of = starts * len(self.slots) // _STRIP_CELLS
        ends = [0, *starts[1:][np.diff(strip_of) > 0].tolist(), self.units.height]
        return (slice(*rows) for rows in pairwise(ends))

    def placed(self, blocks: Sequence[Block]) -> list[Placed]:
        """Where each block's first value column goes."""
        found: list[Placed] = []
        for block in blocks if self.units.height else ():
            spans = block.spans.with_columns(
                column=pl.col("first_slot") - self.slots.start, source=row_offset() + pl.col("first_slot")
            )
            spans = self._rows.join(spans, on="bmu_id", maintain_order="left")
            places = (spans[name].to_numpy() for name in ("row", "column", "source", "periods"))
            found += _in_chunks(block.values.to_series(), *places)
        return found

    def all_readings(self, blocks: Sequence[Placed], rows: slice) -> tuple[Array, Array]:
        """The readings of these rows by period (0 where there is none), and where there is one."""
        shape = rows.stop - rows.start, len(self.slots)
        readings, present = np.zeros(shape), np.zeros(shape, dtype=bool)
        for block in blocks:
            block.copy_to(readings, present, rows)
        return readings, present

    def counted_readings(self, blocks: Sequence[Placed], rows: slice) -> tuple[Array, Array]:
        """`all_readings`, less those outside the units' stretches."""
        (readings, present), tec_mw = self.all_readings(blocks, rows), self.tec_mw[rows]
        partly = np.flatnonzero((tec_mw == 0).any(axis=1))
        counts = np.repeat(tec_mw[partly] > 0, self.lengths, axis=1)
        readings[partly] *= counts
        present[partly] &= counts
        return readings, present

    def by_station(self, grid: Array, rows: slice, add: np.ufunc = np.add) -> Array:
        """Add up each station's rows (for booleans, "or" them): all the first units, then all the second, and so on."""
        starts = np.flatnonzero(self._starts_station[rows])
        sums, units = grid[starts], np.diff(starts, append=len(grid))
        for place in range(1, units.max(initial=0)):
            more = np.flatnonzero(units > place)
            if len(more) == len(sums):
                add(sums, grid[starts + place], out=sums)
            else:
                sums[more] = add(sums[more], grid[starts[more] + place])
        return sums

    def periods_by_day(self, present: Array) -> Array:
        return np.add.reduceat(present.view(np.uint8), np.cumsum(self.lengths) - self.lengths, axis=1, dtype=np.uint8)
