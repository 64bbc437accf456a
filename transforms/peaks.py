"""Three peaks, ten clear days apart: the rule behind both Triads and negative generation tariffs."""

from collections.abc import Sequence

import polars as pl

from tnuos.schemas.calendar import ChargingYear, bank_holidays
from tnuos.schemas.tables import PERIOD

PEAKS = 3
CLEAR_DAYS = 10
OWNER = ["station_id", "bmu_id"]


def spaced_peaks(readings: pl.DataFrame, value: str, by: Sequence[str], counted_days: pl.DataFrame) -> pl.DataFrame:
    """The highest reading, then the highest ten clear days from it, then the highest ten clear days from both.

    Ties go to the earlier period. `counted_days` comes from `winter_days`. A group may yield fewer than three.
    """
    if readings.is_empty():
        return readings
    group = pl.struct(by).rle_id() if by else pl.lit(0)
    left = (
        readings.join(counted_days, on="settlement_date", maintain_order="left")
        .sort(*by, *PERIOD)
        .with_columns(group=group)
    )
    chosen = []
    for _ in range(PEAKS):
        best = left.filter(pl.col(value) == pl.col(value).max().over("group")).unique("group", keep="first")
        chosen.append(best)
        taken = best.select("group", peak_before="before", peak_through="through")
        clear = pl.max_horizontal(pl.col("before") - pl.col("peak_through"), pl.col("peak_before") - pl.col("through"))
        left = left.join(taken, on="group", maintain_order="left").filter(clear >= CLEAR_DAYS).select(left.columns)
    return pl.concat(chosen).sort("group", "settlement_date").select(readings.columns)


def winter_days(year: ChargingYear, spacing: str = "calendar") -> pl.DataFrame:
    """Each winter date, with how many days count `before` it and `through` it: all, or only `business` days."""
    day = pl.col("settlement_date")
    counts = day.is_not_null()
    if spacing == "business":
        counts = (day.dt.weekday() <= 5) & ~day.is_in(bank_holidays(year.start, year.start + 1))
    counted = counts.cast(pl.Int32)
    dates = pl.date_range(*year.winter, eager=True).to_frame("settlement_date")
    return dates.with_columns(before=counted.cum_sum() - counted, through=counted.cum_sum())


def winter_peaks(daily_peaks: pl.DataFrame, stations: pl.DataFrame, year: ChargingYear, spacing: str) -> pl.DataFrame:
    """The three metered peaks of each station or unit, each held between 0 and the station's TEC (CUSC 14.18.13)."""
    days = daily_peaks.join(stations.select("station_id", "tec_mw"), on="station_id")
    return (
        spaced_peaks(
            days, "metered_mw", OWNER, winter_days(year, spacing if days.height else "calendar")
        )  # Holidays load slowly.
        .filter(pl.len().over(OWNER) == PEAKS)
        .with_columns(spacing=pl.lit(spacing), capped_mw=pl.col("metered_mw").clip(0, pl.col("tec_mw")))
    )


def peak_capacity(peaks: pl.DataFrame) -> pl.DataFrame:
    return peaks.group_by(OWNER, maintain_order=True).agg(peak_mw=pl.col("capped_mw").mean())
