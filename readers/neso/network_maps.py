"""Where sites are: coordinates, GSP Groups and the generation zones' outlines."""

import json
import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso.network_sheets import strings, tables_with, without_unknowns
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.series import Array

# The columns for site, latitude, longitude and GSP Group in each known table, the most trusted first.
_TABLES = (
    ("gnodename", "gnodelat", "gnodelon", "pesname"),
    ("gspid", "latitude", "longitude", "gspgroup"),
    ("sitecode", "lat", "lon", ""),
)
_SAME_PLACE_DEGREES = 0.01


def places(sheets: Sequence[Grid]) -> pl.DataFrame | None:
    """In order of `distrust`. Two tables of one kind must agree on the sites that they share."""
    found: list[pl.DataFrame] = []
    for place, columns in enumerate(_TABLES):
        of_kind = {grid.label: _places(cells, *columns) for grid, cells in tables_with(sheets, *columns[:3])}
        for (first, these), (second, those) in combinations(of_kind.items(), 2):
            if sites := listing(_disagreeing(these, those)):
                raise InputError(f"{first} and {second} place {sites} differently. Keep one edition in the folder.")
        found += [rows.with_columns(distrust=place) for rows in of_kind.values()]
    return pl.concat(found) if found else None


def _places(cells: Cells, site: str, lat: str, lon: str, group: str) -> pl.DataFrame:
    for name in filter(cells.first_of, (lat, lon, group)):
        cells = without_unknowns(cells, name, "it was skipped")
    rows = pl.select(
        site=strings(cells, site).str.head(4),
        lat=cells.number(lat),
        lon=cells.number(lon),
        gsp_group=strings(cells, group),
    )
    located = pl.col("lat").is_not_null() & pl.col("lon").is_not_null()
    return rows.with_columns(pl.when(located).then(pl.col("lat", "lon"))).drop_nulls("site")


def _disagreeing(these: pl.DataFrame, those: pl.DataFrame) -> pl.Series:
    first, second = (rows.group_by("site").agg(pl.all().drop_nulls().first()) for rows in (these, those))
    apart = [(pl.col(name) - pl.col(f"{name}_right")).abs() > _SAME_PLACE_DEGREES for name in ("lat", "lon")]
    regrouped = pl.col("gsp_group") != pl.col("gsp_group_right")
    return first.join(second, on="site").filter(pl.any_horizontal(regrouped, *apart))["site"].sort()


def zone_outlines(paths: Sequence[Path]) -> list[tuple[int, Array]]:
    """Each outer ring, as longitudes and latitudes, with its zone. Files may share a zone only if they agree on it."""
    zones: dict[int, tuple[Path, list[list[list[float]]]]] = {}
    for path in paths:
        outlines = _outlines(path)
        for zone in dict(outlines):
            rings = [ring.tolist() for own, ring in outlines if own == zone]
            first, first_rings = zones.setdefault(zone, (path, rings))
            if rings != first_rings:
                raise InputError(f"{first} and {path} outline zone {zone} differently. Keep one edition in the folder.")
    return [(zone, np.array(ring)) for zone, (_, rings) in zones.items() for ring in rings]


def _outlines(path: Path) -> list[tuple[int, Array]]:
    """A GeoJSON feature has its zone in its `layer` property."""
    try:
        return [
            (int(re.findall(r"\d+", feature["properties"]["layer"])[0]), np.array(polygon[0])[:, :2])
            for feature in json.loads(path.read_bytes())["features"]
            for shape in [feature["geometry"]]
            for polygon in (shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]])
        ]
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path}: it is not GeoJSON polygons with a layer property such as GZ1. Check the file."
        ) from error
