"""Seeded, synthetic half-hourly data for the sample's registers. No figure in it is a real party's."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.sample_data import demand, response
from tnuos.sample_data.weather import Weather
from tnuos.schemas.calendar import PERIOD_HOURS, TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.series import Array
from tnuos.schemas.writing import write_parquet

YEAR = ChargingYear(2026)
SCENARIOS = (Scenario(), Scenario(("cmp316-wacm1",)), Scenario(("cmp440-original",)))  # Those that the demo runs.
TABLES = Path(__file__).parent / "tables"
_RUNNING_SHARE = {
    "ccgt_chp": 0.55,
    "biomass": 0.7,
    "hydro": 0.45,
    "gas_oil": 0.04,
    "pumped_storage": 0.14,
    "battery": 0.1,
}


def write_sample(folder: Path) -> None:
    """Write files that `tnuos ingest FOLDER` loads: the five ALF years to the end of the charging year."""
    folder.mkdir(parents=True, exist_ok=True)
    for table in TABLES.glob("*.csv"):
        shutil.copyfile(table, folder / table.name)
    random = np.random.default_rng(2026)
    weather = Weather(YEAR.alf_years[0].first_day, YEAR.last_day, random)
    units, tec = (pl.read_csv((TABLES / f"{name}.csv").read_bytes(), try_parse_dates=True) for name in ("units", "tec"))
    billed = weather.periods["settlement_date"] >= TODAYS_RULES_FROM.first_day
    tables = {
        **generation(units, tec, weather, random),
        "system_demand": weather.periods.with_columns(demand_mw=(45_000 * weather.demand).round(1)).filter(billed),
        "gsp_demand": demand.gsp_demand(weather).filter(pl.col("settlement_date") >= TODAYS_RULES_FROM.first_day),
        **demand.earlier_years(YEAR),
        **response.response_tables(YEAR, random),
    }
    for name, rows in tables.items():
        write_parquet(rows, folder / f"{name}.parquet")


def generation(
    units: pl.DataFrame, tec: pl.DataFrame, weather: Weather, random: np.random.Generator
) -> dict[str, pl.DataFrame]:
    stations = tec.filter(product="tec").group_by("station_id").agg(pl.min("effective_from", "tec_mw"))
    metered, fpn = [], []
    for (station,), own in units.partition_by("station_id", as_dict=True).items():
        opened: date
        opened, tec_mw = stations.filter(station_id=station).drop("station_id").row(0)
        mw = np.array(
            [
                size * _load(kind, weather, random)
                for kind, size in own.select("technology", "installed_capacity_mw").rows()
            ]
        )
        starts = own["effective_from"].fill_null(opened)
        mw *= np.array([weather.periods["settlement_date"] >= start for start in starts])
        mw *= tec_mw / np.maximum(mw.sum(axis=0), tec_mw)  # Together the units stay within TEC.
        for unit, start, output in zip(own["bmu_id"], starts, mw * PERIOD_HOURS, strict=True):
            delivered = output * np.where(
                random.random(len(output)) < 0.03, 0.5, random.normal(0.99, 0.005, len(output))
            )
            rows = weather.periods.with_columns(
                bmu_id=pl.lit(unit), fpn_mwh=output.round(2), metered_mwh=delivered.round(2)
            )
            rows = rows.filter(pl.col("settlement_date") >= start)
            metered.append(rows.drop("fpn_mwh"))
            fpn.append(rows.drop("metered_mwh"))
    return {"metered": pl.concat(metered), "fpn": pl.concat(fpn)}


def _load(technology: str, weather: Weather, random: np.random.Generator) -> Array:
    """Output as a share of capacity.

    Flexible plant runs when demand less wind is highest, and storage fills at the lowest.
    """
    local = weather.drift(random, days=1)
    if technology.endswith("_wind"):
        return ((0.48 if technology == "offshore_wind" else 0.36) + 0.3 * weather.wind + 0.08 * local).clip(0, 1)
    if technology == "solar":
        return weather.sun * (0.75 + 0.2 * local).clip(0.15, 1)
    if technology == "tidal":
        return 0.6 * np.sin(np.arange(len(local)) * np.pi / 12.42) ** 4
    if technology not in _RUNNING_SHARE:
        return np.where(weather.drift(random, days=20) < 0.8, 0.95, 0.0)
    need = weather.demand - 0.05 * weather.wind + 0.02 * local
    low, high = np.quantile(need, [_RUNNING_SHARE[technology], 1 - _RUNNING_SHARE[technology]])
    filling = (need < low) & (technology in ("battery", "pumped_storage"))
    return ((need - high) * 25).clip(0, 1) - 0.8 * filling
