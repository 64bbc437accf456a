"""The winter that a negative tariff is reconciled to (CUSC 14.18.13)."""

from dataclasses import dataclass

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.transforms import peaks
from tnuos.transforms.generation.capacity import periods_of
from tnuos.transforms.measures import FULL_SHARE
from tnuos.transforms.peaks import OWNER


@dataclass(frozen=True)
class Winter:
    year: ChargingYear
    daily_peaks: pl.DataFrame  # Of the stations whose winter is over, and of their units.
    # Each station's winter_over; the winter_gap_periods that its units lack; and winter_complete, when each has 98%.
    stations: pl.DataFrame
    profile: pl.DataFrame | None = None  # Of the winter's metering, by unit and month.

    def peaks(self, stations: pl.DataFrame, spacing: str, *, of_units: bool = False) -> pl.DataFrame:
        days = self.daily_peaks if of_units else self.daily_peaks.filter(pl.col("bmu_id").is_null())
        return peaks.winter_peaks(days, stations, self.year, spacing)


def winter(
    metered_days: pl.DataFrame,
    stretches: pl.DataFrame,
    units: pl.DataFrame,
    year: ChargingYear,
    *,
    metered_to_end: bool,
    triads_published: bool,
) -> Winter:
    """The winter's daily peaks, and for each station whether its winter is over and its metering complete.

    No day counts until the winter is over, because a later one could still be a peak. It is over once the store's
    metering reaches the end of February or, for a station that lacks no reading, once the Triads are published. A
    station with no TEC all winter has nothing to wait for.

    A day on which a station had no TEC, or a unit did not exist, then counts as 0.
    """
    due = stretches.select(*OWNER, due=periods_of()).group_by(OWNER).sum()
    read = metered_days.group_by(OWNER).agg(read=pl.sum("periods"))
    by_unit = units.select(OWNER).join(due, on=OWNER, how="left").join(read, on=OWNER, how="left").fill_null(0)
    stations = by_unit.group_by("station_id").agg(
        winter_gap_periods=(pl.col("due") - pl.col("read")).sum(),
        none_due=pl.sum("due") == 0,
        winter_complete=(pl.col("read") >= FULL_SHARE * pl.col("due")).all(),
    )
    stations = stations.with_columns(
        winter_over=((pl.col("winter_gap_periods") == 0) & triads_published) | pl.col("none_due") | metered_to_end
    ).drop("none_due")
    over = stations.filter("winter_over").select("station_id")
    dates = pl.date_range(*year.winter, eager=True).to_frame("settlement_date")
    partly = by_unit.join(over, on="station_id").filter(pl.col("due") < 48 * dates.height).select(OWNER).sort(OWNER)
    days = pl.concat([metered_days.join(over, on="station_id", how="semi"), _idle_days(partly, stretches, dates)])
    return Winter(year, days, stations.sort("station_id"))


def _idle_days(units: pl.DataFrame, stretches: pl.DataFrame, dates: pl.DataFrame) -> pl.DataFrame:
    """A peak of 0 on each day that no stretch covers, for these units and their stations."""
    active = (
        stretches.join(units, on="station_id", how="semi")
        .select(*OWNER, settlement_date=pl.date_ranges("first_day", "last_day"))
        .explode("settlement_date")
    )
    stations = units.select("station_id", bmu_id=pl.lit(None, pl.String)).unique(maintain_order=True)
    return pl.concat(
        owners.join(dates, how="cross").join(active, on=[*key, "settlement_date"], how="anti")
        for owners, key in ((units, OWNER), (stations, ["station_id"]))
    ).with_columns(settlement_period=pl.lit(1, pl.Int32), metered_mw=0.0, periods=pl.lit(0, pl.Int32))
