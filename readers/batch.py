"""What readers are given and what they hand to ingest."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from tnuos.readers.cells.unused import Unused


@dataclass(frozen=True)
class Source:
    """One file to read, already unpacked."""

    path: Path
    label: str  # The name in messages, such as `2025.zip/april/metered.csv`.
    name: str  # The file's own name, which may say what table it holds.
    folders: tuple[str, ...] = ()  # The names of the folders around it, nearest first.
    named: bool = True  # False for a file that was only found in a folder or an archive.


@dataclass(frozen=True)
class Batch:
    """Typed rows of one input table that have passed its checks. Keys may still repeat.

    `rows` has all the table's columns and `ROW`. In a half-hourly table, text columns may be Categorical.
    """

    table: str
    rows: pl.DataFrame
    layout: str
    label: str  # Where the rows are, for messages: the source's label, with the sheet if there is one.
    left_out: Mapping[str, int] = field(default_factory=dict)  # Rows not loaded, counted by reason.
    warnings: tuple[str, ...] = ()
    whole_year: bool = False  # In a by-year table: these rows replace all stored rows of their charging years.
    said_final: frozenset[str] = frozenset()  # Parties whose final_demand the file gives as true, not by default.
    not_used: tuple[str, ...] = ()  # The headings of the columns that nothing read.
    unused: Unused | None = None  # The unread columns that may tell two rows apart.
    from_meter: bool = False  # The figures are a meter's own, and not yet those at the GSP Group.
    class_stated: bool = False  # A meter's demand_class is the user's, and not the default.
    hours_split: bool = False  # Each half hour is half of an hourly reading.
    absent_is_zero: bool = False  # A period with no row is 0, on the days that the file covers.
