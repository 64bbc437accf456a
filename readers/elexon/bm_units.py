"""Elexon's BM Unit list and its fuel type sheet, and a first draft of a `units` register from them."""

from collections.abc import Iterator

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.layout import Layout, having
from tnuos.schemas.vocabulary import FUEL_TECHNOLOGIES


def _unit_list(cells: Cells) -> Iterator[Batch]:
    cells = cells.keep(cells.text("elexonbmunit").is_not_null(), "the unit has no Elexon id")
    sources = {
        "national_grid_id": "nationalgridbmunit",
        "name": "bmunitname",
        "lead_party": "leadpartyname",
        "unit_type": "bmunittype",
        "fuel_type": "fueltype",
        "generation_capacity_mw": "generationcapacity",
        "gsp_group": "gspgroupid",
    }
    present = {column: cells.first_of(name) for column, name in sources.items()}
    yield cells.batch("bm_units", "BM Unit list", {"bmu_id": "elexonbmunit", **present})


def _registered_units(cells: Cells) -> Iterator[Batch]:
    """The Elexon Portal's list. GC is the generation capacity."""
    sources = {
        "national_grid_id": "ngcbmuname",
        "name": "bmuname",
        "lead_party": "partyname",
        "unit_type": "bmutype",
        "generation_capacity_mw": "gc",
        "gsp_group": "gspgroupid",
    }
    present = {column: cells.first_of(name) for column, name in sources.items()}
    yield cells.batch("bm_units", "registered BM Units", {"bmu_id": "bmunitid", **present})


def _fuel_types(cells: Cells) -> Iterator[Batch]:
    sources = {"national_grid_id": "ngcbmuid", "fuel_type": cells.first_of("fueltype", "bmrsfueltype")}
    yield cells.batch("fuel_types", "BM Unit fuel types", sources)


def draft_units(bm_units: pl.DataFrame, fuel_types: pl.DataFrame) -> pl.DataFrame:
    """Generating units that are not suppliers'. The station is a suggestion: the National Grid id up to its hyphen."""
    fuel = pl.coalesce("fuel_type", "fuel_type_right").str.to_uppercase()
    technology = fuel.replace_strict(FUEL_TECHNOLOGIES, default=None, return_dtype=pl.String)
    return (
        bm_units.filter(pl.col("generation_capacity_mw") > 0, pl.col("unit_type").is_in(["T", "E", "M"]))
        .join(fuel_types, on="national_grid_id", how="left")
        .select(
            "bmu_id",
            station_id=pl.coalesce("national_grid_id", "bmu_id").str.replace(r"-[^-]*$", ""),
            technology=technology,
            installed_capacity_mw="generation_capacity_mw",
            name="name",
            fuel_type=fuel,
        )
        .sort("station_id", "bmu_id")
    )


LAYOUTS = [
    Layout(having("elexonbmunit", "nationalgridbmunit"), _unit_list),
    Layout(having("bmunitid", "ngcbmuname", "bmutype"), _registered_units),
    Layout(having("ngcbmuid", "fueltype|bmrsfueltype"), _fuel_types),
]
