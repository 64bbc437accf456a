"""The D0036 flow: validated half-hourly advances in kWh, for UTC days."""

from collections.abc import Iterator

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.clocks import stated_clock
from tnuos.readers.cells.conversion import converted, reading_factor
from tnuos.readers.cells.quality import marked, qualities
from tnuos.readers.elexon.records import counted_records, fields
from tnuos.readers.formats.grids import Grid
from tnuos.readers.meters import channels, readings
from tnuos.readers.meters.days import counted_starts
from tnuos.readers.meters.owners import owners
from tnuos.readers.options import ReadOptions
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW

_METER, _DAY, _READING = "101", "102", "103"


def is_flow(grid: Grid) -> bool:
    opening = next((row for row in grid.head if any(row)), [""])
    return opening[0].upper() == "ZHV" and any(cell.upper().startswith("D0036") for cell in opening)


def read_flow(grid: Grid, options: ReadOptions) -> Iterator[Batch]:
    """A reading takes its meter, channel and day from the records above it, and its period from its place."""
    kind = pl.col("type")

    def from_above(group: str, place: int) -> pl.Expr:
        return pl.when(kind == group).then(pl.col(str(place)).fill_null("")).forward_fill()

    records = counted_records(grid, "ZPT", counts_ends=False, count_field=2).with_columns(
        mpan=from_above(_METER, 1),
        channel=from_above(_METER, 2),
        date=from_above(_DAY, 1),
        day=(kind != _READING).cum_sum(),
    )
    own = records.filter(type=_READING).with_columns(slot=pl.int_range(pl.len()).over("day"))
    if (odd := own.filter(pl.len().over("day") != 48)).height:
        raise InputError(f"{grid.label}, row {odd[ROW][0]}: this day has not 48 readings. Get the flow again.")
    cells = fields(grid, own, ["flag", "kwh"], options, "mpan", "channel", "date", "slot")
    cells.used.update(("flag", "slot"))
    cells, of_each_row = channels.active(cells)
    cells.refuse_where(cells.date("date").is_null(), "date", "", "Get the flow again.")
    days = owners(cells).with_columns(day=cells.date("date"), slot=cells.rows["slot"])
    rows = days.drop("day", "slot").with_columns(
        start=counted_starts(cells, days, stated_clock(cells, "UTC") or "gmt"),
        channel=channels.channel(cells, "", of_each_row),
        **marked(converted(cells.reading("kwh"), reading_factor(cells, "kwh")), qualities(cells, ["flag"])),
    )
    yield from readings.batches(cells, rows, 30, "D0036")
