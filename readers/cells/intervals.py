"""How many minutes a row covers."""

import polars as pl

from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.time_columns import as_written, end_column
from tnuos.schemas import calendar
from tnuos.schemas.errors import InputError

_LENGTH = ("resolution", "duration", "intervallength", "intervalminutes", "durationminutes")


def interval_minutes(cells: Cells, series: pl.Series | None, *, can_split: bool) -> int:
    """As the file states it, or the user does, or its times show. Times that are an hour or a day apart are refused."""
    times = as_written(cells)
    if (stated := _stated_minutes(cells, times)) is None and cells.options.interval:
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


def _stated_minutes(cells: Cells, starts: pl.Series) -> int | None:
    if ends := end_column(cells):
        lengths = ((as_written(cells, ends) - starts).dt.total_seconds() / 60).round()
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
    fine = each.filter(step.is_in([5, 10, 15]))["step"]
    all_alike = fine.n_unique() == 1 and len(fine) == each["step"].count()
    return fine[0] if all_alike else calendar.PERIOD_MINUTES
