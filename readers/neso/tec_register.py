"""NESO's TEC register. An edition's date is in its file's name, as in `tec-register-02-september-2025.csv`."""

import re
from collections.abc import Sequence
from datetime import date

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso.network_sheets import one_edition, strings, tables_with
from tnuos.readers.synonyms import parse_date

_COLUMNS = ("projectname", "connectionsite", "mwconnected", "mwincreasedecrease", "mweffectivefrom", "planttype")
_DATE = re.compile(r"(?<!\d)(\d{4}[-_. ]\d\d[-_. ]\d\d|\d\d?[-_. ](?:\d\d?|[a-z]+)[-_. ]\d{4}|20\d{6})(?!\d)")


def stages(sheets: Sequence[Grid]) -> pl.DataFrame | None:
    """A row for each stage of each project in each edition. Editions that differ must each have a date of their own."""
    found = [(grid, _stages(cells)) for grid, cells in tables_with(sheets, *_COLUMNS)]
    days = [_edition(grid) for grid, _ in found]
    days = [None] * len(days) if None in days else days
    remedy = "Keep one edition in the folder, or put each one's date in its name, like tec-register-2025-09-02.csv."
    editions = [
        rows.with_columns(edition=pl.lit(day, pl.Date))
        for day in dict.fromkeys(days)
        for alike in [[one for one, its_day in zip(found, days, strict=True) if its_day == day]]
        if (rows := one_edition("TEC register projects", alike, remedy=remedy)) is not None
    ]
    return pl.concat(editions).sort("edition", maintain_order=True) if editions else None


def _edition(grid: Grid) -> date | None:
    named = _DATE.search(re.split(r"[/\\]", grid.label.lower())[-1])
    return parse_date(named[0].replace("_", "-")) if named else None


def _stages(cells: Cells) -> pl.DataFrame:
    rows = pl.select(
        name=strings(cells, "projectname"),
        project=strings(cells, "projectid"),
        number=strings(cells, "projectnumber").str.replace(r"^(PRO-\d+)-\d+$", "$1"),
        customer=strings(cells, "customername").fill_null(""),
        connection=strings(cells, "connectionsite").fill_null(""),
        plant_types=strings(cells, "planttype").fill_null(""),
        embedded=(strings(cells, "agreementtype") == "Embedded").fill_null(False),
        status=strings(cells, "projectstatus").fill_null(""),
        connected_mw=cells.number("mwconnected").fill_null(0),
        change_mw=cells.number("mwincreasedecrease").fill_null(0),
        due=cells.date("mweffectivefrom"),
    )
    by_name = pl.format("{} at {}", "name", "connection").str.to_uppercase()
    return rows.drop_nulls("name").with_columns(pl.coalesce("project", "number", by_name))
