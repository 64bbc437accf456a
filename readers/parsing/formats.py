"""Telling a file's format by its content, and the typed formats: Parquet and Excel."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.parsing.delimited import delimited_grid
from tnuos.readers.parsing.grids import HEAD_ROWS, Grid, numbered
from tnuos.readers.parsing.json_grids import is_json, json_grids
from tnuos.readers.parsing.number_formats import units_in_formats
from tnuos.readers.parsing.text import Text
from tnuos.schemas.errors import InputError

BATCH_ROWS = 1_000_000
_DAMAGED = (RuntimeError, KeyError, ParseError, BadZipFile)
_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Ref": "#REF!", "Name": "#NAME?", "Num": "#NUM!", "Null": "#NULL!"}


def grids(source: Source, encoding: str | None = None) -> list[Grid]:
    """One for each sheet of a workbook or list of records in JSON, and otherwise one."""
    with source.path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1" or source.name.lower().endswith(".parquet"):
        return [_parquet(source)]
    if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        return _sheets(source)
    text = Text(source, encoding)
    start = next(text.chunks(2**16, whole_lines=False), "")
    return json_grids(text, start) if is_json(start) else [delimited_grid(text)]


def _parquet(source: Source) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def refusal(error: BaseException) -> InputError:
        return InputError(f"{source.label}: this Parquet file is cut off or damaged ({error}). Get the file again.")

    faults = (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException)
    try:
        schema = pq.read_schema(source.path)
        names = [column.name for column in schema]
    except faults as error:
        raise refusal(error) from error

    def below(_: int) -> Iterator[pl.DataFrame]:
        """Lists and structs are not read: an empty list stands for each. INT96 times are UTC, as Spark writes them."""
        flat = [column for column in schema if not pa.types.is_nested(column.type)]
        texts, done = [column.name for column in flat if "string" in str(column.type)], 0
        places = [str(place) for place, column in enumerate(schema) if column in flat]
        nested = {str(at): pl.lit(None, pl.List(pl.Null)) for at in range(len(names)) if str(at) not in places}
        try:
            with pq.ParquetFile(
                source.path,
                read_dictionary=texts,
                buffer_size=2**22,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",
            ) as file:
                int96 = {column.path for column in file.schema if column.physical_type == "INT96"}
                in_utc = [pl.col(at).dt.replace_time_zone("UTC") for at in places if names[int(at)] in int96]
                wanted = [column.name for column in flat] if nested else None
                for batch in file.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False):
                    batch.validate(full=True)
                    rows = pl.DataFrame(batch.rename_columns(places)).with_columns(*in_utc, **nested)
                    yield numbered(rows.select(map(str, range(len(names)))), done + 1)
                    done += batch.num_rows
                if done != file.metadata.num_rows:
                    raise ValueError("rows are missing")
        except faults as error:
            raise refusal(error) from error

    return Grid(source.label, [names], below, is_typed=True)


def _sheets(source: Source) -> list[Grid]:
    import fastexcel

    def grid(book: Any, name: str, label: str) -> Grid | None:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        if not sheet.width:
            return None
        if sheet.visible != "visible":
            return Grid(f"{source.label}, sheet {name}", [], lambda _: iter(()), name, is_typed=True, hidden=True)
        rows = _cells(sheet, book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars())
        head = [[(cell or "").strip() for cell in row] for row in rows.head(HEAD_ROWS).rows()]

        def below(header: int) -> Iterator[pl.DataFrame]:
            yield numbered(rows[header + 1 :], header + 2)

        return Grid(label, head, below, name, is_typed=True, formats=formats.get(name, {}))

    try:
        book = fastexcel.read_excel(source.path.read_bytes())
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
