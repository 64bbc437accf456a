"""Writing the Great Britain case, built from a folder of open data, as ordinary input tables."""

from pathlib import Path

import polars as pl

from tnuos.loading.gb.case import fleet_and_grids, network_tables
from tnuos.loading.gb.open_data import read_open_data
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.writing import parquet_bytes
from tnuos.store.folders import write_whole

_SOMETIMES = ("parameters", "link_factors")  # An earlier build in the same folder may have left these.


def write_case(
    folder: Path, year: ChargingYear, out: Path, corrections: Path | None = None
) -> tuple[pl.DataFrame, list[str]]:
    """Write `tables/`. Return how everything was matched, and warnings about the files.

    The network of the workbook's year, if that is earlier, goes in `tables/anchor/`: tariffs are anchored to it.
    """
    data, warnings = read_open_data([folder], year, corrections, out)
    register, grids, geography = fleet_and_grids(data)
    files = {}
    for grid in (one for one in grids if one.year in data.demand):
        tables, matches = network_tables(data, register, grid, geography)
        place = out / "tables" / ("" if grid.year == year else "anchor")
        for name, rows in (tables | (register.tables if grid.year == year else {})).items():
            dated = rows.with_columns(charging_year=pl.lit(str(grid.year)))
            files[place / f"{name}.parquet"] = parquet_bytes(
                dated.select(one for one in INPUTS[name].columns if one in dated.columns)
            )
    write_whole(files)
    for stale in set((out / "tables").rglob("*.parquet")) - files.keys():
        if stale.stem in _SOMETIMES or stale.parent.name == "anchor":
            stale.unlink()
    return pl.concat([matches, register.matches]), warnings
