"""Zeros for the periods that a source leaves out when nothing was generated.

A file covers the days on which it has any row. Files that share an id are parts of one source, so a unit that is in
Monday's file is at zero all through Tuesday's. A zero never takes the place of a reading.
"""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import polars as pl

from tnuos.loading.staging import Staged, Stager, read_scratch
from tnuos.readers.batch import Batch
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.series import Array, consecutive, slot_range
from tnuos.schemas.tables import ROW, Table
from tnuos.store.coverage import stored_spans
from tnuos.store.transaction import Transaction

LAYOUT = "zeros for absent periods"
_DAYS_AT_ONCE = 16


def zeros(store: Transaction, staged: Sequence[Staged]) -> Iterator[Staged]:
    for name in sorted({one.table for one in staged if one.absent_is_zero and one.pieces}):
        table = INPUTS[name]
        files = [(one, read_scratch(one.ids)) for one in staged if one.table == name and one.pieces]
        for members, series in _sources([(one, ids) for one, ids in files if one.absent_is_zero], table):
            label = members[0].label + (f" and {len(members) - 1:,} more" if len(members) > 1 else "")
            stager = Stager(Staged(label, members[0].sha256, name, LAYOUT), store.scratch)
            days = sorted({day for one in members for day in _days(one)})
            for _, some in groupby(days, lambda day: day.toordinal() // _DAYS_AT_ONCE):
                stager.add(Batch(name, _absent(store, table, series, list(some), files), LAYOUT, label))
            if (filled := stager.finish()).rows:
                filled.warnings.append(
                    f"{filled.rows:,} periods with no reading, on the {len(days):,} days that it covers, are stored "
                    "as 0. If they are gaps, give --absent missing --replace"
                )
                yield filled


def _days(one: Staged) -> Iterator[date]:
    for piece in one.pieces:
        yield from (piece.first + timedelta(int(at)) for at in np.flatnonzero(np.diff(piece.day_starts)))


def _sources(files: list[tuple[Staged, pl.DataFrame]], table: Table) -> Iterator[tuple[list[Staged], pl.DataFrame]]:
    groups: list[tuple[list[Staged], set[tuple[object, ...]]]] = []
    for one, ids in files:
        own = set(ids.select(table.series).rows())
        joined = [group for group in groups if group[1] & own]
        groups = [group for group in groups if not group[1] & own]
        groups.append(
            ([*(other for members, _ in joined for other in members), one], own.union(*(ids for _, ids in joined)))
        )
    for members, series in groups:
        schema = {name: table.dtypes[name] for name in table.series}
        yield members, pl.DataFrame(list(series), schema=schema, orient="row").sort(pl.all()).with_row_index("number")


def _absent(
    store: Transaction, table: Table, series: pl.DataFrame, days: list[date], files: list[tuple[Staged, pl.DataFrame]]
) -> pl.DataFrame:
    first, last = days[0], days[-1]
    slots, periods = slot_range(first, last), calendar.periods(first, last)
    absent = np.tile(periods["settlement_date"].is_in(days).to_numpy(), (series.height, 1))

    def hold(numbers: Array, held: Array) -> None:
        wanted = (numbers >= 0) & (held >= slots.start) & (held < slots.stop)
        absent[numbers[wanted], held[wanted] - slots.start] = False

    def numbered(rows: pl.DataFrame) -> Array:
        found = rows.join(series, on=table.series, how="left", maintain_order="left")["number"]
        return found.cast(pl.Int64).fill_null(-1).to_numpy()

    for one, ids in files:
        for piece in one.pieces:
            if within := piece.rows_in(first, last):
                hold(numbered(ids.sort("code"))[piece.read("code", within)], piece.read("slot", within))
    spans = stored_spans(store, table, first, last)
    lengths = spans["periods"].to_numpy()
    hold(np.repeat(numbered(spans), lengths), consecutive(spans["first_slot"].to_numpy(), lengths))
    numbers, places = np.nonzero(absent)
    rows = pl.concat([series[numbers], periods[places]], how="horizontal")
    return table.complete(rows.with_columns(**dict.fromkeys(table.marked("reading"), 0.0))).with_row_index(ROW)
