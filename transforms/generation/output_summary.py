"""The one pass over half-hourly generation: metering and FPNs, reduced to a row for each station and unit.

Readings are placed on a grid of units by periods, so metering meets FPNs without a join. A station's own row has no
bmu_id. A unit counts only in its `unit_stretches`: while it exists and its station holds TEC.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Array, Block, consecutive, day_number, row_offset, slot_range
from tnuos.transforms.generation.capacity import units_between, within
from tnuos.transforms.peaks import OWNER

_LONG_SPAN = 200  # From about this many periods, one copy is faster than placing each reading.
NO_PEAKS = pl.DataFrame(
    schema={
        "station_id": pl.String,
        "bmu_id": pl.String,
        "settlement_date": pl.Date,
        "settlement_period": pl.Int32,
        "metered_mw": pl.Float64,
        "periods": pl.Int32,
    }
)


class _Grids:
    """The rows and days of the grids from `first` to `last`."""

    def __init__(self, stretches: pl.DataFrame, first: date, last: date) -> None:
        self.first, self.slots, self.stretches = first, slot_range(first, last), within(stretches, first, last)
        self.units = self.stretches.select(OWNER).unique().sort(OWNER, nulls_last=True)
        self.stations = self.units.unique("station_id", maintain_order=True).with_columns(
            bmu_id=pl.lit(None, pl.String)
        )
        self.station_of = self.units["station_id"].rle_id().to_numpy()
        self.lengths = calendar.days(first, last)["periods"].to_numpy()
        self._placed = self.stretches.join(self.units.with_row_index("row"), on=OWNER, nulls_equal=True)
        self.tec_mw = self.by_day("tec_mw")

    def by_day(self, column: str) -> Array:
        """A column of the stretches, by unit and day; 0 on a day that none covers."""
        days = len(self.lengths)
        row, first, last = (self._placed[name].cast(pl.Int64).to_numpy() for name in ("row", "first_day", "last_day"))
        values, lengths = np.zeros(self.units.height * days), last - first + 1
        cells = consecutive(row * days + first - day_number(self.first), lengths)
        values[cells] = np.repeat(self._placed[column].to_numpy(), lengths)
        return values.reshape(self.units.height, days)

    def grid(self, blocks: Sequence[Block]) -> tuple[Array, Array]:
        """The readings that count, by unit and period (0 where there is none), and where there is one."""
        readings, present = _grid(blocks, self.units, self.slots)
        partly = np.flatnonzero((self.tec_mw == 0).any(axis=1))
        counts = np.repeat(self.tec_mw[partly] > 0, self.lengths, axis=1)
        readings[partly] *= counts
        present[partly] &= counts
        return readings, present

    def by_station(self, grid: Array, add: np.ufunc = np.add) -> Array:
        """Add up each station's rows (for booleans, "or" them). A row at a time needs no copy of the grid."""
        is_first = np.diff(self.station_of, prepend=-1) != 0
        sums = grid[is_first]
        for row, station in zip(np.flatnonzero(~is_first).tolist(), self.station_of[~is_first].tolist(), strict=True):
            own = sums[station : station + 1]
            add(own, grid[row], out=own)
        return sums

    def periods_by_day(self, present: Array) -> Array:
        return np.add.reduceat(present.view(np.uint8), np.cumsum(self.lengths) - self.lengths, axis=1, dtype=np.uint8)


def output_summary(
    metered: Sequence[Block], fpn: Sequence[Block], stretches: pl.DataFrame, first: date, last: date
) -> pl.DataFrame:
    """Sums over the periods that have data (CUSC 14.15.101).

    output_mwh       Σ max(FPN, metered, 0), a station's units being added up first
    unit_output_mwh  the same, taking the maximum unit by unit
    capacity_mwh     Σ 0.5 × TEC
    periods          how many there are
    A unit also has mtec_mwh, Σ 0.5 × MTEC, and the number of its metered_periods and fpn_periods.
    """
    grids = _Grids(stretches, first, last)

    def totals(names: pl.DataFrame, metered_mwh: Array, fpn_mwh: Array, present: Array, **mw: Array) -> pl.DataFrame:
        periods = grids.periods_by_day(present)
        return names.with_columns(
            output_mwh=np.maximum(fpn_mwh, metered_mwh, out=fpn_mwh).clip(min=0, out=fpn_mwh).sum(axis=1),
            periods=periods.sum(axis=1, dtype=np.int64),
            **{name: (periods * by_day).sum(axis=1) * calendar.PERIOD_HOURS for name, by_day in mw.items()},
        )

    (metered_mwh, has_metered), (fpn_mwh, has_fpn) = grids.grid(metered), grids.grid(fpn)
    present = has_metered | has_fpn
    of_stations = totals(
        grids.stations,
        *map(grids.by_station, (metered_mwh, fpn_mwh, present)),
        capacity_mwh=grids.by_station(grids.tec_mw, np.maximum),
    )
    of_units = totals(
        grids.units, metered_mwh, fpn_mwh, present, capacity_mwh=grids.tec_mw, mtec_mwh=grids.by_day("mtec_mw")
    ).with_columns(
        unit_output_mwh="output_mwh",
        metered_periods=grids.periods_by_day(has_metered).sum(axis=1, dtype=np.int64),
        fpn_periods=grids.periods_by_day(has_fpn).sum(axis=1, dtype=np.int64),
    )
    unit_by_unit = grids.by_station(of_units["output_mwh"].to_numpy())
    return pl.concat([of_units, of_stations.with_columns(unit_output_mwh=unit_by_unit)], how="diagonal")


