"""Synthetic data at national scale."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import pyarrow.parquet as pq

from tnuos.schemas import calendar
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.response import SERVICES
from tnuos.schemas.vocabulary import GSP_GROUPS

UNITS, SUPPLIERS, SITES, RESPONDERS = 3_000, 214, 10_000, 200
_TECHNOLOGIES = ("onshore_wind", "onshore_wind", "solar", "battery", "ccgt_chp", "ccgt_chp", "offshore_wind", "gas_oil")


def _write(path: Path, frames: Iterator[pl.DataFrame], writer: str = "PyArrow") -> None:
    """As PyArrow, Polars or DuckDB writes Parquet at its defaults."""
    first = next(frames).to_arrow(compat_level=pl.CompatLevel.oldest())
    written = path if writer == "PyArrow" else path.with_suffix(".first")
    with pq.ParquetWriter(written, first.schema) as file:
        file.write_table(first)
        for frame in frames:
            file.write_table(frame.to_arrow(compat_level=pl.CompatLevel.oldest()))
    if writer == "Polars":
        pl.scan_parquet(written).sink_parquet(path)
    if writer == "DuckDB":
        duckdb.read_parquet(str(written)).write_parquet(str(path))
    if written != path:
        written.unlink()


def _crossed(owners: pl.DataFrame, first: date, last: date, order: str) -> Iterator[pl.DataFrame]:
    periods = calendar.periods(first, last)
    outer, inner = (owners, periods) if order == "unit" else (periods, owners)
    for some in outer.iter_slices(2_000_000 // inner.height):
        yield some.join(inner, how="cross", maintain_order="left_right")


def _readings(rows: pl.DataFrame, name: str, most: float, random: np.random.Generator) -> pl.DataFrame:
    return rows.with_columns(pl.Series(name, random.uniform(0, most, rows.height).round(3)))


def registers(folder: Path, count: int = UNITS) -> pl.DataFrame:
    """Units in stations of two, half of which are co-located."""
    folder.mkdir(parents=True, exist_ok=True)
    number = pl.int_range(count)
    units = pl.select(
        bmu_id="T_UNIT-" + number.cast(pl.String).str.zfill(4),
        station_id="STATION_" + (number // 2).cast(pl.String).str.zfill(4),
        technology=pl.lit(pl.Series(_TECHNOLOGIES)).gather(number % len(_TECHNOLOGIES)),
        installed_capacity_mw=100.0,
    )
    stations = units.select("station_id").unique(maintain_order=True)
    units.write_csv(folder / "units.csv")
    local = {"local_circuit_gbp_per_kw": 1.0, "local_substation_gbp_per_kw": 0.2}
    stations.with_columns(generation_zone=pl.int_range(pl.len()) % 27 + 1, **local).write_csv(folder / "stations.csv")
    stations.with_columns(effective_from=pl.lit("2010-04-01"), tec_mw=180).write_csv(folder / "tec.csv")
    return units.select("bmu_id")


def national_year(folder: Path, year: ChargingYear, order: str, writer: str = "PyArrow") -> None:
    """`metered` and `fpn`, in `unit` or `time` order."""
    units, random = registers(folder), np.random.default_rng(year.start)
    for name in ("metered", "fpn"):
        _write(
            folder / f"{name}_{year.start}.parquet",
            (
                _readings(rows, f"{name}_mwh", 45, random)
                for rows in _crossed(units, year.first_day, year.last_day, order)
            ),
            writer,
        )


def demand_year(folder: Path, year: ChargingYear) -> None:
    """`gsp_demand` of 214 suppliers in every GSP Group and both classes, and the `system_demand` that sets Triads."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(4)
    series = (
        pl.select(party_id="SUPPLIER_" + pl.int_range(SUPPLIERS).cast(pl.String))
        .join(pl.DataFrame({"gsp_group": list(GSP_GROUPS)}), how="cross", maintain_order="left_right")
        .join(pl.DataFrame({"demand_class": ["hh", "nhh"]}), how="cross", maintain_order="left_right")
    )
    crossed = _crossed(series, year.first_day, year.last_day, "time")
    imports = (_readings(rows, "import_mwh", 7, random) for rows in crossed)
    _write(folder / "gsp_demand.parquet", (_readings(rows, "export_mwh", 0.5, random) for rows in imports))
    system = _readings(calendar.periods(year.first_day, year.last_day), "demand_mw", 5_000, random)
    system.with_columns(pl.col("demand_mw") + 40_000).write_parquet(folder / "system_demand.parquet")


def tariff_inputs(folder: Path, year: ChargingYear) -> None:
    """NESO's inputs of 2026/27 as another year's. They leave out the demand bases, so a run measures those."""
    for name in ("parameters", "generation_locational", "demand_locational", "residual_bands"):
        rows = built_in(INPUTS[name]).filter(charging_year="2026/27")
        rows.with_columns(charging_year=pl.lit(str(year))).write_parquet(folder / f"{name}.parquet")


def one_day(path: Path, units: pl.DataFrame, year: ChargingYear) -> None:
    rows = units.join(calendar.periods(year.last_day, year.last_day), how="cross").with_columns(run_type=pl.lit("SF"))
    _readings(rows, "metered_mwh", 45, np.random.default_rng(1)).write_parquet(path)


