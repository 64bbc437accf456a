"""Input tables for a user to fill in."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from tnuos.reports.safe_text import spreadsheet_csv
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import Table
from tnuos.store.folders import write_whole

_ROWS_WITH_CHOICES, _WIDEST = 5_000, 36


def write_template(tables: Mapping[Table, pl.DataFrame], path: Path) -> None:
    """A new CSV or Excel file. In Excel each table has a sheet, each heading a note, and each choice a drop-down."""
    if path.exists():
        raise InputError(f"{path} already exists. Give --out a new name.")
    if path.suffix.lower() != ".xlsx":
        if len(tables) > 1:
            raise InputError(f"{path} can hold only one table. Give --out a name that ends .xlsx.")
        write_whole({path: spreadsheet_csv(*tables.values()).encode()})
        return
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}) as book:
        for table, rows in tables.items():
            _write_sheet(book, table, rows)
    write_whole({path: file.getvalue()})


def _write_sheet(book: Any, table: Table, rows: pl.DataFrame) -> None:
    sheet, as_text = book.add_worksheet(table.name), book.add_format({"num_format": "@"})
    sheet.freeze_panes(1, 0)
    sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True}))
    for place, column in enumerate(rows):
        sheet.write_column(1, place, column.to_list())
        longest = max(map(len, column.drop_nulls().cast(pl.String)), default=0)
        width = min(max(len(column.name) + 6, longest + 2), _WIDEST)
        sheet.set_column(place, place, width, as_text if column.dtype == pl.String else None)
        if column.name in table.columns:
            need = "Required" if column.name in table.required else "Optional"
            sheet.write_comment(0, place, f"{need}: {table.columns[column.name].description}.")
        if choices := table.marked("choices").get(column.name):
            _offer(sheet, place, choices)


def _offer(sheet: Any, place: int, choices: Sequence[str]) -> None:
    """Excel holds a list of at most 255 characters."""
    if len(",".join(choices)) <= 255:
        sheet.data_validation(1, place, _ROWS_WITH_CHOICES, place, {"validate": "list", "source": list(choices)})
