"""Published figures that ship with the package. Each row of `published/*.csv` names its source."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.origin import BORROWED, with_origin
from tnuos.schemas.stated_origin import COMPILED_REGISTERS, with_stage
from tnuos.schemas.tables import Table

_FOLDER = Path(__file__).parent / "published"
_REPORT_ENERGIES = {"hh_evening_mwh": "hh_triad_mw", "hh_annual_mwh": "hh_triad_mw", "nhh_annual_mwh": "nhh_triad_mw"}
_PROFILE_NOTE = "HH evening and annual energy from the ratios to Triad demand in the CMP440 report's table 8"


def published(name: str, dtypes: pl.Schema | None = None) -> pl.DataFrame:
    """One of the built-in files."""
    content = (_FOLDER / f"{name}.csv").read_bytes()
    header = content.splitlines()[0].decode().split(",")
    return pl.read_csv(content, schema_overrides={name: dtypes[name] for name in header} if dtypes else None)


@cache
def built_in(table: Table) -> pl.DataFrame:
    """The table's built-in rows; none for most tables."""
    if not (_FOLDER / f"{table.name}.csv").exists():
        return table.empty()
    rows = with_stage(table, table.complete(published(table.name, table.dtypes)))
    return with_report_profiles(rows) if table.name == "demand_bases" else rows


@cache
def latest_final_year() -> ChargingYear:
    """The latest year whose Final generation tariffs are built in."""
    return ChargingYear.parse(max(built_in(INPUTS["generation_locational"])["charging_year"]))


@cache
def packaged_fleet() -> Mapping[str, pl.DataFrame]:
    """Great Britain's `stations`, `units` and `tec`, as `tnuos fleet` loads them."""
    tables = (INPUTS[name] for name in COMPILED_REGISTERS)
    return {table.name: table.complete(published(f"gb_{table.name}", table.dtypes)) for table in tables}


@cache
def packaged_map() -> Mapping[str, Any]:
    """The generation `zones` in outline, the longitude and latitude of substation `sites`, and their `source`."""
    return json.loads((_FOLDER / "gb_map.json").read_bytes())


def nearest_built_in(table: Table, year: ChargingYear) -> pl.DataFrame:
    """The built-in rows of the year that is nearest to this one, as borrowed. Of two as near, the later serves."""
    years = sorted(map(ChargingYear.parse, built_in(table)["charging_year"].unique()), reverse=True)
    nearest = str(min(years, key=lambda other: abs(other.start - year.start)))
    return with_origin(built_in(table).filter(charging_year=nearest), BORROWED, nearest)


def _report_energies() -> dict[str, pl.Expr]:
    """The three energies that CMP440 needs and NESO's workbook lacks, from the report's ratios to Triad demand."""
    ratios = _report_ratios()
    return {
        energy: pl.col(triad)
        * pl.col("demand_zone").replace_strict(ratios["demand_zone"], ratios[energy], return_dtype=pl.Float64)
        for energy, triad in _REPORT_ENERGIES.items()
    }


@cache
def _report_ratios() -> pl.DataFrame:
    return published("energy_per_triad_mw")


def with_report_profiles(demand_bases: pl.DataFrame) -> pl.DataFrame:
    """Demand bases with the CMP440 report's energies, and a `source` that says so."""
    source = pl.concat_str("source", pl.lit(_PROFILE_NOTE), separator="; ", ignore_nulls=True)
    return demand_bases.with_columns(**_report_energies(), source=source)


def with_report_energies(demand_bases: pl.DataFrame) -> pl.DataFrame:
    """Demand bases with the CMP440 report's energies where they have none of their own."""
    return demand_bases.with_columns(pl.col(name).fill_null(energy) for name, energy in _report_energies().items())


def without_report_energies(demand_bases: pl.DataFrame) -> pl.DataFrame:
    return demand_bases.with_columns(
        pl.when(~same).then(name).alias(name) for name, same in _on_report_ratios().items()
    )


def _on_report_ratios() -> dict[str, pl.Expr]:
    """Whether each energy is the report's, to the 12 digits that any file keeps."""
    return {name: (pl.col(name) / energy - 1).abs() < 1e-12 for name, energy in _report_energies().items()}


def on_report_profiles(demand_bases: pl.DataFrame) -> pl.DataFrame:
    """The rows that have an energy from the CMP440 report's ratios."""
    return demand_bases.filter(pl.any_horizontal(_on_report_ratios().values()))


@cache
def zone_names(side: str) -> dict[int, str]:
    """The names of the `generation` or `demand` zones."""
    return dict(published("zone_names").filter(pl.col("side") == side).select("zone", "name").iter_rows())
