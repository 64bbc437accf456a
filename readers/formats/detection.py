"""Telling a file's format by its content."""

from tnuos.readers.batch import Source
from tnuos.readers.formats.delimited import delimited_grid
from tnuos.readers.formats.grids import Grid
from tnuos.readers.formats.json_grids import is_json, json_grids
from tnuos.readers.formats.parquet import parquet_grid
from tnuos.readers.formats.sheets import sheet_grids
from tnuos.readers.formats.text import Text


def grids(source: Source, encoding: str | None = None, *, clock_given: bool = False) -> list[Grid]:
    """A file's grids: one for each sheet of a workbook or each list of records in JSON, and one for any other file."""
    with source.path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1" or source.name.lower().endswith(".parquet"):
        return [parquet_grid(source, clock_given=clock_given)]
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return sheet_grids(source)
    text = Text(source, encoding)
    start = next(text.chunks(2**16, whole_lines=False), "")
    return json_grids(text, start) if is_json(start) else [delimited_grid(text)]
