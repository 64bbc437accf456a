"""A workbook's sheets as grids."""

import re
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.formats import limits
from tnuos.readers.formats.extents import refuse_far_cells
from tnuos.readers.formats.grids import HEAD_ROWS, Grid, numbered
from tnuos.readers.formats.number_formats import units_in_formats
from tnuos.schemas.errors import InputError

_DAMAGED = (RuntimeError, KeyError, ParseError, BadZipFile, StopIteration, zlib.error, EOFError)
_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Ref": "#REF!", "Name": "#NAME?", "Num": "#NUM!", "Null": "#NULL!"}


def sheet_grids(source: Source) -> list[Grid]:
    import fastexcel

    def grid(book: Any, name: str, label: str) -> Grid | None:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.width:
            return None
        if sheet.visible != "visible":
            return Grid(f"{source.label}, sheet {name}", [], lambda _: iter(()), name, is_typed=True, hidden=True)
        limits.check_columns(label, sheet.width)
        rows = _cells(sheet, book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars())
        head = [[(cell or "").strip() for cell in row] for row in rows.head(HEAD_ROWS).rows()]

        def below(header: int) -> Iterator[pl.DataFrame]:
            yield numbered(rows[header + 1 :], header + 2)

        return Grid(label, head, below, name, is_typed=True, formats=formats.get(name, {}))

    try:
        book = fastexcel.read_excel(source.path.read_bytes())
        refuse_far_cells(source)
        formats = units_in_formats(source.path)
        sheets = [one for name in book.sheet_names if (one := grid(book, name, f"{source.label}, sheet {name}"))]
    except BaseException as error:
        if not isinstance(error, (fastexcel.FastExcelError, *_DAMAGED)) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{source.label}: this workbook is damaged or locked. Open it and save it again.") from error
    alone = sum(not one.hidden for one in sheets) == 1
    return [replace(one, label=source.label) if alone and not one.hidden else one for one in sheets]


def _cells(sheet: Any, numbers: pl.DataFrame) -> pl.DataFrame:
    """An error cell is its text, as in a CSV. Text keeps only nine decimals, so long numbers come from `numbers`."""
    batch, faults = sheet.to_arrow_with_errors()
    columns = pl.DataFrame(batch).get_columns()
    for fault in faults.errors if faults else ():
        row, place = fault.position
        kind = re.search(r"Error\((\w+)", fault.detail)
        columns[place].scatter(row, _ERRORS.get(kind[1] if kind else "", "#VALUE!"))
    return pl.DataFrame(columns).select(
        pl.when(pl.col(name).str.contains(r"^-?\d+\.\d{5,}$"))
        .then(numbers[name].cast(pl.String))
        .otherwise(name)
        .alias(name)
        for name in numbers.columns
    )