def peak_summary(metered: Sequence[Block], stretches: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each station's and unit's highest metered period of each winter day."""
    grids = _Grids(stretches, first, last)
    mwh, present = grids.grid(metered)
    of_stations = _daily_peaks(grids.stations, grids.by_station(mwh), grids.by_station(present), first)
    return pl.concat([of_stations, _daily_peaks(grids.units, mwh, present, first)])


def unclaimed_output(blocks: Sequence[Block], units: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The BM Units that exported on a day for which `units` has no row."""
    exporting = pl.concat(
        [units["bmu_id"].clear(), *(one.spans["bmu_id"].filter(one.spans["peak"] > 0) for one in blocks)]
    )
    begun, lasting = pl.col("effective_from") <= first, pl.col("effective_to") >= last
    settled = units.filter(begun.fill_null(True), lasting.fill_null(True))["bmu_id"]  # An empty end is an open one.
    doubtful = exporting.filter(~exporting.is_in(settled.implode())).unique().to_frame()
    if doubtful.is_empty():
        return doubtful
    covered = units_between(units, first, last).select("bmu_id", "first_day", "last_day")
    grids = _Grids(covered.join(doubtful, on="bmu_id").with_columns(station_id="bmu_id", tec_mw=1.0), first, last)
    outside = np.repeat(grids.tec_mw == 0, grids.lengths, axis=1)
    exported = ((_grid(blocks, grids.units, grids.slots)[0] > 0) & outside).any(axis=1)
    return doubtful.join(grids.units.filter(~exported), on="bmu_id", how="anti").sort("bmu_id")


def _grid(blocks: Sequence[Block], units: pl.DataFrame, slots: range) -> tuple[Array, Array]:
    width = len(slots)
    readings, present = np.zeros((units.height, width)), np.zeros((units.height, width), dtype=bool)
    rows = units.select("bmu_id", row=pl.int_range(pl.len()))
    for block in blocks if units.height else ():
        values = block.values.to_series().to_numpy()
        spans = block.spans.with_columns(source=row_offset() + pl.col("first_slot")).join(rows, on="bmu_id")
        row, source, first_slot, lengths = (
            spans[name].to_numpy() for name in ("row", "source", "first_slot", "periods")
        )
        cell, long = row * width + first_slot - slots.start, lengths >= _LONG_SPAN
        flat, marks = readings.ravel(), present.ravel()
        for at, start, length in zip(cell[long].tolist(), source[long].tolist(), lengths[long].tolist(), strict=True):
            flat[at : at + length], marks[at : at + length] = values[start : start + length], True
        cells = consecutive(cell[~long], lengths[~long])
        flat[cells], marks[cells] = values[consecutive(source[~long], lengths[~long])], True
    return readings, present


def _daily_peaks(names: pl.DataFrame, metered_mwh: Array, present: Array, first: date) -> pl.DataFrame:
    """Every winter day has 48 periods. Of equal readings, the earlier period is the peak."""
    shape = (names.height, metered_mwh.shape[1] // 48, 48)
    metered_mwh[~present] = -np.inf
    by_day = metered_mwh.reshape(shape)
    periods = present.reshape(shape).sum(axis=2, dtype=np.uint8)
    highest = by_day.argmax(axis=2)
    row, day = np.nonzero(periods)
    return names[row].with_columns(
        settlement_date=pl.Series(day + day_number(first), dtype=pl.Int32).cast(pl.Date),
        settlement_period=pl.Series(highest[row, day] + 1, dtype=pl.Int32),
        metered_mw=by_day[row, day, highest[row, day]] / calendar.PERIOD_HOURS,
        periods=pl.Series(periods[row, day], dtype=pl.Int32),
    )
