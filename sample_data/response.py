"""Synthetic frequency response instructions, levels and prices for the sample's wind and gas units."""

import numpy as np
import polars as pl

from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear

# Capacity, de-load while instructed, and the primary price.
_UNITS = {"NORTH_WIND-1": (300, 60, 4.5), "HUMBER_GAS-1": (900, 120, 3.0)}


def response_tables(year: ChargingYear, random: np.random.Generator) -> dict[str, pl.DataFrame]:
    """Each unit is instructed for a few hours on about one day in three."""
    days = pl.date_range(TODAYS_RULES_FROM.first_day, year.last_day, eager=True)
    spells, prices = [], []
    for unit, (capacity_mw, deload_mw, price) in _UNITS.items():
        chosen = days.filter(random.random(len(days)) < 0.35)
        start = pl.lit(chosen.cast(pl.Datetime("us", "UTC"))) + pl.duration(
            minutes=pl.lit(random.integers(0, 720, len(chosen)))
        )
        spells.append(
            pl.select(
                bmu_id=pl.lit(unit),
                start_time=start,
                end_time=start + pl.duration(minutes=pl.lit(random.integers(60, 480, len(chosen)))),
                mel_mw=capacity_mw * random.choice([1, 1, 0.9, 0.75, 0.6], len(chosen)),
                deload_mw=(deload_mw * random.uniform(0.4, 1.2, len(chosen))).round(),
            )
        )
        prices.append(
            days.dt.month_start()
            .unique(maintain_order=True)
            .to_frame("month")
            .with_columns(
                bmu_id=pl.lit(unit),
                primary_gbp_per_mw_h=price,
                secondary_gbp_per_mw_h=price / 2,
                high_gbp_per_mw_h=price + 1,
            )
        )
    both = pl.concat(spells)
    return {
        "response_instructions": both.select(
            "bmu_id", "start_time", "end_time", primary=True, secondary=True, high=True
        ),
        "response_levels": both.drop("end_time"),
        "response_prices": pl.concat(prices),
    }
