"""The least and the most that a station could have generated: in the ALF years, and at its winter peaks."""

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS, ChargingYear
from tnuos.transforms.generation.fleet import Fleet
from tnuos.transforms.generation.load_factors import YEARS_AVERAGED
from tnuos.transforms.peaks import CLEAR_DAYS, OWNER, PEAKS
from tnuos.transforms.plausibility import STORAGE
from tnuos.transforms.ranges.spreads import spread

_OF_STATION = pl.col("bmu_id").is_null()
_STATION_YEAR = ("station_id", "data_year")


def output_bounds(fleet: Fleet, units: pl.DataFrame) -> pl.DataFrame:
    """The fleet's `yearly_output` as if no period were missing, with its low_mwh and high_mwh, and if those are `hard`.

    A missing reading lies between nothing and the unit's capacity; a storage unit may instead have offset the others.
    A year that has no data at all, where a generic ALF stands in, has the spread of real stations' load factors. One
    that is projected has the spread of their changes from year to year.
    """
    sizes = units.group_by(OWNER).agg(pl.last("technology"), unit_mw=pl.max("installed_capacity_mw"))
    whole = pl.col("data_year").replace_strict({str(year): year.periods for year in fleet.winter.year.alf_years})
    hours, output = pl.col("due") * PERIOD_HOURS, pl.col("output_mwh")
    rows = (
        fleet.output.join(fleet.stations.select("station_id", main="technology"), "station_id")
        .join(sizes, OWNER, "left")
        .with_columns(pl.coalesce("technology", "main"))
        .join(fleet.generic_alfs.select("technology", generic="alf"), "technology", "left")
    )
    lacking = pl.col("due") + pl.col("periods") - pl.col("metered_periods") - pl.col("fpn_periods")
    unit_room = lacking * PERIOD_HOURS * pl.max_horizontal("unit_mw", pl.col("due_mtec_mwh") / hours)
    unit_room = pl.when(~_OF_STATION).then(unit_room).otherwise(0.0)
    offsets = pl.col("technology").is_in(STORAGE) & (pl.count("bmu_id").over(_STATION_YEAR) > 1)
    room = pl.when(_OF_STATION).then(unit_room.sum().over(_STATION_YEAR)).otherwise(unit_room)
    offset = pl.when(_OF_STATION).then((unit_room * offsets).sum().over(_STATION_YEAR)).otherwise(0.0)

    capacity = pl.when(_OF_STATION).then("due_tec_mwh").otherwise(pl.col("unit_mw") * hours)
    measured = pl.when("full_year").then(output / capacity)
    least, most = load_factors(measured.min().over(OWNER), measured.max().over(OWNER))
    too_few = (pl.col("full_year") & _OF_STATION).sum().over("station_id") < YEARS_AVERAGED
    blank = too_few & (pl.sum("periods").over(_STATION_YEAR) == 0) & least.is_not_null()
    fall, rise = spread("yearly_change", pl.col("technology"))

    def bound(factor: pl.Expr, change: pl.Expr, of_gaps: pl.Expr) -> pl.Expr:
        mwh = pl.when(blank).then(factor * capacity).when("projected").then(output + change * capacity)
        return mwh.otherwise(output + of_gaps).clip(0, pl.max_horizontal(output, "due_tec_mwh"))

    return rows.with_columns(
        low_mwh=bound(least, fall, -offset),
        high_mwh=bound(most, rise, room),
        hard=~blank & ~pl.col("projected"),
        capacity_mwh="due_tec_mwh",
        mtec_mwh="due_mtec_mwh",
        periods="due",
        coverage=pl.col("due") / whole,
        full_year=pl.col("due") == whole,
    )


def load_factors(least: pl.Expr, most: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Real stations' spread, and the same spread about the generic ALF, which counts curtailed output and newer plant.

    It is widened to take in `least` and `most`. The low end is null for a technology that has no spread.
    """
    low, high = spread("load_factor", pl.col("technology"))
    shift = pl.col("generic") - (low + high) / 2
    return (
        pl.when(low.is_not_null()).then(pl.min_horizontal(low, low + shift, least)),
        pl.max_horizontal(high, high + shift, most),
    )


def generic_share(output: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """How much of each station's ALF would be generic even with no reading missing."""
    years_held = pl.sum("due") / year.periods
    return output.filter(_OF_STATION).group_by("station_id").agg(share=(1 - years_held / YEARS_AVERAGED).clip(0))


def peak_bounds(fleet: Fleet) -> pl.DataFrame:
    """The low_mw and high_mw of each station's mean winter peak. They are 0 and TEC until its winter is over.

    A missing reading could be a peak, and so change which days are clear of it. Each peak rules out 21 days at most,
    so the second is at least the 22nd highest day, and the third the 43rd. Days that may have gaps are passed over.
    """
    gaps, tec = pl.col("winter_gap_periods"), pl.col("tec_mw")
    days = fleet.winter.daily_peaks.filter(_OF_STATION).join(fleet.stations, "station_id")
    mw, place = pl.col("metered_mw").clip(0, tec), pl.col("metered_mw").rank("ordinal", descending=True) - 1
    surely = pl.any_horizontal(place == gaps + before * (2 * CLEAR_DAYS + 1) for before in range(PEAKS))
    read = days.group_by("station_id").agg(least=mw.filter(surely).sum() / PEAKS, highest=mw.max())
    unread = gaps.clip(0, PEAKS) / PEAKS
    measured, whole = pl.col("peak_mw").is_not_null(), pl.col("peak_mw").is_not_null() & (gaps == 0)
    most = pl.when(measured).then(unread * tec + (1 - unread) * pl.col("highest")).otherwise(tec)
    return fleet.stations.join(read, "station_id", "left").select(
        "station_id",
        low_mw=pl.when(whole).then("peak_mw").when(measured).then("least").otherwise(0.0),
        high_mw=pl.when(whole).then("peak_mw").otherwise(most),
    )
