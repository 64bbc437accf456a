"""A supplier's site days: for the year or month by month, and in all zones or zone by zone."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_count

_AMOUNTS = ("site_days", "unmetered_mwh")
_SERIES = ["party_id", "demand_zone"]


def is_outranked() -> pl.Expr:
    """Whether a finer row overlaps this one: rows by month replace a yearly one, and rows by zone a national one."""
    month, zone = pl.col("month"), pl.col("demand_zone")
    band = ("party_id", "band")
    months_in_zone, months_of_all = (
        month.count().over(*band, zone) > 0,
        month.filter(zone.is_null()).count().over(band) > 0,
    )
    months_anywhere = zone.is_null() & (month.count().over(band) > 0)
    return (month.is_null() & (months_in_zone | months_of_all | months_anywhere)) | (
        zone.is_null() & (zone.count().over(*band, month) > 0)
    )


def with_days(counts: pl.DataFrame) -> pl.DataFrame:
    return counts.with_columns(first_day="month", last_day=pl.col("month").dt.month_end())


def _latest_month() -> pl.Expr:
    """The latest month that a party has counts for in the zone.

    Counts by zone and counts for all zones replace each other, so a later month of either kind counts.
    """
    month, zoned = pl.col("month"), pl.col("demand_zone").is_not_null()
    other_kind = (
        pl.when(zoned)
        .then(month.filter(~zoned).max().over("party_id", "band"))
        .otherwise(month.filter(zoned).max().over("party_id", "band"))
    )
    return pl.max_horizontal(month.max().over(_SERIES), other_kind)


def days_left(counts: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The latest month's count of sites in each band, for the days of the year after that month."""
    month = pl.col("month")
    latest = counts.filter(month == _latest_month(), month < year.months[-1])
    rest = latest.with_columns(first_day=month.dt.offset_by("1mo"), last_day=year.last_day)
    share = day_count(pl.col("first_day"), pl.col("last_day")) / month.dt.days_in_month()
    return rest.with_columns(pl.col(_AMOUNTS) * share)


def as_known_in(counts: pl.DataFrame, month: date, year: ChargingYear) -> pl.DataFrame:
    """The whole year's site days as an invoice takes them: those up to its month, and the latest count after that."""
    so_far = counts.filter(pl.col("month").fill_null(month) <= month)
    return pl.concat([with_days(so_far), days_left(so_far, year)])


def missing_months(counts: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The months that lack a count, for each party and zone that has counts by month."""
    monthly = counts.drop_nulls("month")
    due = monthly.select(_SERIES).unique().join(pl.DataFrame({"month": year.months}), how="cross")
    lacking = due.join(monthly, [*_SERIES, "month"], "anti", nulls_equal=True)
    zoned = pl.col("demand_zone").is_not_null().alias("zoned")
    of_other_kind = monthly.select("party_id", "month", ~zoned)
    return (
        lacking.with_columns(zoned).join(of_other_kind, ["party_id", "month", "zoned"], "anti").sort(*_SERIES, "month")
    )
