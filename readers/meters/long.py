"""Site meter exports with a row for each reading."""

from collections.abc import Iterator, Sequence

import polars as pl

from tnuos.readers import headings
from tnuos.readers.batch import Batch
from tnuos.readers.cells import half_hours
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.checking import NO_READING
from tnuos.readers.cells.clocks import stated_clock
from tnuos.readers.cells.conversion import converted, reading_factor
from tnuos.readers.cells.intervals import interval_minutes, not_half_hourly
from tnuos.readers.cells.layout import Layout
from tnuos.readers.cells.quality import marked, qualities, quality_columns
from tnuos.readers.cells.time_columns import DATE, as_written, time_column
from tnuos.readers.meters import channels, readings
from tnuos.readers.meters.cumulative import refuse_cumulative
from tnuos.readers.meters.days import counted_starts
from tnuos.readers.meters.owners import id_columns, owners
from tnuos.readers.synonyms import plain
from tnuos.schemas.calendar import PERIOD_MINUTES, periods_in_day
from tnuos.schemas.errors import InputError

_PERIOD = ("period", "settlementperiod", "settperiod", "sp", "hh", "halfhour")


def _is_long(row: Sequence[str]) -> bool:
    names = set(map(plain, row))
    when = time_column(names) or (names & set(DATE) and names & set(_PERIOD))
    ours = {"bmuid", "demandmw"} & names or {"gspgroup", "partyid"} <= names
    return bool(when and any(map(headings.is_reading, names)) and not ours)


def _channel(cells: Cells, name: str) -> str | None:
    return (
        name if name in cells.chosen & {headings.IMPORT, headings.EXPORT} else headings.channel_of(cells.headers[name])
    )


def _reading_columns(cells: Cells, marks: list[str]) -> list[str]:
    """One of import and one of export. Energy comes before power, and two columns of energy are a doubt."""
    found = [name for name in cells.headers if headings.is_reading(name) and name not in marks]
    columns = []
    for of_export in (False, True):
        own = [name for name in found if (_channel(cells, name) == headings.EXPORT) == of_export]
        own = [name for name in own if name in cells.chosen] or own
        own = [name for name in own if not name.startswith("register")] or own
        own = [name for name in own if name.endswith("wh") or name.startswith(("kwh", "mwh"))] or own
        if len(own) > 1:
            own = [name for name in own if _channel(cells, name)] or own
        if len(own) > 1:
            both = " and ".join(cells.headers[name] for name in own)
            raise InputError(f"{cells.label}: {both} could each be the reading. Give --column value=HEADING.")
        columns += own
    return columns


def _clock(cells: Cells, counted: pl.DataFrame) -> str:
    """Only a local day has a period 49 or 50."""
    long_day = periods_in_day(pl.col("day")) == 50
    if counted.filter(long_day, pl.col("slot") >= 48).height and cells.options.clock == "gmt":
        return cells.stated("clock", "local", "a day has more than 48 periods, so they are settlement periods")
    return stated_clock(cells) or "local"


def _counts_hours(counted: pl.DataFrame) -> bool:
    """Whether there are several days, and each has periods 1 to 24 alone."""
    if counted["slot"].max() != 23:
        return False
    days = counted.group_by("meter", "day").agg(whole=(pl.col("slot").n_unique() == 24) & (pl.max("slot") == 23))
    return days.height > 1 and days["whole"].all()


def _without_stray_rows(cells: Cells, columns: list[str]) -> Cells:
    """Those with no reading, at a time that is not on the hour or half hour."""
    unread = pl.select(pl.all_horizontal(cells.any_reading(name).is_null() for name in columns)).to_series()
    if not (unread.any() and time_column(cells.headers)):
        return cells
    return cells.keep(~(unread & (as_written(cells).dt.minute() % PERIOD_MINUTES != 0).fill_null(False)), NO_READING)


def _long(cells: Cells) -> Iterator[Batch]:
    marks = quality_columns(cells)
    cells.used.update(marks)
    columns = _reading_columns(cells, marks)
    if not columns:
        raise InputError(f"{cells.label}: no column holds its readings. Give --column value=HEADING.")
    cells.used.update(columns)
    cells, of_each_row = channels.active(_without_stray_rows(cells, columns))
    owned, day, period = owners(cells), cells.first_of(*DATE), cells.first_of(*_PERIOD)

    def starting(starts: pl.Series, minutes: int) -> pl.DataFrame:
        frames = []
        for name in columns:
            factor = reading_factor(cells, cells.headers[name], hours=minutes / 60)
            channel = channels.channel(cells, cells.headers[name], of_each_row, name if name in cells.chosen else None)
            its_own = [one for one in marks if _channel(cells, one) in (None, _channel(cells, name) or headings.IMPORT)]
            said = marked(converted(cells.reading(name), factor), qualities(cells, its_own))
            frames.append(owned.with_columns(start=starts, channel=channel, **said))
        return pl.concat(frames)

    if day and period and ("period" in cells.chosen or not time_column(cells.headers)):
        cells.refuse_where(cells.date(day).is_null(), day, "", "Give the date.")
        cells.refuse_where(cells.integer(period).is_null(), period, "", "Give the period.")
        counted = owned.with_columns(day=cells.date(day), slot=cells.integer(period) - 1)
        if _counts_hours(counted) and cells.options.use("interval") != "30":
            raise not_half_hourly(cells, 60, stated=False, can_split=False)
        minutes, starts = PERIOD_MINUTES, counted_starts(cells, counted, _clock(cells, counted))
    else:
        series = owned["meter"] if of_each_row is None else owned["meter"].cast(pl.String) + of_each_row.fill_null("")
        minutes, stamp = interval_minutes(cells, series, can_split=True), half_hours.stated_stamp(cells)
        if stamp is None:  # A running total is read at the end of the half hour that its step belongs to.
            refuse_cumulative(cells, starting(as_written(cells), minutes))
            stamp = "end" if cells.options.readings == "cumulative" else half_hours.likely_stamp(cells)
        starts = half_hours.interval_starts(cells, minutes, stamp, series)
    yield from readings.batches(cells, starting(starts, minutes), minutes, "site meter, long")


LAYOUT = Layout(_is_long, _long, together=id_columns)
