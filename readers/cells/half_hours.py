"""What a column of times means: which end of an interval it marks, and so its settlement periods."""

import re
from datetime import timedelta

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.clocks import spaced_words, stated_clock
from tnuos.readers.cells.intervals import interval_minutes
from tnuos.readers.cells.time_columns import as_written, join_date_and_time, when
from tnuos.readers.options import UnsaidError
from tnuos.schemas import calendar
from tnuos.schemas.errors import InputError

_END, _START = r"\b(end|ending|to)\b", r"\b(start|starting|beginning|from)\b"


def periods_of(starts: pl.Series) -> dict[str, pl.Series]:
    start = pl.col("start")
    placed = (
        starts.unique()
        .to_frame("start")
        .with_columns(
            settlement_date=calendar.settlement_date(start), settlement_period=calendar.settlement_period(start)
        )
    )
    return starts.to_frame("start").join(placed, on="start", how="left", maintain_order="left").drop("start").to_dict()


def stated_stamp(cells: Cells) -> str | None:
    heading = cells.headers[when(cells)]
    said = next(
        (edge for edge, words in (("end", _END), ("start", _START)) if re.search(words, spaced_words(heading))), None
    )
    return cells.stated("stamp", said, f"its heading is {heading}") if said else cells.options.use("stamp")


def likely_stamp(cells: Cells) -> str:
    """Where nothing says, times from 00:30 or up to midnight are ends, and times from 00:00 or up to 23:30 starts."""
    name = when(cells)
    written = as_written(cells, name).drop_nulls().unique().sort()
    clues = set()
    for times in (written, written.dt.convert_time_zone(calendar.LONDON)) if len(written) else ():
        first, last = (f"{times[at]:%H:%M}" for at in (0, -1))
        clues |= {{"00:00": "start", "00:30": "end"}.get(first)}
        clues |= {{"23:30": "start", "00:00": "end"}.get(last) if len(times) > 1 else None}
    if {"start", "end"} <= clues:
        raise UnsaidError(
            f"{cells.label}, column {cells.headers[name]}: its first and last times do not show whether a time marks "
            "the start or the end of its half hour. Give --stamp start or --stamp end.",
            {"stamp": "start"},
        )
    edge, other = ("end", "start") if "end" in clues else ("start", "end")
    cells.warnings.add(f"each time was taken as the {edge} of its half hour; if not, give --stamp {other}")
    return edge


def interval_starts(cells: Cells, minutes: int, stamp: str | None, series: pl.Series | None) -> pl.Series:
    name = when(cells)
    join_date_and_time(cells, name)
    before = timedelta(minutes=minutes if stamp == "end" else 0)
    starts = cells.time(
        name, stated_clock(cells, cells.headers[name]), before=before, series=series, to_the_minute=True
    )
    cells.refuse_where(starts.is_null(), name, "", "Give the time.")
    off_the_mark = starts != starts.dt.truncate(f"{min(minutes, calendar.PERIOD_MINUTES)}m")
    cells.refuse_where(off_the_mark, name, "is not on the hour or half hour", "Give half-hourly readings.")
    return starts


def half_hours(cells: Cells, series: pl.Series | None) -> dict[str, pl.Series]:
    """For one of our own tables. A time is the start of its half hour, unless its heading or the user says the end.

    One unit's file, under --id, is a meter's, and its first and last times may show which.
    """
    if (minutes := interval_minutes(cells, series, can_split=False)) != calendar.PERIOD_MINUTES:
        raise InputError(f"{cells.label}: its rows are {minutes} minutes long. This table needs a row a half hour.")
    stamp = stated_stamp(cells) or (likely_stamp(cells) if cells.options.id else None)
    return periods_of(interval_starts(cells, minutes, stamp, series))