def meter_export(folder: Path, first: date, last: date, sites: int = SITES) -> None:
    """One export of many MPANs, and the `meters` and `sites` that go with it."""
    folder.mkdir(parents=True, exist_ok=True)
    number, random = pl.int_range(sites), np.random.default_rng(2)
    meters = pl.select(
        mpan=((number % len(GSP_GROUPS) + 10) * 10**11 + number).cast(pl.String),
        party_id="SITE_" + number.cast(pl.String),
    )
    meters.rename({"mpan": "meter_id"}).write_csv(folder / "meters.csv")
    meters.select("party_id", voltage=pl.lit("hv"), capacity_kva=2000, line_loss_factor=1.05).write_csv(
        folder / "sites.csv"
    )
    crossed = _crossed(meters.select("mpan"), first, last, "unit")
    readings = (_readings(rows, "import_kwh", 1000, random) for rows in crossed)
    _write(folder / "readings.parquet", readings)


def response_year(folder: Path, year: ChargingYear) -> None:
    """200 units instructed from noon to midnight every day, with a new level every half hour.

    Half of them have `response_levels`, and the others MEL and PN segments.
    """
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(3)
    units = pl.select(bmu_id="WIND-" + pl.int_range(RESPONDERS).cast(pl.String))
    starts = calendar.periods(year.first_day, year.last_day).select(
        "settlement_period", start_time=calendar.period_start(pl.col("settlement_date"), pl.col("settlement_period"))
    )
    noon = starts.filter(settlement_period=23).select(
        "start_time", end_time=pl.col("start_time") + pl.duration(hours=12)
    )
    table = pl.DataFrame({"deload_mw": [0, 10, 20, 90], **{f"{service}_mw": [0, 10, 15, 15] for service in SERVICES}})
    prices = pl.DataFrame({"month": year.months}).with_columns(
        **{f"{service}_gbp_per_mw_h": 3.0 for service in SERVICES}
    )
    levels, segments = (half.join(starts.select("start_time"), how="cross") for half in (units[::2], units[1::2]))
    segments = segments.with_columns(end_time=pl.col("start_time") + pl.duration(minutes=30))
    segments.with_columns(from_mw=90, to_mw=90).write_parquet(folder / "mel_segments.parquet")
    _readings(_readings(segments, "from_mw", 90, random), "to_mw", 90, random).write_parquet(
        folder / "pn_segments.parquet"
    )
    for name, rows in {
        "units": units.with_columns(power_park_module=True, registered_capacity_mw=100),
        "capability": units.join(table, how="cross"),
        "prices": units.join(prices, how="cross"),
        "instructions": units.join(noon, how="cross").with_columns(**dict.fromkeys(SERVICES, True)),
        "levels": _readings(_readings(levels, "mel_mw", 100, random), "deload_mw", 40, random),
    }.items():
        rows.write_parquet(folder / f"response_{name}.parquet")


def scenario(rows: int) -> str:
    """A scenario file that adds this many rows: in turn a station, its unit, its TEC and a site."""
    return "".join(
        f"""[[tables.stations]]
station_id = "S{n}"
generation_zone = {1 + n % 27}
local_circuit_gbp_per_kw = 1
local_substation_gbp_per_kw = 0.2
[[tables.units]]
bmu_id = "T_S{n}"
station_id = "S{n}"
technology = "onshore_wind"
installed_capacity_mw = 10
[[tables.tec]]
station_id = "S{n}"
effective_from = 2026-04-01
tec_mw = 10
[[tables.sites]]
party_id = "P{n}"
voltage = "hv"
capacity_kva = {100 + n}
"""
        for n in range(rows // 4)
    )


def make(name: str, where: Path) -> None:
    """One set of data, by the name that run.py gives it. What is to be ingested goes in the folder `in`."""
    folder, past, year = where / "in", ChargingYear(2024), ChargingYear(2026)
    folder.mkdir(parents=True, exist_ok=True)
    match name.split():
        case ["national", writer, order]:
            national_year(folder, past, order, writer)
            one_day(where / "day.parquet", registers(folder), past)
        case ["demand"]:
            demand_year(folder, ChargingYear(2031))
            tariff_inputs(folder, ChargingYear(2031))
        case ["main", "job"]:
            for alf_year in year.alf_years:
                national_year(folder, alf_year, "time")
            demand_year(folder, year)
        case ["export"]:
            meter_export(folder, date(2025, 4, 1), date(2026, 3, 31))
        case ["stations", count]:
            registers(folder, 2 * int(count))
        case ["sites", count]:
            meter_export(folder, date(2026, 4, 1), date(2026, 4, 30), int(count))
        case ["scenario", "rows", count]:
            (where / "rows.toml").write_text(scenario(int(count)))
        case ["csv"]:
            national_year(where / "parquet", past, "time")
            pl.scan_parquet(where / "parquet" / "metered_2024.parquet").sink_csv(folder / "metered.csv")
        case ["response"]:
            response_year(folder, year)
