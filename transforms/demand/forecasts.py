"""A party's own forecasts of its year, as volumes that can be charged."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_count
from tnuos.transforms.demand.sites import connected, mean_loss_factors
from tnuos.transforms.demand.volumes import demand_zone
from tnuos.transforms.measures import KW_PER_MW, KWH_PER_MWH

LEAST = 7 * 48  # The fewest readings that an estimate can go on.
_FIGURES = ("hh_triad_kw", "embedded_export_kw", "nhh_evening_kwh")
_SERIES = ["party_id", "demand_zone", "demand_class"]


def in_force(forecasts: pl.DataFrame, month: date) -> pl.DataFrame:
    """Each party's latest figures for each zone in a month. A revision that leaves one empty keeps the earlier one."""
    made = forecasts.filter(pl.col("from_month").fill_null(month) <= month).sort("from_month")
    return made.group_by("party_id", "demand_zone").agg(pl.col(_FIGURES).drop_nulls().last())


def as_volumes(forecasts: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """A row for HH demand and one for NHH, where the forecast has them. A site's is of its meters, so it gains losses.

    A site that is Final Demand for part of the year has a row for each part, shared by days. A forecast gives no other
    energy, so that is null.
    """
    days = (
        connected(sites, year)
        .group_by("party_id", "final_demand")
        .agg(days=day_count(pl.col("first_day"), pl.col("last_day")).sum())
    )
    shares = days.with_columns(share=pl.col("days") / pl.sum("days").over("party_id"))
    rows = mean_loss_factors(forecasts, sites, year).join(shares, "party_id", "left")
    rows = rows.with_columns(pl.col(_FIGURES) * pl.col("share").fill_null(1.0))
    party = ("party_id", "demand_zone", pl.col("final_demand").fill_null(True), "line_loss_factor")
    hh = rows.filter(pl.coalesce("hh_triad_kw", "embedded_export_kw").is_not_null()).select(
        *party,
        demand_class=pl.lit("hh"),
        triad_mw=pl.col("hh_triad_kw").fill_null(0.0) / KW_PER_MW * pl.col("triad_factor"),
        triad_export_mw=pl.col("embedded_export_kw").fill_null(0.0) / KW_PER_MW * pl.col("triad_factor"),
    )
    nhh = rows.drop_nulls("nhh_evening_kwh").select(
        *party,
        demand_class=pl.lit("nhh"),
        triad_export_mw=0.0,
        evening_mwh=pl.col("nhh_evening_kwh") / KWH_PER_MWH * pl.col("line_loss_factor"),
    )
    return pl.concat([hh, nhh], how="diagonal").sort(*_SERIES, "final_demand")


def is_nil() -> pl.Expr:
    """A forecast of 0 says that there is no such demand."""
    return pl.sum_horizontal("triad_mw", "triad_export_mw", "evening_mwh") == 0


def unread(forecast: pl.DataFrame, supplies: pl.DataFrame, measured: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The forecast volumes that are charged in place of readings.

    A supplier's forecast is used for each series that has no readings, and a site's only if the whole site has none.
    Under a week's readings count as none, unless they reach the end of the supply's year or the forecast is 0.
    """
    few = (pl.col("periods") < LEAST) & (pl.col("end_slot") < pl.col("due_slot"))
    begun = supplies.with_columns(demand_zone()).filter(few.all().over("party_id", "gsp_group", "demand_class"))
    measured = measured.join(begun.join(forecast.filter(~is_nil()), _SERIES, "semi"), _SERIES, "anti")
    return forecast.join(measured, _SERIES, "anti").join(measured.join(sites, "party_id", "semi"), "party_id", "anti")


def not_forecast(series: pl.DataFrame, forecast: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The series that no forecast replaces. A site's forecast replaces all of that site's series."""
    return series.join(forecast.join(sites, "party_id", "semi"), "party_id", "anti").join(forecast, _SERIES, "anti")


def with_energies(volumes: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """Forecast volumes with the energies that CMP440 charges, estimated from the ratios in the zone's bases."""

    def scaled(volume: str, energy: str, base: str) -> pl.Expr:
        return pl.col(volume) * pl.col(energy) / pl.when(pl.col(base) > 0).then(base)

    hh = pl.col("demand_class") == "hh"
    annual = (
        pl.when(hh)
        .then(scaled("triad_mw", "hh_annual_mwh", "hh_triad_mw"))
        .otherwise(scaled("evening_mwh", "nhh_annual_mwh", "nhh_evening_mwh"))
    )
    return volumes.join(bases.drop("basis"), "demand_zone", "left", maintain_order="left").select(
        *(name for name in volumes.columns if name != "evening_mwh"),
        evening_mwh=pl.when(hh).then(scaled("triad_mw", "hh_evening_mwh", "hh_triad_mw")).otherwise("evening_mwh"),
        annual_mwh=annual / pl.col("line_loss_factor"),
        annual_export_mwh=pl.lit(None, pl.Float64),
        triad_periods=pl.lit(0, pl.Int32),
        coverage=0.0,
    )
