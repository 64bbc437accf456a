"""A synthetic company's half-hourly Parquet files, for the first tutorial: two stations and one supplier."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.sample_data.demand import gsp_demand
from tnuos.sample_data.generator import YEAR, generation
from tnuos.sample_data.weather import Weather
from tnuos.schemas.writing import write_parquet

_UNITS = [
    ("T_HILL-1", "HILL_WIND", "onshore_wind", 100.0),
    ("T_HILL-2", "HILL_WIND", "battery", 30.0),
    ("T_VALE-1", "VALE_GAS", "ccgt_chp", 400.0),
]
_TEC_MW = {"HILL_WIND": 100.0, "VALE_GAS": 400.0}
_SUPPLIER, _LAST_DAY = "HOME_ENERGY", date(2026, 11, 30)


def write_parquet_files(folder: Path) -> None:
    """Metering and notifications from the first ALF year, and demand from the year before, to November 2026."""
    random = np.random.default_rng(7)
    weather = Weather(YEAR.alf_years[0].first_day, YEAR.last_day, random)
    opened = pl.lit(date(2015, 4, 1)).alias("effective_from")
    units = pl.DataFrame(_UNITS, ["bmu_id", "station_id", "technology", "installed_capacity_mw"], orient="row")
    tec = pl.DataFrame({"station_id": list(_TEC_MW), "tec_mw": list(_TEC_MW.values())})
    tables = generation(units.with_columns(opened), tec.with_columns(opened, product=pl.lit("tec")), weather, random)
    day = pl.col("settlement_date")
    tables["gsp_demand"] = gsp_demand(weather).filter(day >= (YEAR + -1).first_day, party_id=_SUPPLIER)
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        write_parquet(rows.filter(day <= _LAST_DAY), folder / f"{name}.parquet")
