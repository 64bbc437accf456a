"""Input tables for a user to fill in."""

from pathlib import Path

import polars as pl

from tnuos.reports.safe_text import spreadsheet_csv
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import Table

_ROWS_WITH_CHOICES = 5_000


def write_template(table: Table, rows: pl.DataFrame, path: Path) -> None:
    """A new CSV or Excel file. In Excel each heading has a note, and each choice a drop-down list."""
    if path.exists():
        raise InputError(f"{path} already exists. Give --out a new name.")
    if path.suffix.lower() != ".xlsx":
        path.write_text(spreadsheet_csv(rows), encoding="utf-8")
        return
    import xlsxwriter

    with (
        path.open("xb") as file,
        xlsxwriter.Workbook(file, {"strings_to_formulas": False, "strings_to_urls": False}) as book,
    ):
        sheet, as_text = book.add_worksheet(table.name), book.add_format({"num_format": "@"})
        sheet.freeze_panes(1, 0)
        sheet.write_row(0, 0, rows.columns, book.add_format({"bold": True}))
        for place, column in enumerate(rows):
            sheet.write_column(1, place, column.to_list())
            sheet.set_column(place, place, len(column.name) + 6, as_text if column.dtype == pl.String else None)
            if column.name in table.columns:
                need = "Required" if column.name in table.required else "Optional"
                sheet.write_comment(0, place, f"{need}: {table.columns[column.name].description}.")
            if choices := table.marked("choices").get(column.name):
                sheet.data_validation(
                    1, place, _ROWS_WITH_CHOICES, place, {"validate": "list", "source": list(choices)}
                )
