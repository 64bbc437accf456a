"""A station's output in the ALF years that are still to come, from its own recent years."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from tnuos.schemas.calendar import PERIOD_HOURS, ChargingYear
from tnuos.transforms.peaks import OWNER

RECENT_YEARS = 3


def _own_capacity(station_mwh: str, unit_mwh: str) -> pl.Expr:
    """A station's output goes with its TEC, and a unit's with its share of that."""
    return pl.when(pl.col("bmu_id").is_null()).then(station_mwh).otherwise(unit_mwh)


def recent_load_factors(output: pl.DataFrame) -> pl.DataFrame:
    """Each station's and unit's mean over its latest three full years, which `recent_years` names."""
    latest = output.filter("full_year").sort("data_year").group_by(OWNER, maintain_order=True).tail(RECENT_YEARS)
    factor = pl.col("output_mwh") / _own_capacity("capacity_mwh", "mtec_mwh")
    return latest.group_by(OWNER).agg(recent=factor.mean(), recent_years=pl.col("data_year").str.join(", "))


def projected(output: pl.DataFrame, recent: pl.DataFrame, years: list[ChargingYear], last_read: date) -> pl.DataFrame:
    """`yearly_output`, with the periods of these years that have no data filled at each one's recent load factor.

    A year that had ended by `last_read` is filled only for a station that has no data in it at all.
    """
    running = pl.col("data_year").is_in([str(year) for year in years if year.last_day > last_read])
    unmetered = (pl.sum("periods") == 0).over("station_id", "data_year")
    whole = pl.col("data_year").replace_strict({str(year): year.periods for year in years}, default=None)
    unread = _own_capacity("due_tec_mwh", "due_mtec_mwh") - _own_capacity("capacity_mwh", "mtec_mwh")
    filled = {
        "output_mwh": pl.col("output_mwh") + pl.col("recent") * unread,
        "capacity_mwh": pl.col("due_tec_mwh"),
        "mtec_mwh": pl.col("due_mtec_mwh"),
        "periods": pl.col("due"),
        "coverage": pl.col("due") / whole,
        "full_year": pl.col("due") == whole,
    }
    to_come = whole.is_not_null() & pl.col("recent").is_not_null() & ~pl.col("full_year") & (running | unmetered)
    return output.join(recent, OWNER, "left", nulls_equal=True, maintain_order="left").with_columns(
        *(pl.when(to_come).then(figure).otherwise(name).alias(name) for name, figure in filled.items()),
        projected=to_come,
    )


def at_mean_output(output: pl.DataFrame, mean_mw: Mapping[str, float]) -> pl.DataFrame:
    """The `yearly_output` of stations that hold TEC throughout, as if each unit were read all year at its mean MW."""
    of_unit = pl.col("bmu_id").replace_strict(mean_mw, default=None, return_dtype=pl.Float64)
    return output.with_columns(
        *(pl.col("due").alias(name) for name in ("periods", "metered_periods", "fpn_periods")),
        output_mwh=of_unit.fill_null(of_unit.sum().over("station_id", "data_year")) * pl.col("due") * PERIOD_HOURS,
        capacity_mwh="due_tec_mwh",
        mtec_mwh="due_mtec_mwh",
        coverage=1.0,
        full_year=True,
    )
