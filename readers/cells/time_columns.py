"""Finding the columns that say when, and joining a date to its time of day."""

import re
from collections.abc import Collection

import polars as pl

from tnuos.readers.cells.cells import Cells

_TIME = re.compile(
    r"(utc|gmt|local|clock)?(reading|read|period|interval|halfhour|hh)?"
    r"(start|end|ending|beginning|from|time|datetime|timestamp|dateandtime)(time|datetime)?(utc|gmt|local|bst)?|utc|gmt"
)
_DATES = ("date", "readingdate", "readdate", "settlementdate", "settdate", "startdate", "day")
DATE = tuple(
    form.format(name) for name in _DATES for form in ("{}", "{}gmt", "{}utc", "{}local", "gmt{}", "utc{}", "local{}")
)


def time_column(names: Collection[str]) -> str | None:
    """The plain name of the column that says when; a start is preferred to an end."""
    return min((name for name in names if _TIME.fullmatch(name)), key=lambda name: ("end" in name, name), default=None)


def when(cells: Cells) -> str:
    name = "time" if "time" in cells.chosen else time_column(cells.headers)
    assert name, "the layout was matched on it"
    return name


def end_column(cells: Cells) -> str | None:
    """The column of ends, where there is one beside the column of starts."""
    if "end" in when(cells):
        return None
    return next((name for name in cells.headers if _TIME.fullmatch(name) and "end" in name), None)


def as_written(cells: Cells, name: str | None = None) -> pl.Series:
    """Times that keep their order and spacing, before their clock and stamp are settled."""
    name = name or when(cells)
    join_date_and_time(cells, name)
    return cells.time(name, "gmt", to_the_minute=True)


def join_date_and_time(cells: Cells, name: str) -> None:
    """Where the time column has only a time of day, put the date column's date in front of it."""
    day = cells.first_of(*(("enddate",) if "end" in name else ()), *DATE)
    if cells.rows[name].dtype == pl.Duration:  # Since midnight, as pandas keeps a time of day.
        minutes = (pl.col(name).dt.total_seconds() + 30) // 60
        cells.rows = cells.rows.with_columns(
            pl.format("{}:{}", minutes // 60, (minutes % 60).cast(pl.String).str.zfill(2)).alias(name)
        )
    if day and not isinstance(cells.rows[name].dtype, pl.Datetime):
        texts = cells.rows[name].cast(pl.String).str.strip_chars()
        bare = texts.str.extract(r"^(\d{1,4})$").str.zfill(4).str.replace(r"(..)(..)", "${1}:${2}")  # 0030, or 30.
        texts = bare.fill_null(texts).replace("1900-01-01 00:00:00", "24:00")
        time_only = texts.str.extract(r"^(?:1899-12-3\d )?(\d\d?:\d\d.*)$")
        if time_only.count():
            time_only = _with_closing_midnights(cells.date(day), time_only)
            cells.rows = cells.rows.with_columns((cells.date(day).cast(pl.String) + " " + time_only).alias(name))


def _with_closing_midnights(days: pl.Series, times: pl.Series) -> pl.Series:
    """00:00 straight after 23:30 of the same date, which did not open with 00:00, is the end of that date."""
    day, time = pl.col("day"), pl.col("time")
    midnight = time.str.contains(r"^0?0:00(:00)?$")
    closes = midnight & time.shift().str.starts_with("23:") & (day == day.shift()) & ~midnight.first().over(day)
    both = pl.DataFrame({"day": days, "time": times})
    return both.select(pl.when(closes).then(pl.lit("24:00")).otherwise(time)).to_series()
