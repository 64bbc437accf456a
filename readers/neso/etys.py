"""The Electricity Ten Year Statement: appendix B (sites, circuits, transformers, HVDC links) and G (nodal demand)."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso.network_sheets import one_edition, strings, tables_with, without_unknowns
from tnuos.readers.synonyms import parse_charging_year
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError

_SITE_SHEETS, _BRANCH_SHEETS = "B.1.1[a-z]?", "B.[23].[12][abc]"


def _figure(cells: Cells, pattern: str, if_unknown: str = "it counts as 0") -> pl.Series:
    """A column by the start of its name; null if there is none."""
    name = next((name for name in cells.headers if re.match(pattern, name)), None)
    if name is None:
        return pl.repeat(None, cells.rows.height, dtype=pl.Float64, eager=True)
    return without_unknowns(cells, name, if_unknown).number(name)


def sites(sheets: Sequence[Grid]) -> pl.DataFrame | None:
    found = [
        (grid, pl.select(site=strings(cells, "sitecode"), name=strings(cells, "sitename")))
        for grid, cells in tables_with(sheets, "sitecode", "sitename", name=_SITE_SHEETS)
    ]
    rows = one_edition("sites", found, _SITE_SHEETS)
    return None if rows is None else rows.drop_nulls().unique(maintain_order=True)


def branches(sheets: Sequence[Grid]) -> pl.DataFrame | None:
    """Onshore circuits and transformers in the sheets' order. Planned changes have a `year` and a `status`."""
    found = [
        (grid, _branches(grid, cells)) for grid, cells in tables_with(sheets, "node1", "node2", name=_BRANCH_SHEETS)
    ]
    return one_edition("circuits", found, _BRANCH_SHEETS)


def _branches(grid: Grid, cells: Cells) -> pl.DataFrame:
    cells = cells.keep(strings(cells, "node1").is_not_null() & strings(cells, "node2").is_not_null())
    return pl.select(
        node_1=strings(cells, "node1"),
        node_2=strings(cells, "node2"),
        year=_figure(cells, "year", "the change counts as already made"),
        status=strings(cells, "status").str.to_lowercase(),
        reactance_pct=_figure(cells, "xon100"),
        ohl_km=_figure(cells, "ohllength"),
        cable_km=_figure(cells, "cablelength"),
        susceptance_pct=_figure(cells, "bon100"),
        rating_mva=_figure(cells, "(winter)?rating"),
        north_scotland=re.match("B.[23].[12]a", grid.name) is not None,
    )


def hvdc_links(sheets: Sequence[Grid]) -> pl.DataFrame | None:
    """Each link, with the `year` from which it is planned; 0 if it exists."""
    found = [(grid, _hvdc_links(cells)) for grid, cells in tables_with(sheets, "node1", "node2", "plannedfromyear")]
    return one_edition("HVDC links", found)


def _hvdc_links(cells: Cells) -> pl.DataFrame:
    def first_year(text: str) -> int | None:
        return 0 if text.lower() == "existing" else int(text[:4]) if text[:4].isdecimal() else None

    left_out = "the link is left out"
    planned = without_unknowns(cells, "plannedfromyear", left_out).by_value(
        "plannedfromyear", first_year, pl.Int32, "is not a year", "Give a year, or Existing."
    )
    return pl.select(
        node_1=strings(cells, "node1"),
        node_2=strings(cells, "node2"),
        year=planned.cast(pl.Float64),
        cable_km=_figure(cells, "length", left_out),
        rating_mva=_figure(cells, "winterrating", left_out),
    ).drop_nulls()


def nodal_demand(sheets: Sequence[Grid], year: ChargingYear) -> pl.DataFrame | None:
    """Winter peak MW by node."""
    found = [(grid, _demand(grid, cells, year)) for grid, cells in tables_with(sheets, "node", "mw")]
    return one_edition("nodal demand", found)


def _demand(grid: Grid, cells: Cells, year: ChargingYear) -> pl.DataFrame:
    """Every year's column is headed MW, with the year in a row above."""
    names = list(cells.headers)
    under_year = (
        name
        for row in grid.head
        for name, text in zip(names, row, strict=False)
        if str(year) in (parse_charging_year(text), parse_charging_year(f"20{text}"))
    )
    name = next((name for name in under_year if name.partition("#")[0] == "mw"), None)
    if name is None:
        raise InputError(f"{grid.label}: it has no MW column for {year}. Use an edition that covers that year.")
    alone = replace(cells, headers={name: f"MW for {year}"})
    return pl.select(name=strings(cells, "node"), mw=alone.number(name)).drop_nulls()
