"""The rows in one answer from the Insights API, and which of the requested units and days they cover."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from pathlib import Path

import polars as pl

from tnuos.loading.download.records import ALL_UNITS, RUNS, Whole
from tnuos.readers.batch import Source
from tnuos.readers.elexon.client import TABLES, Window, day_opens
from tnuos.readers.options import ReadOptions
from tnuos.readers.read import read_source
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing

_PERIOD = timedelta(minutes=calendar.PERIOD_MINUTES)
_SPARSE = "boalf"  # Acceptances are events: a whole day may have none, or none in its last period.
_SPARSE_SETTLES = timedelta(days=1)


@dataclass(frozen=True)
class Answer:
    rows: pl.DataFrame  # Of the source's table.
    whole: Whole
    warnings: list[str]


def read_answer(path: Path, window: Window, bm_units: pl.DataFrame) -> Answer:
    table = INPUTS[TABLES[window.source]]
    try:
        batches = [one for one in read_source(Source(path, str(window), path.name), ReadOptions()) if one.layout]
    except InputError as error:
        raise InputError(f"The answer is not {window.source} rows. Check --base-url, or try later. {error}") from error
    if others := {one.table for one in batches if one.rows.height} - {table.name}:
        raise InputError(f"{window}: the answer holds {listing(others)}, not {table.name}. Check --base-url.")
    rows = pl.concat([table.empty(), *(table.complete(one.rows) for one in batches if one.rows.height)])
    (start, end), (opens, closes) = _times(rows), window.times
    beside = end.is_between(opens - _PERIOD, opens, "right") | start.is_between(closes, closes + _PERIOD, "left")
    rows = rows.filter(~beside)
    days = _days(rows, window, bm_units)
    whole = _sparse_whole(days, window) if window.source == _SPARSE else _whole(days)
    remarks = [
        *dict.fromkeys(warning for one in batches for warning in one.warnings if one.rows.height),
        *(f"{count:,} rows left out: {why}" for one in batches for why, count in one.left_out.items() if count),
        *_shortfalls(days, whole, window),
    ]
    return Answer(rows, whole, [f"{window}: {remark}" for remark in remarks])


def _times(rows: pl.DataFrame) -> tuple[pl.Expr, pl.Expr]:
    if "start_time" in rows.columns:
        return pl.col("start_time"), pl.col("end_time")
    start = calendar.period_start(pl.col("settlement_date"), pl.col("settlement_period"))
    return start, start + _PERIOD


def _days(rows: pl.DataFrame, window: Window, bm_units: pl.DataFrame) -> pl.DataFrame:
    """A row for each requested unit and day that has data: whether the data reaches the day's end, and its run.

    A settlement run covers a whole day, but leaves some rows at an earlier run for good. So a day's run is taken to be
    that of most of its rows.
    """
    start, end = _times(rows)
    run = pl.col("run_type").fill_null(RUNS[0]) if "run_type" in rows.columns else pl.lit(RUNS[0])
    return (
        rows.with_columns(
            unit=_as_asked(window, bm_units), day=calendar.settlement_date(start), end=end, run=run.cast(pl.Enum(RUNS))
        )
        .filter(pl.col("day").is_between(window.first, window.last), pl.col("unit").is_not_null())
        .with_columns(pl.col("run").sort().get(pl.len() // 2).over("day"))
        .group_by("unit", "day")
        .agg(pl.max("end"), pl.first("run"))
        .with_columns(reaches_end=pl.col("end") >= calendar.day_start(pl.col("day") + timedelta(1)))
    )


def _as_asked(window: Window, bm_units: pl.DataFrame) -> pl.Expr:
    """A unit may be asked for by its National Grid id, which is usually its Elexon id without the prefix."""
    if not window.units:
        return pl.lit(ALL_UNITS)
    ids = bm_units.select(pl.col("bmu_id", "national_grid_id").str.to_uppercase())
    elexon = pl.col("bmu_id").str.to_uppercase()
    names = (elexon, elexon.replace(ids["bmu_id"], ids["national_grid_id"]), elexon.str.replace("^._+", ""))
    return pl.coalesce(pl.when(name.is_in(window.units)).then(name) for name in names)


def _whole(days: pl.DataFrame) -> Whole:
    return {(unit, day): run for unit, day, run in days.filter("reaches_end").select("unit", "day", "run").rows()}


def _sparse_whole(days: pl.DataFrame, window: Window) -> Whole:
    """The days to record as complete for a source of events: those over for a day or more, for each unit with rows."""
    over = [day for day in window.days if day_opens(day + timedelta(1)) + _SPARSE_SETTLES < datetime.now(UTC)]
    return {(unit, day): RUNS[0] for unit in days["unit"].unique() for day in over}


def _shortfalls(days: pl.DataFrame, whole: Whole, window: Window) -> list[str]:
    """Remarks on the days that came back empty or partial. Units that lack the same days share a remark."""
    present = set(days.select("unit", "day").rows())
    units_of: dict[tuple[str, str, bool], list[str]] = {}
    for unit in window.units or [ALL_UNITS]:
        empty = [day for day in window.days if (unit, day) not in present]
        short = [day for day in window.days if (unit, day) in present and (unit, day) not in whole]
        for problem, lacking in (("no rows", empty), ("only part of the day", short)):
            if lacking:
                again = any((unit, day) not in whole for day in lacking)
                units_of.setdefault((problem, _ranges(lacking), again), []).append(unit)
    return [
        f"{problem} came back for {', '.join(units) if window.units else 'any unit'} on {dates}"
        + ("; the next download asks again" if again else "")
        for (problem, dates, again), units in units_of.items()
    ]


def _ranges(days: list[date]) -> str:
    runs = [[day for _, day in run] for _, run in groupby(enumerate(days), lambda one: one[1].toordinal() - one[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
