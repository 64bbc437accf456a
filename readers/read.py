"""Recognising a file by its content, reading it, and accounting for what was not read."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tnuos.readers import own_tables
from tnuos.readers.batch import Batch, Source
from tnuos.readers.cells.layout import Layout, cells_below, having, renamed
from tnuos.readers.cells.time_columns import time_column
from tnuos.readers.cells.unused import unused_cells
from tnuos.readers.elexon import bm_units, insights, legacy_bmrs, settlement
from tnuos.readers.formats.detection import grids
from tnuos.readers.formats.grids import Grid
from tnuos.readers.formats.partitions import with_folder_columns
from tnuos.readers.meters import d0036, long, wide
from tnuos.readers.neso import portal, workbook
from tnuos.readers.options import ReadOptions, ShapeError, UnsaidError
from tnuos.readers.refusals import UnrecognisedError, by_query, refusal
from tnuos.readers.synonyms import plain
from tnuos.schemas.catalogue import INPUTS, input_table
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW, Kind, Table

_PUBLISHED_LAYOUTS = [
    layout for module in (legacy_bmrs, insights, settlement, bm_units, portal) for layout in module.LAYOUTS
]
_NO_ROWS = "it has no rows, so it adds nothing"
_METER_LAYOUTS = (wide.LAYOUT, long.LAYOUT)
_METER_REGISTERS = ("meters", "sites")  # A meter export may well have such a name, and their columns.
_RECORD_FILES = (
    (legacy_bmrs.is_physical_data, legacy_bmrs.read_physical_data),
    (settlement.is_raw_flow, settlement.read_raw_flow),
    (d0036.is_flow, d0036.read_flow),
)
_NETWORK_SOURCES = (
    having("projectname", "connectionsite"),
    having("sitecode", "sitename", "voltagekv"),
    having("node", "space"),
)


def read_source(source: Source, options: ReadOptions) -> Iterator[Batch]:
    """Checked batches of one or more tables; none for a file in a folder that is not a table at all."""
    try:
        yield from _read(source, options)
    except UnsaidError as first:
        raise InputError("\n".join(_all_unsaid(source, options, first)) or str(first)) from first
    except ShapeError as error:
        raise InputError(f"{error}\n{by_query(source)}") from error


def _all_unsaid(source: Source, options: ReadOptions, first: UnsaidError) -> Iterator[str]:
    """One refusal asks for everything: the file is tried again with a guess at each thing that it does not say."""
    unsaid: UnsaidError | None = first
    while unsaid and any(getattr(options, name) != guess for name, guess in unsaid.trial.items()):
        yield str(unsaid)
        options, unsaid = ReadOptions(**{**options.values(), **unsaid.trial}, known=options.known), None
        try:
            next(_read(source, options), None)
        except UnsaidError as error:
            unsaid = error
        except InputError:  # It may be only the guess's fault.
            return


def _read(source: Source, options: ReadOptions) -> Iterator[Batch]:
    wanted = input_table(options.use("table")) if options.table else None
    every = grids(source, options.encoding, clock_given=bool(options.clock))
    sheets = [grid for grid in every if not grid.hidden]
    if not sheets and source.named:
        raise ShapeError(f"{source.label}: it holds no table or list of records.")
    if any(not grid.is_typed for grid in sheets):
        options.use("encoding")
    if workbook.is_tariff_workbook(sheets):
        options.use("year")
        batches = workbook.read(source, sheets, options)
        yield from (batch for batch in batches if not wanted or batch.table == wanted.name)
        return
    passed_over = []
    for grid in sheets:
        try:
            yield from _read_grid(source, with_folder_columns(_with_index_named(grid), source), options, wanted)
        except UnrecognisedError as error:
            passed_over.append((grid, error))
    if passed_over and len(passed_over) == len(sheets):
        if source.named or not all(grid.incidental for grid in sheets):
            raise InputError(str(passed_over[0][1]))
        return
    for grid, _ in passed_over:
        yield _nothing(
            grid, f"the {'sheet' if grid.is_typed else 'list'} was skipped, because it is not an input table"
        )
    for grid in every:
        if grid.hidden:
            yield _nothing(grid, "the sheet was skipped, because it is hidden")


def _with_index_named(grid: Grid) -> Grid:
    """pandas leaves the heading of its index empty. Over times, and with no other column of them, it is the time."""
    if (
        len(grid.head) < 2
        or len(grid.head[0]) < 2
        or not grid.head[1]
        or plain(grid.head[0][0]) not in ("", "unnamed0")
    ):
        return grid
    if time_column(set(map(plain, grid.head[0]))) or not re.match(r"\d{4}-\d\d-\d\d[ T]\d\d:", grid.head[1][0]):
        return grid
    return replace(grid, head=[["timestamp", *grid.head[0][1:]], *grid.head[1:]])


def _nothing(grid: Grid, why: str) -> Batch:
    """A report with no rows. It needs some table to belong to, and `layout` shows that it has none."""
    return Batch("metered", INPUTS["metered"].empty().with_row_index(ROW), "", grid.label, warnings=(why,))


def _read_grid(source: Source, grid: Grid, options: ReadOptions, wanted: Table | None) -> Iterator[Batch]:
    """The grid's batches, and then one with no rows that has all its warnings and unused columns."""
    if not any(map(any, grid.head)):
        yield _nothing(grid, _NO_ROWS)
        return
    unused: dict[str, None] = {}
    read = next((read for matches, read in _RECORD_FILES if matches(grid)), None)
    if read:
        batches, of_meters = read(grid, options), read is d0036.read_flow
    else:
        header, layout = _recognised(source, grid, options, wanted)
        batches, of_meters = _below_header(grid, header, layout, options, unused), layout in _METER_LAYOUTS
    if of_meters and options.known is None:
        yield replace(_nothing(grid, "it waits for the registers"), from_meter=True)
        return
    first, rows, matched = None, 0, False
    for batch in batches:
        first = first or replace(batch, rows=batch.rows.clear(), left_out={}, unused=None)
        rows += batch.rows.height
        matched |= not wanted or batch.table == wanted.name or (batch.table, wanted.name) == ("pn_segments", "fpn")
        table = INPUTS[batch.table]
        if table.kind is Kind.HALF_HOURLY and table.series and (absent := options.use("absent")):
            batch = replace(batch, absent_is_zero=absent == "zero")
        yield batch
    assert first, "every layout gives a batch"
    if wanted and not matched:
        raise InputError(
            f"{grid.label}: it is {first.layout}, which holds {first.table}, not {wanted.name}. Leave out --as."
        )
    warnings = (*sorted(grid.warnings), *(() if rows else (_NO_ROWS,)))
    yield replace(first, warnings=warnings, not_used=tuple(unused))


