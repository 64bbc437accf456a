"""The columns that nothing read, kept as one number for each row, so that rows which they tell apart are not merged."""

import re
from dataclasses import dataclass

import polars as pl

from tnuos.readers.cells.columns import Columns
from tnuos.schemas.tables import ROW

# These say how a row reached the file, or measure something else. They do not say what the row is about.
_TELLS_NOTHING = re.compile(
    r"(index(level)?|column|unnamed|level)\d*|(row|line|record)(id|no|number|nr)?"
    r"|.*(publish|creat|updat|modifi|load|export(ed|date|time)|extract|receiv|version|revision|file|source).*"
    r"|.*(kva|mvar|reactive|cost|price|carbon|co2|powerfactor|temperature).*"
)


@dataclass(frozen=True)
class Unused:
    headings: list[str]
    changes: pl.DataFrame  # Each ROW at which their cells change, with hashes of the `headings` and of the cells.


def unused_cells(cells: Columns) -> Unused | None:
    names = sorted(name for name in cells.unused if not _TELLS_NOTHING.fullmatch(name))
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
