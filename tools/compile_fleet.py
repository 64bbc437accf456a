"""Compile the package's fleet and network from the open data in TNUOS_REFERENCE_DATA (default ../shared/data)."""

import os
from pathlib import Path

from tnuos.loading.gb.case import fleet_and_grids, network_tables
from tnuos.loading.gb.fleet import NETWORK, NETWORK_YEAR, YEARS_AHEAD
from tnuos.loading.gb.open_data import read_open_data
from tnuos.schemas.catalogue import INPUTS

ROOT = Path(__file__).parent.parent

if __name__ == "__main__":
    reference = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
    folders = [reference / name for name in ("fleet", "network", "elexon", "neso_tariffs")]
    data, _ = read_open_data(folders, NETWORK_YEAR, None)
    register, grids, geography = fleet_and_grids(data, YEARS_AHEAD)
    grid = next(grid for grid in grids if grid.year == NETWORK_YEAR)
    network, _ = network_tables(data, register, grid, geography)
    for name, rows in (register.tables | {name: network[name] for name in NETWORK}).items():
        own = rows.select(
            column for column in INPUTS[name].columns if column in rows.columns and column != "charging_year"
        )
        own.write_csv(
            ROOT / "schemas" / "published" / f"gb_{name if name in register.tables else 'network_' + name}.csv"
        )
