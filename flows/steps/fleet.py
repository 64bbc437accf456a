"""The stations that are liable to pay, with everything that their charges turn on."""

import polars as pl

from tnuos.flows.summaries import gathered, output_summaries
from tnuos.flows.workspace import Workspace
from tnuos.schemas.errors import listing
from tnuos.schemas.series import slot_range
from tnuos.transforms import peaks, wider
from tnuos.transforms.capacity import tariff_class
from tnuos.transforms.output_summary import NO_PEAKS
from tnuos.transforms.units import COMPLETE


def classified_stations(work: Workspace) -> pl.DataFrame:
    """Every station with TEC in the year, with its tariff_class, `exemption` and alf."""
    with_units = work.input("tec").join(work.input("units"), on="station_id", how="semi")
    unlisted = with_units.join(work.input("stations"), on="station_id", how="anti")["station_id"].unique().sort()
    if not unlisted.is_empty():
        work.left_out(f"the charge of {listing(unlisted)}", "their rows in stations")
    idle = (
        work.input("stations")
        .join(work.tec, on="station_id", how="anti")
        .join(work.input("units"), on="station_id", how="anti")
    )
    if not idle.is_empty():
        work.left_out(f"the charge of {listing(idle['station_id'])}", "their units and tec")
    return (
        work.stations.with_columns(tariff_class=tariff_class(pl.col("technology")))
        .with_columns(exemption=wider.exemption())
        .join(work.result("alfs").select("station_id", "alf"), on="station_id", how="left", maintain_order="left")
    )


def fleet(work: Workspace, paying: pl.DataFrame) -> tuple[wider.Fleet, pl.DataFrame]:
    """The fleet, and its stations' winter peaks."""
    days = _daily_peaks(work) if paying.height else NO_PEAKS
    own_days = days.filter(pl.col("bmu_id").is_null())
    winter_peaks = peaks.winter_peaks(own_days, paying, work.year, "calendar")
    complete = pl.col("periods").sum() >= COMPLETE * len(slot_range(*work.year.winter))
    stations = (
        paying.join(peaks.peak_capacity(winter_peaks).drop("bmu_id"), on="station_id", how="left")
        .join(own_days.group_by("station_id").agg(winter_complete=complete), on="station_id", how="left")
        .with_columns(pl.col("winter_complete").fill_null(False))
        .sort("station_id")
    )
    generic_alfs = work.input("generic_alfs")
    return wider.Fleet(work.year, work.scenario, stations, work.units, work.output, generic_alfs, days), winter_peaks


def _daily_peaks(work: Workspace) -> pl.DataFrame:
    """Nothing until metering reaches the end of February: a later day could still be a peak."""
    summaries = output_summaries(work, work.year, winter=True)
    days = gathered(work, summaries, "peaks") if summaries else NO_PEAKS
    if days.is_empty() or days["settlement_date"].max() == work.year.winter[1]:
        return days
    return days if work.partitions("metered", work.year.months[-1], work.year.last_day) else NO_PEAKS
