"""The columns that nothing read, kept as one number for each row, so that rows which they tell apart are not merged."""

import re
from dataclasses import dataclass

import polars as pl

from tnuos.readers.cells.columns import Columns
from tnuos.schemas.tables import ROW

# These say how a row reached the file, and not what it is about.
_OF_THE_FILE = re.compile(
    r"(index(level)?|column|unnamed|level)\d*"
    r"|.*(publish|creat|updat|modifi|load|export(ed|date|time)|extract|receiv|version|revision|file|source).*"
)
# These number a row, or measure something else. They tell rows apart only in a table whose rows are sums of money or
# counts, where two alike may well both count.
_BESIDE = re.compile(
    r"(row|line|record)(id|no|number|nr)?|.*(kva|mvar|reactive|cost(?!cent)|price|carbon|co2|powerfactor|temperature).*"
)
_ADDED_UP = ("billed", "residual_sites", "demand_forecasts")


@dataclass(frozen=True)
class Unused:
    headings: list[str]
    changes: pl.DataFrame  # Each ROW at which their cells change, with hashes of the `headings` and of the cells.


def unused_cells(cells: Columns, table: str) -> Unused | None:
    names = sorted(name for name in cells.unused if not _OF_THE_FILE.fullmatch(name))
    names = [name for name in names if table in _ADDED_UP or not _BESIDE.fullmatch(name)]
    names = [name for name in names if not (cells.rows[name].dtype.is_nested() or cells.rows[name].dtype == pl.Binary)]
    if not names or cells.rows.is_empty():
        return None
    moves = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in names)
    changes = cells.rows.select(ROW, *names).filter(moves | (pl.int_range(pl.len()) == 0))
    texts = (pl.col(name).cast(pl.String).str.strip_chars().fill_null("") for name in names)
    hashes = changes.select(
        pl.col(ROW).cast(pl.Int64),
        headings=pl.lit(" ".join(names)).hash(),
        hash=pl.concat_str(texts, separator="\n").hash(),
    )
    return Unused([cells.headers[name] for name in names], hashes)
