"""The kinds of column that tables are made of.

A column's description says what belongs in it, and is the remedy in error messages. The name of each
check completes the sentence "<value> ...", and says what is wrong when the check fails.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import dataframely as dy
import polars as pl

from tnuos.schemas import calendar, vocabulary

Checks = Mapping[str, Callable[[pl.Expr], pl.Expr]]
LARGEST = 1e15  # Far above any real figure, and low enough that no sum overflows.


def _options(
    description: str,
    checks: Checks,
    *,
    key: bool = False,
    optional: bool = False,
    default: object = None,
    check: Checks | None = None,
    **metadata: object,
) -> dict[str, Any]:
    """`optional` lets a column be absent or empty; so does a `default`, which then fills it."""
    return {
        "description": description,
        "primary_key": key,
        "nullable": optional,
        "check": {**checks, **(check or {})} or None,
        "metadata": {"default": default, **metadata},
    }


def _within(least: float | None, most: float | None) -> Checks:
    checks: dict[str, Callable[[pl.Expr], pl.Expr]] = {}
    if least is not None:
        checks[f"is below {least:g}"] = lambda value: value >= least
    if most is not None:
        checks[f"is above {most:g}"] = lambda value: value <= most
    return checks


def text(description: str = "text", **options: Any) -> dy.String:
    return dy.String(**_options(description, {}, **options))


def identifier(kind: str, description: str, **options: Any) -> dy.String:
    """An id. Those of one `kind` that differ only in case or surrounding spaces are the same id."""
    return text(description, identifies=kind, **options)


def choice(choices: Sequence[str], **options: Any) -> dy.String:
    checks = {"is not a known name": lambda value: value.is_in(list(choices))}
    return dy.String(**_options(f"one of {', '.join(choices)}", checks, choices=tuple(choices), **options))


def number(
    description: str = "a number", least: float | None = None, most: float | None = None, **options: Any
) -> dy.Float64:
    checks = {"is too large": lambda value: value.abs() < LARGEST, **_within(least, most)}
    return dy.Float64(**_options(description, checks, **options))


def positive(description: str, **options: Any) -> dy.Float64:
    return number(description, check={"is not above 0": lambda value: value > 0}, **options)


def integer(
    description: str = "a whole number", least: int | None = None, most: int | None = None, **options: Any
) -> dy.Int32:
    return dy.Int32(**_options(description, _within(least, most), **options))


def flag(description: str = "true or false", **options: Any) -> dy.Bool:
    return dy.Bool(**_options(description, {}, **options))


def day(description: str = "a date, like 2026-04-01", **options: Any) -> dy.Date:
    return dy.Date(**_options(description, {"is before 1900": lambda value: value.dt.year() >= 1900}, **options))


def effective_from() -> dy.Date:
    return day("the first day that the row holds, or nothing", optional=True, in_key=True)


def month(*, of_year: bool = False, **options: Any) -> dy.Date:
    """With `of_year`, it must be in the row's charging_year."""
    checks: dict[str, Callable[[pl.Expr], pl.Expr]] = {"is not the first of a month": lambda day: day.dt.day() == 1}
    if of_year:
        checks["is not in the row's charging year"] = lambda day: calendar.charging_year(day) == pl.col("charging_year")
    return day("the month's first day, like 2026-04-01", check=checks, month=True, **options)


_IN_CALENDAR = f"is outside the settlement calendar ({calendar.FIRST_DATE.year} to {calendar.LAST_DATE.year})"


def time(description: str = "a UTC time, like 2026-04-01T16:30", **options: Any) -> dy.Datetime:
    checks = {_IN_CALENDAR: lambda value: value.dt.date().is_between(calendar.FIRST_DATE, calendar.LAST_DATE)}
    return dy.Datetime(time_zone="UTC", time_unit="us", **_options(description, checks, **options))


def settlement_date(**options: Any) -> dy.Date:
    checks = {_IN_CALENDAR: lambda value: value.is_between(calendar.FIRST_DATE, calendar.LAST_DATE)}
    return dy.Date(**_options("a local date, like 2026-04-01", checks, **options))


def settlement_period(**options: Any) -> dy.Int32:
    exists = {
        "is not a period of that day": lambda period: (
            (period >= 1) & (period <= calendar.periods_in_day(pl.col("settlement_date")))
        )
    }
    return integer(
        "a period from 1 to 48 (46 when the clocks go forward, 50 when they go back)", check=exists, **options
    )


def charging_year(*, in_key: bool = False) -> dy.String:
    return text("a charging year, like 2026/27", key=not in_key, in_key=in_key or None, charging_year=True)


def bmu_id(**options: Any) -> dy.String:
    return identifier("bmu", "a BM Unit id", **options)


def station_id(**options: Any) -> dy.String:
    return identifier("station", "a power station's id", **options)


def party_id(**options: Any) -> dy.String:
    return identifier("party", "the id of a supplier or a site", **options)


def generation_zone(**options: Any) -> dy.Int32:
    most = vocabulary.GENERATION_ZONES
    return integer(f"a generation zone from 1 to {most}", 1, most, **options)


def demand_zone(**options: Any) -> dy.Int32:
    return integer(f"a demand zone from 1 to {vocabulary.DEMAND_ZONES}", 1, vocabulary.DEMAND_ZONES, **options)


def source() -> dy.String:
    return text("where the figures come from", optional=True)


def stage(**options: Any) -> dy.String:
    return choice(vocabulary.STAGES, optional=True, **options)


def from_year() -> dy.String:
    description = "the year that the row was copied from. Empty it to confirm the row's figures as this year's"
    return text(description, optional=True, charging_year=True)


def copied_figures() -> dy.String:
    return text("the figures as `tnuos template` copied them, so that an edit can be told", optional=True)
