"""What a column of times means: its clock, which end of an interval it marks, and how long the intervals are."""

import re
from collections.abc import Collection
from datetime import timedelta

import polars as pl

from tnuos.readers.parsing.cells import Cells
from tnuos.schemas import calendar
from tnuos.schemas.errors import InputError

_TIME = re.compile(
    r"(utc|gmt|local|clock)?(reading|read|period|interval|halfhour|hh)?"
    r"(start|end|ending|beginning|from|time|datetime|timestamp|dateandtime)(time|datetime)?(utc|gmt|local|bst)?|utc|gmt"
)
DATE = tuple(
    name + clock
    for name in ("date", "readingdate", "readdate", "settlementdate", "settdate", "startdate", "day")
    for clock in ("", "gmt", "utc", "local")
)
_END, _START = r"\b(end|ending|to)\b", r"\b(start|starting|beginning|from)\b"
_GMT, _LOCAL = r"\b(gmt|utc)\b", r"\b(local(?! +authority)|bst|clock)\b"
_LENGTH = ("resolution", "duration", "intervallength", "intervalminutes", "durationminutes")


def time_column(names: Collection[str]) -> str | None:
    """The plain name of the column that says when; a start is preferred to an end."""
    return min((name for name in names if _TIME.fullmatch(name)), key=lambda name: ("end" in name, name), default=None)


def _when(cells: Cells) -> str:
    name = "time" if "time" in cells.chosen else time_column(cells.headers)
    assert name, "the layout was matched on it"
    return name


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[^A-Za-z]", " ", text).lower()
    return re.sub(r"(start|end)(?=time|date)|(period|interval|hour|hh)(?=start|end)", r"\1\2 ", spaced)


def stated_clock(cells: Cells, heading: str = "") -> str | None:
    """The clock that a heading names, or else the header or the lines around it, or else the user."""
    for text in (heading, " ".join([cells.preamble, *cells.headers.values()])):
        gmt, local = (re.search(names, _words(text)) for names in (_GMT, _LOCAL))
        if bool(gmt) != bool(local):
            clock, given = "gmt" if gmt else "local", cells.options.use("clock")
            if given and not given.startswith(clock):
                cells.warnings.add(f"--clock {given} was not used, because the file says that its times are {clock}")
                return clock
            return given or clock
    return cells.options.use("clock")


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
    heading = cells.headers[_when(cells)]
    said = next((edge for edge, words in (("end", _END), ("start", _START)) if re.search(words, _words(heading))), None)
    return cells.stated("stamp", said, f"its heading is {heading}") if said else cells.options.use("stamp")


def likely_stamp(cells: Cells) -> str:
    """Where nothing says, times from 00:30 or up to midnight are ends, and times from 00:00 or up to 23:30 starts."""
    name = _when(cells)
    written = as_written(cells, name).drop_nulls().unique().sort()
    clues = set()
    for times in (written, written.dt.convert_time_zone(calendar.LONDON)) if len(written) else ():
        first, last = (f"{times[at]:%H:%M}" for at in (0, -1))
        clues |= {{"00:00": "start", "00:30": "end"}.get(first)}
        clues |= {{"23:30": "start", "00:00": "end"}.get(last) if len(times) > 1 else None}
    if {"start", "end"} <= clues:
        raise InputError(
            f"{cells.label}, column {cells.headers[name]}: its first and last times do not show whether a time marks "
            "the start or the end of its half hour. Give --stamp start or --stamp end."
        )
    edge, other = ("end", "start") if "end" in clues else ("start", "end")
    cells.warnings.add(f"each time was taken as the {edge} of its half hour; if not, give --stamp {other}")
    return edge


def interval_minutes(cells: Cells, series: pl.Series | None, *, can_split: bool) -> int:
    """As the file states it, or the user does, or its times show. Times that are an hour or a day apart are refused."""
    name = _when(cells)
    times = as_written(cells, name)
    if (stated := _stated_minutes(cells, name, times)) is None and cells.options.interval:
        return _given_minutes(cells, times)
    minutes = stated or _shortest_step(times, series)
    if minutes <= calendar.PERIOD_MINUTES and calendar.PERIOD_MINUTES % minutes == 0:
        return int(cells.stated("interval", str(minutes), f"its rows are {minutes} minutes long"))
    if minutes == 60 and cells.options.use("interval") == "60":
        return minutes
    raise not_half_hourly(cells, minutes, stated=bool(stated), can_split=can_split)


def _given_minutes(cells: Cells, times: pl.Series) -> int:
    """Rows may be further apart than a half hour lasts, but they cannot overlap or each be only part of one."""
    minutes = int(cells.options.use("interval"))
    step = times.drop_nulls().unique().sort().diff().dt.total_minutes().drop_nulls().sort().first()
    if isinstance(step, int) and (step < minutes or minutes < min(step, calendar.PERIOD_MINUTES)):
        raise InputError(
            f"{cells.label}: its rows are {step} minutes apart, so --interval {minutes} is wrong. Leave it out."
        )
    return minutes


