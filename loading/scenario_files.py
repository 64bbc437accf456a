"""Scenario files. One is only ever read as data: TOML, and the tables beside it that it names."""

import re
import tomllib
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from tnuos.engine.scenarios import named_scenario
from tnuos.readers.batch import Source
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.layout import cells_below
from tnuos.readers.formats import limits
from tnuos.readers.formats.detection import grids
from tnuos.readers.formats.grids import Grid, numbered
from tnuos.readers.options import ReadOptions
from tnuos.readers.synonyms import plain
from tnuos.schemas.catalogue import input_table
from tnuos.schemas.errors import InputError, cell_error, did_you_mean
from tnuos.schemas.scenario import Change, Scenario
from tnuos.schemas.tables import ROW, Kind, Table

_PARTS = {"name": str, "description": str, "mods": list, "set": dict, "tables": dict}
_LIKE = {
    "name": 'name = "bigger-battery"',
    "description": 'description = "..."',
    "mods": 'mods = ["cmp316-wacm1"]',
    "set": "[set], with NAME = VALUE below it",
    "tables": "[[tables.units]], with COLUMN = VALUE below it",
}
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*){{{limits.KEY_DEPTH}}}""")


def read_scenario(path: Path) -> Scenario:
    try:
        text = path.read_bytes().decode("utf-8-sig")
        if _DEEP_KEY.search(text):
            raise RecursionError
        content = tomllib.loads(text)
    except RecursionError as error:
        raise InputError(
            f"{path}: it is nested far deeper than a scenario. docs/how-to/what-ifs.md has an example."
        ) from error
    except ValueError as error:
        raise InputError(
            f"{path}: it is not TOML in UTF-8 ({error}). docs/how-to/what-ifs.md has an example."
        ) from error
    for part, value in content.items():
        if part not in _PARTS:
            raise InputError(
                f"{path}: {part} is not a part of a scenario.{did_you_mean(part, _PARTS)} Use {', '.join(_PARTS)}."
            )
        if not isinstance(value, _PARTS[part]):
            raise InputError(f"{path}: write {part} as {_LIKE[part]}.")
    changes = [one for name, given in content.get("tables", {}).items() for one in _changes(path, name, given)]
    try:
        mods = list(map(str, content.get("mods", [])))
        return named_scenario(content.get("name", path.stem), mods, content.get("set"), changes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _changes(path: Path, name: str, given: object) -> Iterator[Change]:
    """A table has a file's name, or entries, each of which is a row or has only a `file`."""
    try:
        table = input_table(name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if table.kind not in (Kind.REGISTER, Kind.BY_YEAR):
        raise InputError(f"{path}: {name} is {table.kind.value}. A scenario changes only registers and by-year tables.")
    entries: list[Any] = [
        {"file": one} if isinstance(one, str) else one for one in (given if isinstance(given, list) else [given])
    ]
    for entry in entries:
        if not isinstance(entry, dict) or any(isinstance(value, dict | list) for value in entry.values()):
            raise InputError(f"{path}: write each row of {name} as [[tables.{name}]], with COLUMN = VALUE below it.")
    for grid, from_file in _grids(path, name, entries):
        header = next((at for at, row in enumerate(grid.head) if any(row)), 0)
        for cells in cells_below(grid, header, ReadOptions(decimal=None if from_file else ".")):
            yield from _typed(table, cells)


def _grids(path: Path, name: str, entries: list[dict[str, Any]]) -> Iterator[tuple[Grid, bool]]:
    """Each grid, and whether it is a file's. Entries that follow one another with the same columns share one."""
    row = 1
    for columns, following in groupby(entries, key=list):
        alike = list(following)
        if columns == ["file"]:
            yield from ((_grid_beside(path, str(entry["file"])), True) for entry in alike)
        else:
            yield _grid_of(alike, f"{path}, tables.{name}", row), False
        row += len(alike)


def _grid_beside(path: Path, name: str) -> Grid:
    file = path.parent / name
    found = grids(Source(file, str(file), file.name)) if file.is_file() else []
    if len(found) != 1 or not any(map(any, found[0].head)):
        raise InputError(f"{path}: {file} is not a file that holds one table. Put the table beside the scenario.")
    return found[0]


def _grid_of(entries: list[dict[str, Any]], label: str, row: int) -> Grid:
    if not (columns := list(entries[0])):
        raise InputError(f"{label}, row {row}: it is empty. Give its columns, or take it out.")
    texts = [[str(one).lower() if isinstance(one, bool) else str(one) for one in entry.values()] for entry in entries]
    return Grid(label, [columns], lambda _: iter([numbered(pl.DataFrame(texts, columns, orient="row"), row)]))


def _typed(table: Table, cells: Cells) -> Iterator[Change]:
    """An empty cell changes nothing."""
    columns = {plain(name): name for name in table.columns}
    for name in cells.unused:
        if name not in columns:
            heading = cells.headers[name]
            raise InputError(
                f"{cells.label}, column {heading}: {table.name} has no such column."
                f"{did_you_mean(heading, table.columns)} Its columns are {', '.join(table.columns)}."
            )
    typed = {columns[name]: cells.typed(table, columns[name], name) for name in cells.headers if name in columns}
    named_by = next(name for name in table.key if name != "charging_year")
    for row in cells.rows.select(ROW).with_columns(**typed).to_dicts():
        values = {name: str(one) if isinstance(one, date) else one for name, one in row.items() if one is not None}
        values.pop(ROW)
        if named_by not in values:
            raise cell_error(cells.label, row[ROW], named_by, "it is not given", "Say which rows to change.")
        yield Change(table.name, cells.label, row[ROW], values)
