"""Every kind of file as the same thing: a grid of cells, whose header row is still to be found."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from tnuos.readers.formats import limits
from tnuos.readers.formats.number_formats import Formats
from tnuos.schemas.tables import ROW

HEAD_ROWS = 60  # How far down a header is looked for.


@dataclass(frozen=True)
class Grid:
    label: str
    head: list[list[str]]  # The first rows, as trimmed text.
    # The rows below a header row, in batches: ROW, and columns named "0", "1", ... by position.
    below: Callable[[int], Iterator[pl.DataFrame]]
    name: str = ""  # A sheet's.
    separator: str = ""
    warnings: set[str] = field(default_factory=set)
    is_typed: bool = False  # Parquet or a sheet, as against text.
    formats: Formats = field(default_factory=dict)  # The units that a sheet shows after its numbers.
    folder_keys: tuple[str, ...] = ()  # The headings of the columns that come from `key=value` folders.
    hidden: bool = False
    incidental: bool = False  # A list somewhere in a JSON object, which may well not be meant as a table.

    def __post_init__(self) -> None:
        limits.check_columns(self.label, max(map(len, self.head), default=0))


def numbered(rows: pl.DataFrame, first_row: int) -> pl.DataFrame:
    return rows.rename({name: str(place) for place, name in enumerate(rows.columns)}).with_row_index(ROW, first_row)
