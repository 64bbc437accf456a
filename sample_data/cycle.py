"""A synthetic country for the tutorial on setting a year: what is known beforehand, and how the year turns out."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.sample_data.demand import gsp_demand
from tnuos.sample_data.generator import YEAR as BUILT_IN_YEAR
from tnuos.sample_data.generator import generation
from tnuos.sample_data.weather import Weather
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.writing import write_parquet

YEAR = ChargingYear(2031)  # Nothing is built in for it.
_SCALE = 30  # Brings the demo's two suppliers up to national size.
_STATIONS = [
    ("CAPE_WIND", 1, "onshore_wind", 2000.0),
    ("FELL_WIND", 11, "onshore_wind", 3000.0),
    ("WOLD_GAS", 15, "ccgt_chp", 3000.0),
    ("NESS_NUCLEAR", 18, "nuclear", 2000.0),
]
_PARAMETERS = {
    "total_revenue_gbp": 8e9,
    "agic_gbp_per_kw": 3.0,
    "limit_eur_per_mwh": 2.5,
    "error_margin": 0.2,
    "generation_output_mwh": 40e6,
    "eur_per_gbp": 1.2,
    "pre_existing_revenue_gbp": 0.0,
}
_BANDS = [("HOME_ENERGY", "Domestic", 100_000.0, 29_000_000), ("TRADE_POWER", "HV1", 120_000.0, 100_000)]


def write_cycle(folder: Path) -> None:
    """Write the folders `before`, as things stand in the January before the year, and `after`."""
    random = np.random.default_rng(2031)
    weather = Weather(YEAR.alf_years[0].first_day, YEAR.last_day, random)
    registers = _registers()
    suppliers = gsp_demand(weather).filter(pl.col("party_id").is_in([party for party, *_ in _BANDS]))
    day = pl.col("settlement_date")
    demand = {
        "gsp_demand": suppliers.with_columns(pl.col("import_mwh") * _SCALE, pl.col("export_mwh") * _SCALE),
        "system_demand": weather.periods.with_columns(demand_mw=(45_000 * weather.demand).round(1)),
    }
    readings = generation(registers["units"], registers["tec"], weather, random) | {
        name: rows.filter(day >= (YEAR + -2).first_day) for name, rows in demand.items()
    }
    sites = [(str(YEAR), party, band, round(count * 1.01) * YEAR.days) for party, band, _, count in _BANDS]
    before = {name: rows.filter(day <= (YEAR + -2).last_day) for name, rows in readings.items()}
    after = {name: rows.filter(day >= YEAR.first_day) for name, rows in readings.items()}
    after["residual_sites"] = pl.DataFrame(sites, ["charging_year", "party_id", "band", "site_days"], orient="row")
    for part, tables in {"before": registers | _last_years_inputs() | before, "after": after}.items():
        (folder / part).mkdir(parents=True, exist_ok=True)
        for name, rows in tables.items():
            write_parquet(rows, folder / part / f"{name}.parquet")


def _registers() -> dict[str, pl.DataFrame]:
    rows = pl.DataFrame(_STATIONS, ["station_id", "generation_zone", "technology", "mw"], orient="row")
    opened = pl.lit(date(2020, 4, 1)).alias("effective_from")
    unit = pl.format("T_{}-1", "station_id").alias("bmu_id")
    return {
        "stations": rows.select(
            "station_id", "generation_zone", local_circuit_gbp_per_kw=1.0, local_substation_gbp_per_kw=0.5
        ),
        "units": rows.select(unit, "station_id", "technology", opened, installed_capacity_mw="mw"),
        "tec": rows.select("station_id", opened, tec_mw="mw", product=pl.lit("tec")),
    }


def _last_years_inputs() -> dict[str, pl.DataFrame]:
    """The locational elements are those of a real year, relabelled."""
    tables = {
        name: built_in(INPUTS[name]).filter(charging_year=str(BUILT_IN_YEAR)).select(pl.col("^.*_(zone|per_kw)$"))
        for name in ("generation_locational", "demand_locational")
    }
    tables["parameters"] = pl.DataFrame(list(_PARAMETERS.items()), ["name", "value"], orient="row")
    tables["residual_bands"] = pl.DataFrame(
        [band[1:] for band in _BANDS], ["band", "consumption_gwh", "site_count"], orient="row"
    )
    labels = {"charging_year": pl.lit(str(YEAR + -1)), "source": pl.lit("synthetic")}
    return {name: rows.with_columns(**labels) for name, rows in tables.items()}
