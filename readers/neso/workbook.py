"""NESO's tariff workbook as a year's inputs, with a report of what it did not give and what was not used."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from tnuos.readers.batch import Batch, Source
from tnuos.readers.cells.checking import checked
from tnuos.readers.formats.grids import Grid
from tnuos.readers.neso import workbook_network
from tnuos.readers.neso.edition import Edition, edition_of
from tnuos.readers.neso.headings import titled
from tnuos.readers.neso.sheet import Sheet
from tnuos.readers.neso.workbook_tables import TABLES, WorkbookTable
from tnuos.readers.options import ReadOptions
from tnuos.schemas.built_in import with_report_profiles
from tnuos.schemas.catalogue import INPUTS, input_table
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW

_LOCAL = ("published_local_assets", "local_circuit_tariffs", "local_substation_tariffs", "offshore_tariffs")


def is_tariff_workbook(sheets: Sequence[Grid]) -> bool:
    return sum(bool(titled(sheets, table.title, table.heading)) for table in TABLES) >= 3


def edition_of_workbook(label: str, sheets: Sequence[Grid], year: str | None = None) -> Edition:
    dated = [table for table in TABLES if table.name != "published_totals"]  # Those have columns for many years.
    return edition_of(label, [grid for table in dated for grid in titled(sheets, table.title, table.heading)], year)


def network_tables(sheets: Sequence[Grid], edition: Edition) -> dict[str, pl.DataFrame]:
    """What the builders of the fleet and the network take from a workbook. A sheet that it lacks is left out."""
    local = [table for table in TABLES if table.name in _LOCAL]
    tables = {
        table.name: _only([_batch(table, grid, edition) for grid in own], table).rows
        for table in local
        if (own := titled(sheets, table.title))
    }
    return tables | {
        name: pl.DataFrame(list(rows(Sheet(grid, edition))))
        for name, (title, rows) in workbook_network.SHEETS.items()
        for grid in titled(sheets, title)[:1]
    }


def read(source: Source, sheets: Sequence[Grid], options: ReadOptions) -> Iterator[Batch]:
    found = {table: titled(sheets, table.title, table.heading) for table in TABLES}
    edition = edition_of_workbook(source.label, sheets, options.year)
    asked = input_table(options.table).name if options.table else None
    batches: list[Batch] = []
    warnings = (
        []
        if edition.name == "Final"
        else [f"this is the {edition.name} edition for {edition.year}, not one headed Final"]
    )
    for table, own in found.items():
        if asked not in (None, table.name):
            continue
        if not own:
            warnings.append(f"no sheet is titled {table.title!r}, so it gives no {table.name}")
            continue
        try:
            batches.append(_only([_batch(table, grid, edition) for grid in own], table))
        except InputError as error:
            if asked or not table.optional:
                raise
            warnings.append(f"{table.name} was not loaded, and its stored rows are as they were. {error}")
    if not batches:
        raise InputError(f"{source.label}: it gives no {asked or 'input table'}. {' '.join(warnings)}".strip())
    used = {batch.label for batch in batches}
    if unused := [grid.name for grid in sheets if grid.label not in used]:
        warnings.append(f"these sheets were not used: {', '.join(unused)}")
    yield from batches
    if warnings:  # A batch with no layout and no rows carries what is said of the file as a whole.
        yield Batch(batches[0].table, batches[0].rows.clear(), "", source.label, warnings=tuple(warnings))


def _only(batches: Sequence[Batch], table: WorkbookTable) -> Batch:
    """A copy of a sheet does no harm, but nothing says which of two that differ is meant."""
    first, *others = batches
    for other in others:
        if not other.rows.drop(ROW, "source").equals(first.rows.drop(ROW, "source")):
            raise InputError(f"{first.label} and {other.label} are both {table.title!r}, and differ. Delete one.")
    return first


def _batch(table: WorkbookTable, grid: Grid, edition: Edition) -> Batch:
    sheet, schema = Sheet(grid, edition), INPUTS[table.name]
    rows = pl.DataFrame(list(table.rows(sheet)), infer_schema_length=None)
    if rows.is_empty():
        raise InputError(
            f"{grid.label}: no rows were found under {table.title!r}. Supply {table.name} as a table of its own."
        )
    month = "" if edition.name == edition.stage else f" ({edition.name})"
    rows = rows.with_columns(
        charging_year=pl.lit(edition.year),
        stage=pl.lit(edition.stage.lower()),
        source=pl.lit(f"NESO {edition.stage} tariff workbook {edition.year}{month}, sheet {grid.name}"),
    )
    clashing = rows.unique(rows.drop(ROW).columns, maintain_order=True).filter(pl.len().over(schema.key) > 1)
    if clashing.height:
        first, second = clashing.sort(schema.key, maintain_order=True)[ROW][:2]
        raise InputError(f"{grid.label}, rows {first} and {second}: they give one thing two values. Delete one.")
    batch = checked(schema, rows, grid.label, "NESO tariff workbook")
    if table.name == "demand_bases":
        batch = replace(batch, rows=with_report_profiles(batch.rows))
        sheet.warnings.add("it has no HH evening or annual energy; for CMP440 they follow the ratios in its report")
    return replace(batch, warnings=tuple(sorted(sheet.warnings)), whole_year=table.name != "parameters")
