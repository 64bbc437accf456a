"""NESO's own results in its tariff workbook, as rows of `published_figures`. A run checks its tariffs against them."""

from itertools import islice
from typing import Any

from tnuos.readers.neso.sheet import Rows, Sheet
from tnuos.readers.synonyms import parse_choice
from tnuos.schemas.tables import ROW
from tnuos.schemas.vocabulary import BANDS, CARBON, INTERMITTENT, LOW_CARBON, UNMETERED


def _figure(sheet: Sheet, row: int, column: int, table: str, name: object, measure: str) -> dict[str, Any]:
    return {
        ROW: row,
        "table_name": table,
        "id": str(name),
        "measure": measure,
        "value": round(sheet.number(row, column), 6),
    }


def wider(sheet: Sheet) -> Rows:
    for row, _ in islice(sheet.zones(), 1):
        yield _figure(sheet, row, sheet.column("^adjustment"), "wider_tariffs", "all", "adjustment_gbp_per_kw")
    headings = {CARBON: "^conventionalcarbon", LOW_CARBON: "^conventionallowcarbon", INTERMITTENT: "^intermittent"}
    for kind, column in ((kind, sheet.column(heading)) for kind, heading in headings.items()):
        for row, zone in sheet.zones():
            yield _figure(sheet, row, column, "example_tariffs", f"{zone} {kind}", "wider_gbp_per_kw")


def demand(sheet: Sheet) -> Rows:
    headings = {
        "hh_gbp_per_kw": "^hhdemand",
        "nhh_p_per_kwh": "^nhhdemand",
        "embedded_export_gbp_per_kw": "^embeddedexport",
    }
    for measure, column in ((measure, sheet.column(heading)) for measure, heading in headings.items()):
        for row, zone in sheet.zones():
            yield _figure(sheet, row, column, "demand_tariffs", zone, measure)


def residual(sheet: Sheet) -> Rows:
    column = sheet.edition_column()
    for row, name in sheet.entries(sheet.column("^band$")):
        if (band := parse_choice(name, BANDS)) in BANDS and band != UNMETERED:
            yield _figure(sheet, row, column, "residual_tariffs", band, "gbp_per_site_day")


def unmetered(sheet: Sheet) -> Rows:
    """It comes from the summary, because the 2023/24 table of bands prints it divided by the year's days."""
    yield _figure(
        sheet, sheet.row("^unmeteredpkwh"), sheet.edition_column(), "residual_tariffs", UNMETERED, "p_per_kwh"
    )
