"""Site meter exports with a row for each reading."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells import half_hours
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.clocks import stated_clock
from tnuos.readers.cells.conversion import converted, reading_factor
from tnuos.readers.cells.intervals import interval_minutes, not_half_hourly
from tnuos.readers.cells.layout import Layout
from tnuos.readers.cells.time_columns import DATE, as_written, time_column
from tnuos.readers.meters import channels, readings
from tnuos.readers.meters.cumulative import refuse_cumulative
from tnuos.readers.meters.days import counted_starts
from tnuos.readers.meters.owners import id_columns, owners
from tnuos.readers.synonyms import plain
from tnuos.schemas.calendar import PERIOD_MINUTES, periods_in_day
from tnuos.schemas.errors import InputError

_UNIT = "(kwh|mwh|kw|mw)?"
_IMPORT = re.compile(
    rf"{_UNIT}(active|total|actual|energy|meter|cumulative|register)?(import|consumption|usage|energy|demand|value|read(ing)?|volume|ai)?{_UNIT}"
)
_EXPORT = re.compile(rf"{_UNIT}(active|total|energy)?(export(ed)?|ae|generation){_UNIT}")
_NOT_READINGS = ("", "meter", "active", "actual", "total", "read", "register")
_PERIOD = ("period", "settlementperiod", "settperiod", "sp", "hh", "halfhour")


def _is_reading(name: str) -> bool:
    return name not in _NOT_READINGS and bool(_IMPORT.fullmatch(name) or _EXPORT.fullmatch(name))


def _is_long(row: Sequence[str]) -> bool:
    names = set(map(plain, row))
    when = time_column(names) or (names & set(DATE) and names & set(_PERIOD))
    ours = {"bmuid", "demandmw"} & names or {"gspgroup", "partyid"} <= names
    return bool(when and any(map(_is_reading, names)) and not ours)


def _reading_columns(cells: Cells) -> list[str]:
    """One of import and one of export. Energy comes before power, and two columns of energy are a doubt."""
    found = [name for name in cells.headers if _is_reading(name)]
    columns = []
    for of_export in (False, True):
        own = [name for name in found if (channels.of_heading(cells.headers[name]) == channels.EXPORT) == of_export]
        if "value" in cells.chosen and "value" in own:
            own = ["value"]
        own = [name for name in own if not name.startswith("register")] or own
        own = [name for name in own if name.endswith("wh") or name.startswith(("kwh", "mwh"))] or own
        if len(own) > 1:
            own = [name for name in own if channels.of_heading(cells.headers[name])] or own
        if len(own) > 1:
            headings = " and ".join(cells.headers[name] for name in own)
            raise InputError(f"{cells.label}: {headings} could each be the reading. Give --column value=HEADING.")
        columns += own
    return columns


def _clock(cells: Cells, counted: pl.DataFrame) -> str:
    """Only a local day has a period 49 or 50."""
    long_day = periods_in_day(pl.col("day")) == 50
    if counted.filter(long_day, pl.col("slot") >= 48).height and cells.options.clock == "gmt":
        return cells.stated("clock", "local", "a day has more than 48 periods, so they are settlement periods")
    return stated_clock(cells) or "local"


def _long(cells: Cells) -> Iterator[Batch]:
    cells, of_each_row = channels.active(cells)
    owned, day, period = owners(cells), cells.first_of(*DATE), cells.first_of(*_PERIOD)

    def starting(starts: pl.Series, minutes: int) -> pl.DataFrame:
        frames = []
        for name in _reading_columns(cells):
            factor = reading_factor(cells, cells.headers[name], hours=minutes / 60)
            channel = channels.channel(cells, cells.headers[name], of_each_row)
            frames.append(owned.with_columns(start=starts, channel=channel, mwh=converted(cells.reading(name), factor)))
        return pl.concat(frames)

    if day and period and ("period" in cells.chosen or not time_column(cells.headers)):
        cells.refuse_where(cells.date(day).is_null(), day, "", "Give the date.")
        cells.refuse_where(cells.integer(period).is_null(), period, "", "Give the period.")
        counted = owned.with_columns(day=cells.date(day), slot=cells.integer(period) - 1)
        of_24 = counted.group_by("meter", "day").agg(whole=(pl.col("slot").n_unique() == 24) & (pl.max("slot") == 23))
        if of_24.height > 1 and of_24["whole"].all() and cells.options.use("interval") != "30":
            raise not_half_hourly(cells, 60, stated=False, can_split=False)
        minutes, starts = PERIOD_MINUTES, counted_starts(cells, counted, _clock(cells, counted))
    else:
        series = owned["meter"] + ("" if of_each_row is None else of_each_row.fill_null(""))
        minutes, stamp = interval_minutes(cells, series, can_split=True), half_hours.stated_stamp(cells)
        if stamp is None:  # A running total is read at the end of the half hour that its step belongs to.
            refuse_cumulative(cells, starting(as_written(cells), minutes))
            stamp = "end" if cells.options.readings == "cumulative" else half_hours.likely_stamp(cells)
        starts = half_hours.interval_starts(cells, minutes, stamp, series)
    yield from readings.batches(cells, starting(starts, minutes), minutes, "site meter, long")


LAYOUT = Layout(_is_long, _long, together=id_columns)
