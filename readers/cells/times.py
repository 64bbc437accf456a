"""Dates with times of day, and the clock that they are on."""

from datetime import timedelta

import polars as pl

from tnuos.readers.synonyms import parse_date
from tnuos.schemas.calendar import LONDON

EPOCH = r"^(1\d{9})(?:\d{3})?$"  # Seconds or milliseconds since 1970.
_TIMESTAMP = (
    r"(?i)^(?P<day>.+?)"
    r"(?:[T\s,]+(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?\s*(?P<half>[AP]M)?"
    r"\s*(?P<zone>Z|UTC|GMT|BST|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?$"
)


def split_timestamps(text: pl.Series, month_first: bool) -> pl.DataFrame:
    """Each value's `clock` time, null if it is not one, and its `offset` from UTC in minutes if it states one."""
    written = (
        pl.col("text").cast(pl.String).str.replace(r"^(\d{8})T?(\d\d)(\d\d)(\d\d)(Z?)$", "${1} ${2}:${3}:${4}${5}")
    )
    epoch = written.str.extract(EPOCH).cast(pl.Int64)
    written = pl.coalesce(pl.from_epoch(epoch).dt.strftime("%Y-%m-%d %H:%M:%SZ"), written)
    values = text.to_frame("text")
    parts = values.unique().with_columns(parts=written.str.extract_groups(_TIMESTAMP)).unnest("parts")
    excel_time = pl.col("day").str.extract(r"^\d{5}(\.\d+)$").cast(pl.Float64, strict=False).fill_null(0) * 86_400
    parts = parts.with_columns(
        pl.col("day").str.replace(r"^(\d{5}|\d{8})\.\d+$", "${1}"), excel_seconds=excel_time.round()
    )
    days = parts["day"].drop_nulls().unique()
    dates = pl.Series([parse_date(day, month_first) for day in days], dtype=pl.Date)

    def number(name: str) -> pl.Expr:
        return pl.col(name).str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0)

    half = pl.col("half").str.to_uppercase()
    hour = pl.when(half.is_null()).then(number("hour")).otherwise(number("hour") % 12 + (half == "PM") * 12)
    seconds = hour * 3600 + number("minute") * 60 + number("second") + pl.col("excel_seconds")
    midnight = pl.col("day").replace_strict(days, dates, default=None, return_dtype=pl.Date).cast(pl.Datetime("us"))
    zone, stated = pl.col("zone").str.to_uppercase(), number("hours") * 60 + number("minutes")
    offset = (
        pl.when(zone == "BST").then(60).when(pl.col("sign") == "-").then(-stated).when(zone.is_not_null()).then(stated)
    )
    parsed = parts.select(
        "text",
        clock=pl.when(seconds <= 86_400).then(
            midnight + pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))
        ),
        offset=offset.cast(pl.Int32),
    )
    return values.join(parsed, on="text", how="left", maintain_order="left").drop("text")


def to_utc(parts: pl.DataFrame, clock: str) -> pl.Series:
    """Null for a `local` time that the clocks skip or repeat.

    Under `local-ordered`, repeats within a `series` alternate: BST, then GMT, or the reverse if time runs backward.
    """
    naive, offset = pl.col("clock"), pl.col("offset")
    stated = (naive - pl.duration(minutes=offset.fill_null(0))).dt.replace_time_zone("UTC")
    if clock == "gmt":
        return parts.select(stated).to_series()
    series = [name for name in parts.columns if name == "series"]
    nth = pl.int_range(pl.len()).over("clock", *series) + (naive.first() > naive.last()).over(series or pl.lit(0))
    repeated = (
        pl.when(nth % 2 == 0).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
        if clock == "local-ordered"
        else pl.lit("null")
    )
    local = naive.dt.replace_time_zone(LONDON, ambiguous=repeated, non_existent="null").dt.convert_time_zone("UTC")
    return parts.select(pl.when(offset.is_null()).then(local).otherwise(stated)).to_series()


def earlier_by(length: timedelta, parts: pl.DataFrame, clock: str) -> pl.Series:
    """The starts of intervals, from their ends.

    As the clocks change, some files give the clock's time at the end, and some add the length to its time at the start.
    The reading that leaves more distinct times is the file's.
    """
    at_the_end = to_utc(parts, clock) - length
    if not length or clock == "gmt":
        return at_the_end
    from_the_start = to_utc(parts.with_columns(pl.col("clock") - length), clock)
    return max(at_the_end, from_the_start, key=lambda times: times.drop_nulls().n_unique() - times.null_count())
