"""The settlement calendar: charging years, and days of 46, 48 or 50 half-hour periods from local midnight."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache

import polars as pl

from tnuos.schemas.errors import InputError

LONDON = "Europe/London"
PERIOD_MINUTES = 30
PERIOD_HOURS = 0.5
FIRST_DATE = date(1996, 1, 1)  # The clocks have changed on the last Sundays of March and October since 1996.
LAST_DATE = date(2099, 3, 31)
EVENING_PERIODS = (33, 38)


@dataclass(frozen=True, order=True)
class ChargingYear:
    """1 April of `start` to 31 March of the next year, written `2026/27`."""

    start: int

    @classmethod
    def parse(cls, text: str) -> "ChargingYear":
        match = re.fullmatch(r"(\d{4})\s*[/_–-]\s*(\d{2}|\d{4})", str(text).strip())
        if match:
            start = int(match[1])
            if FIRST_DATE.year <= start < LAST_DATE.year and str(start + 1).endswith(match[2]):
                return cls(start)
        raise InputError(f"{text!r} is not a charging year. Write two years running, like 2026/27.")

    @classmethod
    def of(cls, day: date) -> "ChargingYear":
        return cls(day.year if day.month >= 4 else day.year - 1)

    def __str__(self) -> str:
        return f"{self.start}/{(self.start + 1) % 100:02d}"

    def __add__(self, years: int) -> "ChargingYear":
        return ChargingYear(self.start + years)

    @property
    def first_day(self) -> date:
        return date(self.start, 4, 1)

    @property
    def last_day(self) -> date:
        return date(self.start + 1, 3, 31)

    @property
    def days(self) -> int:
        return (self.last_day - self.first_day).days + 1

    @property
    def periods(self) -> int:
        """17,520 or 17,568: the year's long day makes up for its short one."""
        return self.days * 48

    @property
    def winter(self) -> tuple[date, date]:
        """1 November to the end of February."""
        return date(self.start, 11, 1), date(self.start + 1, 3, 1) - timedelta(days=1)

    @property
    def months(self) -> list[date]:
        return pl.date_range(self.first_day, self.last_day, "1mo", eager=True).to_list()

    @property
    def alf_years(self) -> list["ChargingYear"]:
        """The five years whose output sets this year's Annual Load Factors: t-6 to t-2."""
        return [self + back for back in range(-6, -1)]


TODAYS_RULES_FROM = ChargingYear(2023)  # The first year of the demand floor and the banded residual.


def years_from(first: ChargingYear, last: ChargingYear) -> list[ChargingYear]:
    if last < first:
        raise InputError(f"{last} is before {first}. Give the earlier year first.")
    return [ChargingYear(start) for start in range(first.start, last.start + 1)]


def price_control_start(year: ChargingYear) -> ChargingYear:
    """The first year of a price control under today's rules. They last five years, and RIIO-3 began in 2026/27."""
    return max(TODAYS_RULES_FROM, year + -((year.start - 2026) % 5))


def month_end(day: date) -> date:
    return date(day.year + day.month // 12, day.month % 12 + 1, 1) - timedelta(days=1)


@cache
def _last_sundays(month: int) -> list[date]:
    ends = (date(year, month, 31) for year in range(FIRST_DATE.year, LAST_DATE.year + 1))
    return [end - timedelta(days=end.isoweekday() % 7) for end in ends]


def periods_in_day(day: pl.Expr) -> pl.Expr:
    """46 when the clocks go forward, 50 when they go back, otherwise 48."""
    short, long = day.is_in(_last_sundays(3)), day.is_in(_last_sundays(10))
    return pl.when(short).then(46).when(long).then(50).otherwise(48).cast(pl.Int32)


@lru_cache(256)
def days(first: date, last: date) -> pl.DataFrame:
    """Each settlement_date from `first` to `last`, with its number of `periods`."""
    dates = pl.date_range(first, last, eager=True).alias("settlement_date")
    return dates.to_frame().with_columns(periods=periods_in_day(pl.col("settlement_date")))


def day_count(first: pl.Expr, last: pl.Expr) -> pl.Expr:
    """The days from `first` to `last`, both counted."""
    return (last - first).dt.total_days() + 1


def within(stretches: pl.DataFrame, first: date | str, last: date | str) -> pl.DataFrame:
    """The parts of some stretches that lie from `first` to `last`, dates or columns. An empty end is open."""
    cut = stretches.with_columns(
        first_day=pl.max_horizontal("first_day", first), last_day=pl.min_horizontal("last_day", last)
    )
    return cut.filter(pl.col("first_day") <= pl.col("last_day"))


@lru_cache(256)
def periods(first: date, last: date) -> pl.DataFrame:
    """Each settlement_date and settlement_period from `first` to `last`, in order."""
    numbers = pl.int_ranges(1, pl.col("periods") + 1, dtype=pl.Int32)
    return days(first, last).select("settlement_date", settlement_period=numbers).explode("settlement_period")


def charging_year(day: pl.Expr) -> pl.Expr:
    """The charging year of a local date, as text."""
    start = day.dt.year() - (day.dt.month() < 4).cast(pl.Int32)
    return pl.format("{}/{}", start, ((start + 1) % 100).cast(pl.String).str.zfill(2))


def day_start(day: pl.Expr) -> pl.Expr:
    """Local midnight, in UTC."""
    return day.cast(pl.Datetime("us")).dt.replace_time_zone(LONDON).dt.convert_time_zone("UTC")


def period_start(day: pl.Expr, period: pl.Expr) -> pl.Expr:
    """The UTC time at which a settlement period starts."""
    return day_start(day) + pl.duration(minutes=(period.cast(pl.Int64) - 1) * PERIOD_MINUTES)


def settlement_date(utc: pl.Expr) -> pl.Expr:
    return utc.dt.convert_time_zone(LONDON).dt.date()


def settlement_period(utc: pl.Expr) -> pl.Expr:
    """The period that a UTC time falls in."""
    return ((utc - day_start(settlement_date(utc))).dt.total_minutes() // PERIOD_MINUTES + 1).cast(pl.Int32)


def in_evening(day: pl.Expr, period: pl.Expr, *, by_clock: bool) -> pl.Expr:
    """16:00 to 19:00: periods 33 to 38, which by the clock move to 31-36 or 35-40 when the clocks change."""
    shift = periods_in_day(day) - 48 if by_clock else pl.lit(0)
    return (period - shift).is_between(*EVENING_PERIODS)


@lru_cache(256)
def evenings(first: date, last: date, *, by_clock: bool) -> pl.Series:
    """Whether each of `periods` is in the evening."""
    day, period = pl.col("settlement_date"), pl.col("settlement_period")
    return periods(first, last).select(evening=in_evening(day, period, by_clock=by_clock)).to_series()


def bank_holidays(*years: int) -> list[date]:
    """Those of England and Wales, which the CUSC's Business Days leave out."""
    import holidays  # It is slow to import.

    return list(holidays.country_holidays("GB", subdiv="ENG", years=years))
