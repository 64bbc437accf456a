"""The one pass over half-hourly generation: metering and FPNs, reduced to a row for each station and unit.

A station's own row has no bmu_id.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Array, Block, day_number
from tnuos.transforms.generation.capacity import units_between
from tnuos.transforms.kernels.grids import Grids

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
    grids = Grids(stretches, first, last)
    readings, notified, mtec_mw = grids.placed(metered), grids.placed(fpn), grids.by_day("mtec_mw")

    def totals(metered_mwh: Array, fpn_mwh: Array, present: Array, **mw: Array) -> dict[str, Array]:
        periods = grids.periods_by_day(present)
        return {
            "output_mwh": np.maximum(fpn_mwh, metered_mwh, out=fpn_mwh).clip(min=0, out=fpn_mwh).sum(axis=1),
            "periods": periods.sum(axis=1, dtype=np.int64),
            **{name: (periods * by_day).sum(axis=1) * calendar.PERIOD_HOURS for name, by_day in mw.items()},
        }

    of_units, of_stations = [], []
    for rows in grids.strips():
        metered_mwh, has_metered = grids.counted_readings(readings, rows)
        fpn_mwh, has_fpn = grids.counted_readings(notified, rows)
        by_unit, tec_mw = (metered_mwh, fpn_mwh, has_metered | has_fpn), grids.tec_mw[rows]
        by_station = [grids.by_station(grid, rows) for grid in by_unit]
        station = totals(*by_station, capacity_mwh=grids.by_station(tec_mw, rows, np.maximum))
        unit = totals(*by_unit, capacity_mwh=tec_mw, mtec_mwh=mtec_mw[rows])
        counts = {
            name: grids.periods_by_day(present).sum(axis=1, dtype=np.int64)
            for name, present in (("metered_periods", has_metered), ("fpn_periods", has_fpn))
        }
        of_units.append(unit | counts | {"unit_output_mwh": unit["output_mwh"]})
        of_stations.append(station | {"unit_output_mwh": grids.by_station(unit["output_mwh"], rows)})
    return pl.concat([_beside(grids.units, of_units), _beside(grids.stations, of_stations)], how="diagonal")


def _beside(names: pl.DataFrame, strips: Sequence[dict[str, Array]]) -> pl.DataFrame:
    return names.hstack([pl.Series(name, np.concatenate([strip[name] for strip in strips])) for name in strips[0]])


def peak_summary(metered: Sequence[Block], stretches: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """Each station's and unit's highest metered period of each winter day."""
    grids = Grids(stretches, first, last)
    rows = grids.every_row
    mwh, present = grids.counted_readings(grids.placed(metered), rows)
    of_stations = _daily_peaks(grids.stations, grids.by_station(mwh, rows), grids.by_station(present, rows), first)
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
    grids = Grids(covered.join(doubtful, on="bmu_id").with_columns(station_id="bmu_id", tec_mw=1.0), first, last)
    outside = np.repeat(grids.tec_mw == 0, grids.lengths, axis=1)
    readings, _ = grids.all_readings(grids.placed(blocks), grids.every_row)
    exported = ((readings > 0) & outside).any(axis=1)
    return doubtful.join(grids.units.filter(~exported), on="bmu_id", how="anti").sort("bmu_id")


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
