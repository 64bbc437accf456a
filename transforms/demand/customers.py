"""Typical customers' bills in every zone, and the strength of each zone's signal."""

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS, TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.transforms.measures import KW_PER_MW, PENCE_PER_POUND
from tnuos.transforms.peaks import PEAKS

_HH, _ALL_YEAR = pl.col("demand_class") == "hh", pl.col("energy_window") == "all"


def customer_bills(
    customers: pl.DataFrame, demand_tariffs: pl.DataFrame, residual_tariffs: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """Each customer as one Final Demand site, connected all year."""
    kwh = pl.when(_ALL_YEAR).then("annual_kwh").otherwise("evening_kwh")
    on_hh = pl.col("hh_gbp_per_kw") * pl.col("triad_kw") + pl.col("hh_p_per_kwh") * kwh / PENCE_PER_POUND
    locational = pl.when(_HH).then(on_hh).otherwise(pl.col("nhh_p_per_kwh") * kwh / PENCE_PER_POUND)
    residual = (
        pl.when(year < TODAYS_RULES_FROM)
        .then(0.0)
        .when(pl.col("band") == UNMETERED)
        .then(pl.col("p_per_kwh") * pl.col("annual_kwh") / PENCE_PER_POUND)
        .otherwise(pl.col("gbp_per_site_day") * year.days)
    )
    return (
        customers.join(demand_tariffs, how="cross")
        .join(residual_tariffs.select("band", "gbp_per_site_day", "p_per_kwh"), on="band", how="left")
        .with_columns(locational_gbp=to_the_penny(locational), residual_gbp=to_the_penny(residual))
        .with_columns(total_gbp=to_the_penny(pl.col("locational_gbp") + pl.col("residual_gbp")))
    )


def demand_signals(demand_tariffs: pl.DataFrame) -> pl.DataFrame:
    """What one more MWh costs within the hours that are charged. The three Triads last an hour and a half."""
    rows = demand_tariffs.join(pl.DataFrame({"demand_class": ["hh", "nhh"]}), how="cross")
    at_triad = _HH & (pl.col("hh_p_per_kwh").fill_null(0) == 0)
    per_kwh = pl.when(_HH).then("hh_p_per_kwh").otherwise("nhh_p_per_kwh") / PENCE_PER_POUND
    return rows.with_columns(
        charged_on=pl.when(at_triad)
        .then(pl.lit("Triads"))
        .when(_ALL_YEAR)
        .then(pl.lit("all hours"))
        .otherwise(pl.lit("4-7pm")),
        gbp_per_mwh=(
            KW_PER_MW * pl.when(at_triad).then(pl.col("hh_gbp_per_kw") / (PEAKS * PERIOD_HOURS)).otherwise(per_kwh)
        ).round(6),
    )
