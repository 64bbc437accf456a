"""Finding a network source's tables among a folder's sheets, where one may be there twice."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.layout import cells_below, having
from tnuos.readers.formats.grids import Grid
from tnuos.readers.options import ReadOptions
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.tables import ROW

_NOT_KNOWN = r"(?i)^\s*(#[a-z/0]+[!?]?|n/?a|nan|null|none|tb[acd]|-+)\s*$"


def tables_with(sheets: Sequence[Grid], *needs: str, name: str = "") -> Iterator[tuple[Grid, Cells]]:
    """The rows of each sheet whose name matches and which has a header with these columns."""
    for grid in sheets:
        header = next((place for place, row in enumerate(grid.head) if having(*needs)(row)), None)
        if header is not None and re.match(name, grid.name):
            batches = list(cells_below(grid, header, ReadOptions(decimal=".")))
            yield grid, replace(batches[0], rows=pl.concat(cells.rows for cells in batches))


def strings(cells: Cells, name: str) -> pl.Series:
    """A column's text, as String rather than Categorical."""
    return cells.text(name).cast(pl.String)


def one_edition(
    what: str,
    found: Sequence[tuple[Grid, pl.DataFrame]],
    part: str = "",
    remedy: str = "Keep one edition in the folder.",
) -> pl.DataFrame | None:
    """The rows of all the sheets. Those whose names start with the same match of `part` must be copies of one."""
    kept: dict[str, tuple[Grid, pl.DataFrame]] = {}
    for grid, rows in found:
        code = re.sub(r"[\W_]", "", re.findall(f"^{part}", grid.name)[0])
        first, first_rows = kept.setdefault(code, (grid, rows))
        if not rows.equals(first_rows):
            raise InputError(f"{first.label} and {grid.label} both give {what}, and they differ. {remedy}")
        if first is not grid:
            grid.warnings.add(f"it was not used, because it gives the same {what} as {first.label}")
    return pl.concat(rows for _, rows in kept.values()) if kept else None


def without_unknowns(cells: Cells, name: str, outcome: str) -> Cells:
    """`#N/A`, `TBC` and the like in a column become empty cells, with a warning that ends in `outcome`."""
    unknown = pl.col(name).cast(pl.String).str.contains(_NOT_KNOWN).fill_null(False)
    if rows := listing(cells.rows.filter(unknown)[ROW]):
        cells.warnings.add(f"column {cells.headers[name]} has no value in row {rows}, so {outcome}")
    return replace(cells, rows=cells.rows.with_columns(pl.when(~unknown).then(name)))
