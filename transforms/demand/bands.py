"""Which residual band a single site is in, on each day of the year."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_count
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.transforms.demand.sites import connected
from tnuos.transforms.measures import FULL_SHARE

_UNMEASURED = pl.DataFrame(schema={"party_id": pl.String, "year_covered": pl.Float64, "measured_mwh": pl.Float64})


def measured_consumption(volumes: pl.DataFrame) -> pl.DataFrame:
    """Each party's measured_mwh, and the share of the year that it covers."""
    return volumes.group_by("party_id").agg(pl.first("year_covered"), measured_mwh=pl.sum("annual_mwh"))


def banded_sites(
    sites: pl.DataFrame, measured: pl.DataFrame | None, thresholds: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """Each row of a Final Demand site that holds in the year, with its days and its band. A stated band wins.

    HV and EHV sites, and LV sites with an agreed capacity, go by that capacity; the rest by consumption. That is
    measured where a site does not give it, but only from a whole year; or, for an unmetered one, from all its days. An
    unmetered site pays on its days' share of a year's consumption. The band is null where its size is not known.
    """
    voltage, stated, days = pl.col("voltage"), pl.col("band").is_not_null(), pl.col("site_days")
    unmetered = pl.when(stated).then(pl.col("band") == UNMETERED).otherwise(voltage == "unmetered")
    by_capacity = ~unmetered & (
        voltage.is_in(["hv", "ehv"]) | ((voltage == "lv") & (pl.col("capacity_kva").fill_null(0) > 0))
    )
    due = pl.when(unmetered).then(days.sum().over("party_id") / year.days).otherwise(1.0)
    metered = pl.when(pl.col("year_covered") >= FULL_SHARE * due).then(pl.col("measured_mwh") / due)
    size_decides = unmetered | (~stated & (voltage != "domestic"))
    sized = (
        connected(sites, year)
        .with_columns(site_days=day_count(pl.col("first_day"), pl.col("last_day")).cast(pl.Float64))
        .join(_UNMEASURED if measured is None else measured, "party_id", "left")
        .with_columns(
            measure=pl.when(by_capacity).then(pl.lit("capacity_kva")).otherwise(pl.lit("annual_mwh")),
            size=pl.when(by_capacity).then("capacity_kva").otherwise(pl.coalesce("annual_mwh", metered)),
            on_readings=size_decides & ~by_capacity & pl.col("annual_mwh").is_null() & metered.is_not_null(),
        )
        .filter("final_demand")
        .with_row_index("place")
    )
    size = pl.col("size")
    by_size = (
        sized.drop("band")
        .join(thresholds, on=["voltage", "measure"])
        .filter(size > pl.col("lower").fill_null(-1), size <= pl.col("upper").fill_null(float("inf")))
        .select("place", by_size="band")
    )
    of_size = pl.format("sites: {}, {} {}", voltage, "measure", size.round(3).cast(pl.String).fill_null("not needed"))
    return (
        sized.join(by_size, on="place", how="left")
        .sort("party_id", "first_day")
        .select(
            "party_id",
            "site_days",
            "first_day",
            "last_day",
            "on_readings",
            "voltage",
            by_thresholds=size_decides & ~unmetered,
            band=pl.when(unmetered)
            .then(pl.when(size.is_not_null()).then(pl.lit(UNMETERED)))
            .otherwise(pl.coalesce("band", pl.when(voltage == "domestic").then(pl.lit("Domestic")), "by_size")),
            unmetered_mwh=pl.when(unmetered).then(size * (days / year.days)),
            basis=pl.when(stated & ~unmetered).then(pl.lit("sites: as stated")).otherwise(of_size)
            + pl.when("on_readings").then(pl.lit(" (metered)")).otherwise(pl.lit("")),
        )
    )


def moved_bands(now: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """The sites whose size now puts them in a different band at the same voltage. `was` is the earlier band."""
    before = pl.concat([earlier, now]).drop_nulls("band").sort("first_day")
    is_stated = ~pl.col("by_thresholds")
    # The latest stated band stands; or else the first that its size gave.
    ranked = now.filter("by_thresholds").join(before, ["party_id", "voltage"], suffix="_before", maintain_order="right")
    standing = (
        ranked.filter(pl.col("first_day_before") < pl.col("first_day"))
        .with_columns(by_thresholds="by_thresholds_before")
        .group_by("party_id", "first_day", "band")
        .agg(was=pl.coalesce(pl.col("band_before").filter(is_stated).last(), pl.first("band_before")))
    )
    return standing.filter(pl.col("band") != pl.col("was")).sort("first_day").unique(["party_id", "band"], keep="first")


def stated_against_voltage(sites: pl.DataFrame) -> pl.DataFrame:
    """The rows of `sites` whose stated band belongs to a different voltage."""
    kinds = {"Domestic": "domestic", "LV": "lv", "HV": "hv", "EHV": "ehv", "T": "transmission", UNMETERED: "unmetered"}
    of_band = pl.col("band").str.extract("^([A-Za-z]+)").replace(kinds)
    return sites.filter(of_band != pl.col("voltage"))