def _below_header(
    grid: Grid, header: int, layout: Layout, options: ReadOptions, unused: dict[str, None]
) -> Iterator[Batch]:
    for cells in cells_below(grid, header, options, layout):
        for place, batch in enumerate(layout.read(cells)):
            is_users = place == 0 and layout not in _PUBLISHED_LAYOUTS  # A publisher's columns are all known.
            yield replace(batch, unused=unused_cells(cells, batch.table)) if is_users else batch
        unused |= dict.fromkeys(cells.headers[name] for name in cells.unused)
        options.used.update(f"column {name}" for name in options.headings if plain(name) in cells.chosen & cells.used)


def _own(table: Table) -> Layout:
    return Layout(lambda _: True, partial(own_tables.read, table))


def _recognised(source: Source, grid: Grid, options: ReadOptions, wanted: Table | None) -> tuple[int, Layout]:
    """--as decides; then a published layout; then the name of the sheet or file; then the folder's, or the columns."""
    named = wanted or own_tables.named_table(grid.name) or own_tables.named_table(source.name)
    likely = next(filter(None, (own_tables.named_table(name) for name in source.folders if "=" not in name)), None)
    for place, written in enumerate(grid.head):
        row = renamed(written, options)
        fits = [table for table in INPUTS.values() if not own_tables.missing_columns(table, row, options)]
        export = next((layout for layout in _METER_LAYOUTS if layout.matches(row)), None)
        if export and not wanted:
            fits = [table for table in fits if table.name not in _METER_REGISTERS]
        if named and named in fits:
            return place, _own(named)
        for layout in _PUBLISHED_LAYOUTS:
            if layout.matches(row):
                return place, layout
        if not named and (fits := [table for table in fits if table is likely or own_tables.is_plausible(table, row)]):
            return place, _own(likely if likely and likely in fits else _best_fit(grid, row, fits))
        below = renamed(grid.head[place + 1], options) if place + 1 < len(grid.head) else []
        if export and len(below) > len(row) and any(layout.matches(below) for layout in _METER_LAYOUTS):
            continue  # A title such as `Import kWh, GMT`.
        if export and not options.id and (not named or named.name in ("gsp_demand", *_METER_REGISTERS) or options.zone):
            return place, export
        if any(matches(row) for matches in _NETWORK_SOURCES):
            raise InputError(f"{grid.label}: this is network data. Turn it into input tables with `tnuos network`.")
    raise refusal(source, grid, options, named or likely)


def _best_fit(grid: Grid, row: list[str], tables: list[Table]) -> Table:
    most = max(own_tables.likeness(table, row) for table in tables)
    best = [table for table in tables if own_tables.likeness(table, row) == most]
    if len(best) > 1:
        raise InputError(f"{grid.label}: its columns fit {' and '.join(table.name for table in best)}. Give --as.")
    return best[0]
