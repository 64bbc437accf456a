"""Elexon's record files: each line starts with its type, and a footer counts the lines."""

from collections.abc import Sequence

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.numbers import DecimalMark
from tnuos.readers.formats.grids import Grid
from tnuos.readers.options import ReadOptions
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW


def counted_records(grid: Grid, footer: str, *, counts_ends: bool, count_field: int = 1) -> pl.DataFrame:
    """Every record, with its `type`. `counts_ends` says whether the footer counts itself and the header."""
    records = pl.concat(grid.below(-1)).with_columns(type=pl.col("0").str.strip_chars().str.to_uppercase())
    records = records.filter(pl.col("type") != "")
    stated = records.filter(type=footer)[str(count_field)].str.strip_chars().cast(pl.Int64, strict=False)
    if records["type"][-1] != footer or stated.has_nulls():
        raise InputError(f"{grid.label}: it has no {footer} footer, so it is cut off. Get the file again.")
    found = records.height - (0 if counts_ends else 2 * len(stated))
    if stated.sum() != found:
        raise InputError(
            f"{grid.label}, row {records[ROW][-1]}: "
            f"the footer counts {stated.sum():,} records but there are {found:,}, "
            "so it is cut off or has been edited. Get the file again."
        )
    return records


def fields(grid: Grid, records: pl.DataFrame, names: Sequence[str], options: ReadOptions, *kept: str) -> Cells:
    """Records as cells, with names for the fields after the type."""
    rows = records.select(ROW, *kept, *(pl.col(str(place)).alias(name) for place, name in enumerate(names, 1)))
    return Cells(
        grid.label,
        rows,
        {name: name for name in (*kept, *names)},
        options,
        DecimalMark(options.decimal),
        warnings=grid.warnings,
    )