def not_half_hourly(cells: Cells, minutes: int, *, stated: bool, can_split: bool) -> InputError:
    how = {60: "hourly", 1440: "daily"}.get(minutes, f"{minutes} minutes long")
    split = " --interval 60 splits each hour evenly, which only estimates a Triad." * (can_split and minutes == 60)
    really = "" if stated else " If each row is a half hour after all, give --interval 30."
    return InputError(f"{cells.label}: its rows are {how}, and charges need half hours. Export those.{split}{really}")


def _stated_minutes(cells: Cells, name: str, starts: pl.Series) -> int | None:
    ends = [other for other in cells.headers if _TIME.fullmatch(other) and "end" in other and other != name]
    if ends and "end" not in name:
        lengths = ((as_written(cells, ends[0]) - starts).dt.total_seconds() / 60).round()
        lengths = lengths.filter(lengths > 0)
    elif length := cells.first_of(*_LENGTH):
        said = cells.text(length).cast(pl.String).str.to_lowercase()
        hours = said.str.contains(r"\d\s*h").replace_strict({True: 60, False: 1}, default=1)
        lengths = said.str.extract(r"^(?:pt)?(\d+)\s*(?:[mh][a-z]*)?$").cast(pl.Int64) * hours
        lengths = lengths.filter(lengths.is_between(1, 1440))
    else:
        return None
    usual = lengths.drop_nulls().mode().sort()
    # Local times differ by 90 minutes across a change of the clocks.
    if len(usual) and (odd := lengths.filter((lengths != usual[0]) & (lengths != usual[0] + 60))).count():
        raise InputError(
            f"{cells.label}: its rows are {usual[0]:g} and {odd[0]:g} minutes long. Give one length a file."
        )
    return int(usual[0]) if len(usual) else None


def _shortest_step(times: pl.Series, series: pl.Series | None) -> int:
    """Of the coarsest series. Scattered times, such as three Triads, are half hours."""
    time = pl.col("time")
    each = (
        pl.DataFrame({"time": times})
        .with_columns(series=pl.lit(0) if series is None else series)
        .drop_nulls("time")
        .unique()
        .group_by("series")
        .agg(
            step=time.sort().diff().dt.total_minutes().min(),
            count=pl.len(),
            at_midnight=(time.dt.hour().is_in([0, 23]) & (time.dt.minute() == 0)).all(),
        )
    )
    step, enough = pl.col("step"), pl.col("count") >= 3
    if (coarse := each.filter(enough, (step == 60) | ((step > 60) & pl.col("at_midnight")))).height:
        return 60 if 60 in coarse["step"] else 1440
    fine = each.filter(step.is_in([5, 10, 15]))["step"].sort()
    return (
        fine[0] if len(fine) and len(fine) == each["step"].count() and fine[0] == fine[-1] else calendar.PERIOD_MINUTES
    )


def interval_starts(cells: Cells, minutes: int, stamp: str | None, series: pl.Series | None) -> pl.Series:
    name = _when(cells)
    _join_date_and_time(cells, name)
    before = timedelta(minutes=minutes if stamp == "end" else 0)
    starts = cells.time(name, stated_clock(cells, cells.headers[name]), before=before, series=series)
    cells.refuse_where(starts.is_null(), name, "", "Give the time.")
    off_the_mark = starts != starts.dt.truncate(f"{min(minutes, calendar.PERIOD_MINUTES)}m")
    cells.refuse_where(off_the_mark, name, "is not on the hour or half hour", "Give half-hourly readings.")
    return starts


def half_hours(cells: Cells, series: pl.Series | None) -> dict[str, pl.Series]:
    """For one of our own tables. A time is the start of its half hour, unless its heading or the user says the end."""
    if (minutes := interval_minutes(cells, series, can_split=False)) != calendar.PERIOD_MINUTES:
        raise InputError(f"{cells.label}: its rows are {minutes} minutes long. This table needs a row a half hour.")
    return periods_of(interval_starts(cells, minutes, stated_stamp(cells), series))


def as_written(cells: Cells, name: str | None = None) -> pl.Series:
    """Times that keep their order and spacing, before their clock and stamp are settled."""
    name = name or _when(cells)
    _join_date_and_time(cells, name)
    return cells.time(name, "gmt")


def _join_date_and_time(cells: Cells, name: str) -> None:
    """Where the time column has only a time of day, put the date column's date in front of it."""
    day = cells.first_of(*(("enddate",) if "end" in name else ()), *DATE)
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
