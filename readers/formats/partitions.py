"""Columns that come from `key=value` folders, as Spark, DuckDB and PyArrow write them."""

from collections.abc import Iterator
from dataclasses import replace
from urllib.parse import unquote

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.formats.grids import Grid
from tnuos.readers.synonyms import plain

_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL", "")


def with_folder_columns(grid: Grid, source: Source) -> Grid:
    """The grid with a column for each `key=value` folder. A file's own column wins, with a warning if they differ."""
    pairs = (name.split("=", 1) for name in reversed(source.folders) if "=" in name)
    values = {unquote(key): None if value in _NULLS else unquote(value) for key, value in pairs if plain(key)}
    if not values:
        return grid

    def added(row: list[str]) -> list[str]:
        return [key for key in values if plain(key) not in map(plain, row)] if any(row) else []

    def below(header: int) -> Iterator[pl.DataFrame]:
        row = grid.head[header] if header >= 0 else []
        for rows in grid.below(header):
            for place, heading in enumerate(row):
                for key, value in values.items():
                    if value and plain(key) == plain(heading) and _differs(rows[str(place)], value):
                        grid.warnings.add(f"the folder says {key}={value}, but the file's own column was used")
            filled = pl.any_horizontal(pl.nth(range(1, rows.width)).is_not_null())
            new = {
                str(len(row) + at): pl.when(filled).then(pl.lit(values[key], pl.String))
                for at, key in enumerate(added(row))
            }
            yield rows.with_columns(**new)

    return replace(grid, head=[[*row, *added(row)] for row in grid.head], below=below, folder_keys=tuple(values))


def _differs(column: pl.Series, value: str) -> bool:
    return not all(plain(str(cell)).startswith(plain(value)) for cell in column.drop_nulls().unique())
