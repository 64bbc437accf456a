"""Bringing an earlier format up to date. It happens in memory, and no stored file is written again for it.

Format 2 added optional columns and tables: a column that a file lacks reads as empty. Format 3 added `stage`, which a
file that lacks it takes from its `source`; and `estimated`, `unmarked` and `channels`, without which a reading is an
actual one of both channels. An earlier release must not open a later format, because it would ignore those columns.
"""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from tnuos.schemas.stated_origin import with_stage
from tnuos.schemas.tables import Table
from tnuos.store.files import read_frame
from tnuos.store.manifest import FORMAT_VERSION, Manifest, Partition


def migrate(stored: Manifest) -> None:
    """The next commit stores the new version. Format 1's summaries know no units' dates, so they are dropped."""
    if stored.format_version == 1:
        stored.summaries = {}
    stored.format_version = FORMAT_VERSION


def read_rows(root: Path, table: Table, partition: Partition) -> pl.DataFrame:
    """The stored rows of a register, a by-year table or a month of a timed one, in today's columns."""
    stored = read_frame(root, partition.file)
    return table.complete(stored) if "stage" in stored.columns else with_stage(table, table.complete(stored))


def lacks_stage(root: Path, table: Table, partitions: Sequence[Partition]) -> bool:
    """Whether a table's file is of an earlier format, and has its stages only in its sources."""
    return {"stage", "source"} <= table.dtypes.keys() and any(
        "stage" not in read_frame(root, part.file).columns for part in partitions
    )
