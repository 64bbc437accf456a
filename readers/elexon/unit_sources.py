"""What the fleet's builder knows of each BM Unit: Elexon's lists and fuel types, and the Power Station Dictionary."""

from collections.abc import Sequence

import polars as pl

from tnuos.readers.cells.layout import cells_below
from tnuos.readers.elexon.bm_units import LAYOUTS
from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso.network_sheets import strings, tables_with
from tnuos.readers.options import ReadOptions
from tnuos.schemas.catalogue import INPUTS

_DICTIONARY = pl.Schema(
    {"bmu_id": pl.String, "station_name": pl.String, "dictionary_fuel": pl.String, "installed_mw": pl.Float64}
)


def known_units(sheets: Sequence[Grid]) -> pl.DataFrame | None:
    """A row for each unit of any source. `current` is false for one that only an older kind of list has."""
    batches = [
        (place, batch)
        for place, layout in enumerate(LAYOUTS)
        for grid in sheets
        for header in [next((at for at, row in enumerate(grid.head) if layout.matches(row)), None)]
        if header is not None
        for cells in cells_below(grid, header, ReadOptions())
        for batch in layout.read(cells)
    ]
    entries = [
        pl.select(
            bmu_id=strings(cells, "bmuid"),
            station_name=strings(cells, "stationname"),
            dictionary_fuel=strings(cells, "fuel"),
            installed_mw=cells.number("installedcapacitymw"),
        )
        for _, cells in tables_with(sheets, "bmuid", "stationname", "fuel", "installedcapacitymw")
    ]
    if not (batches or entries):
        return None
    lists = [(place, batch) for place, batch in batches if batch.table == "bm_units"]
    listed = pl.concat(
        [
            INPUTS["bm_units"].empty().with_columns(current=True, listed_in=pl.lit("")),
            *(
                INPUTS["bm_units"]
                .complete(batch.rows)
                .with_columns(current=place == lists[0][0], listed_in=pl.lit(f"Elexon's {batch.layout}"))
                for place, batch in lists
            ),
        ]
    )
    fuel_types = INPUTS["fuel_types"]
    fuels = [fuel_types.complete(batch.rows) for _, batch in batches if batch.table == fuel_types.name]
    units = listed.group_by("bmu_id", maintain_order=True).agg(
        pl.exclude("generation_capacity_mw").drop_nulls().first(),
        registered_mw=pl.col("generation_capacity_mw").filter(pl.col("generation_capacity_mw") > 0).first(),
        generating_now=pl.col("generation_capacity_mw").first() > 0,
    )
    by_fuel = pl.concat([fuel_types.empty(), *fuels]).unique("national_grid_id", keep="last", maintain_order=True)
    dictionary = pl.concat([pl.DataFrame(schema=_DICTIONARY), *entries]).unique("bmu_id", maintain_order=True)
    return (
        units.join(by_fuel, on="national_grid_id", how="left")
        .join(dictionary, on="bmu_id", how="left")
        .with_columns(fuel=pl.coalesce("fuel_type", "fuel_type_right", "dictionary_fuel").str.to_uppercase())
        .drop("fuel_type", "fuel_type_right", "dictionary_fuel")
        .sort("bmu_id")
    )
