"""Limits far above any real file. Past them a file is refused at once, before it fills the disk or memory."""

from tnuos.schemas.errors import InputError

UNPACKED_BYTES = 200 * 2**30  # From one archive. A national year of B1610 as JSON is about 40 GB.
EXPANSION = 500  # Unpacked bytes to each packed one. Half-hourly text packs 10 to 100 times.
FREE_EXPANSION_BYTES = 256 * 2**20  # A small archive may expand to this much at any ratio.
WORKBOOK_BYTES = 2 * 2**30
DOWNLOAD_BYTES = 4 * 2**30  # One window. A day of B1610 is about 100 MB.
ARCHIVE_NESTING = 4
ARCHIVE_MEMBERS = 100_000
LINE_CHARACTERS = 1_000_000
COLUMNS = 2_000
FREE_CELLS, CELLS_PER_VALUE = 5_000_000, 50  # A sheet may span that many cells, or so many for each that is filled.
KEY_DEPTH = 50  # Of a dotted key in TOML.


def most_unpacked(packed_bytes: int) -> int:
    return min(max(packed_bytes * EXPANSION, FREE_EXPANSION_BYTES), UNPACKED_BYTES)


def check_columns(label: str, columns: int) -> None:
    if columns > COLUMNS:
        raise InputError(
            f"{label}: it has {columns:,} columns, more than the limit of {COLUMNS:,}. Give each reading a row of its "
            "own, and clear any stray cell. In a text file, check the line endings."
        )
