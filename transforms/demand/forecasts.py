"""A party's own forecasts of its year, as volumes that can be charged."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.transforms.demand.sites import in_winter, mean_loss_factors
from tnuos.transforms.measures import KW_PER_MW, KWH_PER_MWH

_FIGURES = ("hh_triad_kw", "embedded_export_kw", "nhh_evening_kwh")
_SERIES = ["party_id", "demand_zone", "demand_class"]


def in_force(forecasts: pl.DataFrame, month: date) -> pl.DataFrame:
    """Each party's latest figures for each zone in a month. A revision that leaves one empty keeps the earlier one."""
    made = forecasts.filter(pl.col("from_month").fill_null(month) <= month).sort("from_month")
    return made.group_by("party_id", "demand_zone").agg(pl.col(_FIGURES).drop_nulls().last())


def as_volumes(forecasts: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """A row for HH demand and one for NHH, where the forecast has them. A site's is of its meters, so it gains losses.

    A forecast gives no other energy, so that is null.
    """
    rows = mean_loss_factors(forecasts.with_columns(since=year.first_day), sites, year)
    rows = rows.join(in_winter(sites, year).select("party_id", "final_demand"), "party_id", "left")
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
    return pl.concat([hh, nhh], how="diagonal").sort(_SERIES)


def is_nil() -> pl.Expr:
    """A forecast of 0 says that there is no such demand."""
    return pl.sum_horizontal("triad_mw", "triad_export_mw", "evening_mwh") == 0


def unread(forecast: pl.DataFrame, measured: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The volumes that stand in: a supplier's for each series with no readings, and a site's if it has none."""
    read_sites = measured.join(sites, "party_id", "semi")
    return forecast.join(measured, _SERIES, "anti").join(read_sites, "party_id", "anti")


def not_forecast(series: pl.DataFrame, forecast: pl.DataFrame) -> pl.DataFrame:
    """The series that no forecast stands in for. One that stands in for a site does so for all of its series."""
    forecast_site = pl.col("is_site") & pl.col("party_id").is_in(forecast["party_id"].implode())
    return series.filter(~forecast_site).join(forecast, _SERIES, "anti")


def with_energies(volumes: pl.DataFrame, bases: pl.DataFrame) -> pl.DataFrame:
    """With the energies that CMP440 charges and a forecast lacks, in the ratios of the zone's own bases."""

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
