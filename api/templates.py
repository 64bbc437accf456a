"""The tables that `tnuos template` writes."""

import os

import polars as pl

from tnuos.readers.elexon.bm_units import draft_units
from tnuos.reports.next_year import copied_rows, next_years_inputs
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS, input_table
from tnuos.schemas.copied import COPY_COLUMNS
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import Table
from tnuos.store.manifest import Manifest
from tnuos.store.snapshot import Reader, Snapshot, store_path

Tables = dict[Table, pl.DataFrame]


def template_tables(
    store: str | os.PathLike[str] | None, name: str | None, year: str | None, from_year: str | None, *, draft: bool
) -> tuple[Tables, list[str]]:
    """The tables with their rows, and any warnings. If only one year is given, `year` is the one after `from_year`."""
    root, table = store_path(store), input_table(name) if name else None
    if not (year or from_year):
        if table is None:
            raise InputError("Name a table to fill in, or give --from-year to copy a year's inputs of tariff setting.")
        if not draft:
            return {table: table.empty().drop(*COPY_COLUMNS, "unmarked", "channels", strict=False)}, []
        with Reader(root) as reader:
            return _draft_units(reader, table)
    if draft:
        raise InputError("--draft is for a register of units, which has no year. Leave out --draft, or the years.")
    target = ChargingYear.parse(year) if year else ChargingYear.parse(from_year or "") + 1
    source = ChargingYear.parse(from_year) if from_year else target + -1
    if root.exists():
        with Reader(root) as reader:
            return _copied(reader, table, target, source), []
    warnings = [f"there is no store at {root}, so the built-in figures were copied."] if store else []
    return _copied(Snapshot(root, Manifest()), table, target, source), warnings


def _copied(store: Snapshot, table: Table | None, year: ChargingYear, from_year: ChargingYear) -> Tables:
    return {table: copied_rows(store, table, year, from_year)} if table else next_years_inputs(store, year, from_year)


def _draft_units(store: Snapshot, table: Table) -> tuple[Tables, list[str]]:
    rows = draft_units(store.stored(INPUTS["bm_units"]), store.stored(INPUTS["fuel_types"]))
    if table.name != "units" or rows.is_empty():
        raise InputError("--draft makes a units register from the BM Unit list. Ingest or download that list first.")
    return {table: rows}, [
        f"Check each station_id, and fill in the {rows['technology'].null_count():,} empty technologies."
    ]
