"""Short-term and limited-duration TEC, which have charges of their own."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_count
from tnuos.schemas.rounding import to_the_penny
from tnuos.transforms.generation.capacity import tec_in_year
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.measures import capacity_gbp

SHARE, OVER_DAYS = 0.9, 120
LDTEC_PRICED_DAYS = 17 * 7


def short_term_charges(
    tec: pl.DataFrame, stations: pl.DataFrame, wider_tariffs: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """max(0, the zone's four elements added, with no ALF) × 0.9 × days / 120 per kW, whatever the technology.

    That holds for STTEC, and for the first 17 weeks of LDTEC in a year. Its later days are `unpriced_days`.
    """
    held = pl.concat(
        tec_in_year(tec.filter(product=name), year).with_columns(product=pl.lit(name)) for name in ("sttec", "ldtec")
    )
    days = day_count(pl.col("first_day"), pl.col("last_day"))
    beyond = (days.cum_sum().over("station_id", "product") - LDTEC_PRICED_DAYS).clip(0, days)
    tariff = pl.sum_horizontal(*ELEMENTS, "adjustment_gbp_per_kw").clip(lower_bound=0)
    per_kw = tariff * SHARE * (pl.col("days") - pl.col("unpriced_days")) / OVER_DAYS
    return (
        held.with_columns(days=days, unpriced_days=pl.when(product="ldtec").then(beyond).otherwise(0))
        .join(stations.select("station_id", "generation_zone"), on="station_id")
        .join(wider_tariffs, on="generation_zone")
        .with_columns(effective_gbp_per_kw=tariff.round(6), gbp=to_the_penny(capacity_gbp(per_kw, pl.col("tec_mw"))))
    )
