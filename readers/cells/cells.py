"""The one path from cells to typed, checked columns. Every layout reads through it.

Columns that are typed already pass straight through, and text is parsed once for each distinct value.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial

import polars as pl

from tnuos.readers import synonyms
from tnuos.readers.batch import Batch
from tnuos.readers.cells.checking import checked
from tnuos.readers.cells.columns import ERROR_CELL, Columns
from tnuos.readers.cells.numbers import parse_numbers
from tnuos.readers.cells.times import EPOCH, earlier_by, split_timestamps, to_utc
from tnuos.readers.options import ShapeError, UnsaidError
from tnuos.readers.unit_names import units_in
from tnuos.schemas.calendar import LONDON
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import ROW, Kind, Table
from tnuos.schemas.vocabulary import RUN_TYPES

_FEW_ROWS = 100_000  # A longer column that can be read both day first and month first is too unlikely to check.
_NO_READING = rf"(?i)^\s*(-+|–|—|n/?a|null|none|{ERROR_CELL})\s*$"
_ISO_DATE = r"^[12][0-9]{3}-[0-9]{2}-[0-9]{2}$"
# Text with none of this needs no tidying, and so no look at each value.
_UNTIDY = r"^$|^[ #]| $|  |[^ -~]|^[\d ,.]+[ ,.]\d+$|[eE]\+\d\d$"


@dataclass
class Cells(Columns):
    """Columns that can be read as text, numbers, dates and times, and as a batch of a table."""

    parsed: dict[tuple[str, bool], tuple[pl.Series, pl.DataFrame]] = field(default_factory=dict, init=False)

    def run_column(self) -> str | None:
        """The settlement run, under whatever heading. R1 to R3 alone could be anything, so they need `run` in it."""
        if named := self.first_of("runtype", "settlementruntype"):
            return named
        for name in self.headers:
            sure = set(RUN_TYPES) - (set() if re.search("run|sett|recon", name) else {"R1", "R2", "R3"})
            known = name.endswith(("id", "unit")) or name in ("settlementdate", "settlementperiod")
            if not known and self.holds(name, partial(_are_runs, sure)):
                self.warnings.add(f"column {self.headers[name]} was read as the settlement run")
                return name
        return None

    def text(self, *names: str) -> pl.Series:
        """The first of these columns that has anything in it, row by row; null if the file has none of them."""
        found = [self._text(name) for name in names if name in self.headers]
        if len(found) == 1:
            return found[0]
        return self.rows.select(pl.coalesce(*found, pl.repeat(None, pl.len(), dtype=pl.Categorical))).to_series()

    def _text(self, name: str) -> pl.Series:
        column = self._use(name)
        if column.dtype in (pl.String, pl.Categorical):
            was_coded, column = column.dtype == pl.Categorical, column.cast(pl.Categorical)
            distinct = self.distinct(name) if was_coded else column.unique()
            if not distinct.cast(pl.String).str.contains(_UNTIDY).any():
                return column
        whole = (
            column.dtype.is_float() or column.dtype.is_decimal()
        )  # An id that a spreadsheet or pandas has turned into 1234.0.
        return self.by_value(
            name,
            lambda text: synonyms.tidy_text(re.sub(r"\.0+$", "", text) if whole else text),
            pl.Categorical,
            "is a long number that a spreadsheet has rounded",
            "Format the column as text, and export the ids again.",
        )

    def reading(self, name: str) -> pl.Series:
        """A finite number, where a dash, n/a or an error cell is a missing reading."""
        numbers = self.any_reading(name)
        if not math.isfinite(numbers.sum()):  # Far quicker than testing each.
            self.refuse_where(~numbers.is_finite(), name, "is not a usable number", "Correct it, or empty it.")
        return numbers

    def any_reading(self, name: str) -> pl.Series:
        """A reading that may be NaN or infinite, for rows that may yet be left out."""
        column = self._use(name)
        if column.dtype in (pl.String, pl.Categorical):
            texts = column.cast(pl.String)
            if texts.cast(pl.Float64, strict=False).null_count() > texts.null_count():
                texts = texts.set(texts.str.contains(_NO_READING).fill_null(False), None)
                return replace(self, rows=self.rows.with_columns(texts)).number(name)
        return self.number(name)

    def number(self, name: str, percent: float | None = None) -> pl.Series:
        """`percent` is what 1% is worth, in a column where a % sign makes sense."""
        column = self._use(name)
        if column.dtype == pl.Float32:
            return column.cast(pl.String).cast(pl.Float64)  # 0.1, not 0.10000000149.
        if column.dtype.is_numeric() or column.dtype == pl.Null:
            return column.cast(pl.Float64)
        self.options.use("decimal")
        numbers, bad, ambiguous, guessed = parse_numbers(column.cast(pl.String), self.mark, percent)
        if bad.any() and len(units := units_in(self.headers[name])) == 1:  # The heading's unit may follow a figure.
            bare = column.cast(pl.String).str.replace(rf"(?i)(\d)\s*{units.pop()}\s*$", "${1}")
            numbers, bad, ambiguous, guessed = parse_numbers(bare, self.mark, percent)
        self.refuse_where(
            ambiguous,
            name,
            "is ambiguous: its mark may be for decimals or thousands",
            "Give --decimal . or --decimal ,",
        )
        self.refuse_where(bad, name, "is not a number", "Give a plain number, or leave the cell empty.")
        if guessed:
            example, other = ("1.234", "comma") if self.mark.mark == "," else ("1,234", "point")
            self.warnings.add(
                f"in column {self.headers[name]}, figures like {example} were read as thousands, because others have a "
                f"decimal {other}. If that is wrong, correct them and ingest the file again"
            )
        return numbers

    def integer(self, name: str) -> pl.Series:
        column = self._use(name)
        if column.dtype == pl.String and (digits := column.cast(pl.Int32, strict=False)).count() == column.count():
            self.options.use("decimal")
            return digits
        if not column.dtype.is_integer():
            column = self.number(name)
            self.refuse_where(column != column.floor(), name, "is not a whole number", "Give a whole number.")
        whole = column.cast(pl.Int32, strict=False)
        if whole.null_count() > column.null_count():
            self.refuse_where(whole.is_null() & column.is_not_null(), name, "is out of range", "Give a whole number.")
        return whole

    def date(self, name: str, *, whole_month: bool = False) -> pl.Series:
        column = self._use(name)
        if column.dtype == pl.Date:
            return column
        if not whole_month and (iso := self._iso_dates(name)) is not None:
            return iso
        changes = column.ne_missing(column.shift()).scatter([0][: len(column)], True)  # Dates mostly come in runs.
        runs = self.rows.filter(changes)
        firsts = replace(self, rows=runs.filter(runs[name].is_first_distinct()))
        days = firsts.rows.select(name).with_columns(_day=firsts._dates(name, whole_month))
        return runs.join(days, on=name, how="left", maintain_order="left")["_day"].gather(changes.cum_sum() - 1)

    def _iso_dates(self, name: str) -> pl.Series | None:
        """The dates of a short column in which every one is written like 2026-04-01."""
        texts = self.rows[name]
        if texts.dtype != pl.String or len(texts) >= _FEW_ROWS or not texts.str.contains(_ISO_DATE).all():
            return None
        days = texts.str.to_date("%Y-%m-%d", strict=False)
        if days.null_count() > texts.null_count():
            return None
        self._date_order(name)
        return days

    def _date_order(self, name: str) -> str | None:
        if stated := re.search("(?i)(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]yy", self.headers[name]):
            return self.stated("date_order", "mdy" if stated[0][0] in "mM" else "dmy", f"its heading says {stated[1]}")
        return self.options.use("date_order")

    def _dates(self, name: str, whole_month: bool) -> pl.Series:
        text = self.by_value(name, synonyms.whole_month if whole_month else str, pl.Categorical)
        parts = self._timestamps(name, text)
        # A time that is midnight in London, such as 23:00 UTC in summer, is that local date.
        local = to_utc(parts, "gmt").dt.convert_time_zone(LONDON).dt.replace_time_zone(None)
        midnight = pl.select(
            pl.coalesce(
                pl.when(time == time.dt.truncate("1d")).then(time)
                for time in (parts["clock"], local.set(parts["offset"].is_null(), None))
            )
        )
        days = midnight.to_series().dt.date()
        self.refuse_where(days.is_null() & text.is_not_null(), name, "has a time of day", "Give the date alone.")
        if whole_month:
            remedy = "Write it like 2026-04-01 or Apr 2026. If the file puts the month first, give --date-order mdy."
            self.refuse_where(days.dt.day() != 1, name, "is not the first of a month", remedy)
        return days

    def _timestamps(self, name: str, text: pl.Series, month_first: bool = False) -> pl.DataFrame:
        order = self._date_order(name)
        month_first = order == "mdy" if order else month_first
        if (seen := self.parsed.get((name, month_first))) and seen[0].equals(text):  # Layouts look at times often.
            return seen[1]
        parts = split_timestamps(text, month_first)
        self.parsed[name, month_first] = text, parts
        remedy = "Give a day that exists, written like 2026-04-01 or 01/04/2026."
        remedy += " If the file puts the month first, give --date-order mdy." * (not month_first)
        unread = parts["clock"].is_null() & text.is_not_null()
        self.refuse_where(unread, name, "is not a date or time", remedy, ShapeError if unread.all() else InputError)
        if not (month_first or order) and len(text) < _FEW_ROWS and not _year_first(text):
            written = text.unique().cast(pl.String)
            if written.str.contains(r"^\d{4}-").any() and written.str.contains(r"^\d\d-\d\d-\d\d\b").any():
                self.warnings.add(
                    f"in {self.headers[name]}, dates like 26-04-01 were read day first, unlike 2026-04-01"
                )
            other = split_timestamps(text, month_first=True)["clock"]
            if other.null_count() == text.null_count() and not other.equals(parts["clock"]):
                self.warnings.add(
                    f"{self.headers[name]} was read day first; if it is month first, give --date-order mdy"
                )
        return parts

    def time(
        self,
        name: str,
        clock: str | None = "gmt",
        *,
        month_first: bool = False,
        before: timedelta = timedelta(0),
        series: pl.Series | None = None,
        to_the_minute: bool = False,
    ) -> pl.Series:
        """UTC times, less `before`. `clock` says how to read one with no offset; None refuses it if that matters."""
        column = self._use(name)
        if isinstance(column.dtype, pl.Datetime):
            naive = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None) if column.dtype.time_zone else column
            parts = pl.DataFrame({"clock": naive.cast(pl.Datetime("us"))}).with_columns(
                offset=pl.lit(0 if column.dtype.time_zone else None, pl.Int32)
            )
        else:
            parts = self._timestamps(name, text := self.text(name), month_first)
            if self.options.clock and text.head(100).cast(pl.String).str.contains(EPOCH).all():  # It states no clock.
                parts = parts.with_columns(offset=pl.lit(None, pl.Int32))
        if to_the_minute:  # Loggers and spreadsheets miss the mark by a little.
            parts = parts.with_columns(pl.col("clock").dt.round("1m"))
        if self.options.clock and parts["offset"].count() == parts["clock"].count() > 0:
            self.warnings.add(f"{self.headers[name]} states its offset from UTC, which comes before --clock")
        parts = parts if series is None else parts.with_columns(series=series)
        utc = earlier_by(before, parts, clock or "gmt")
        if clock is None:
            unsure = utc.ne_missing(earlier_by(before, parts, "local"))
            unsaid = partial(UnsaidError, trial={"clock": "gmt"})
            self.refuse_where(unsure, name, "may be GMT or summer time", "Give --clock gmt or --clock local.", unsaid)
        self.refuse_where(
            utc.is_null() & parts["clock"].is_not_null(),
            name,
            "is ambiguous, or does not exist, on a day when the clocks change",
            "Give times in GMT or with offsets; or, if the rows are in time order, give --clock local-ordered.",
        )
        return utc

    def typed(self, table: Table, column: str, name: str) -> pl.Series:
        """The file's column `name`, as the type of the table's `column`."""
        dtype, marks = table.dtypes[column], table.columns[column].metadata or {}
        remedy = f"Give {table.columns[column].description}."
        if "reading" in marks:
            return self.reading(name)
        if dtype == pl.Float64:
            description = table.columns[column].description or ""
            return self.number(name, 1.0 if column.endswith("_pct") else 0.01 if "fraction" in description else None)
        is_users = table.kind is Kind.REGISTER or "party_id" in table.columns
        if column == "demand_zone" and is_users and not self.rows[name].dtype.is_numeric():
            return self.by_value(name, synonyms.parse_demand_zone, dtype, "is not a demand zone", remedy)
        if dtype == pl.Int32:
            return self.integer(name)
        if dtype == pl.Date:
            return self.date(name, whole_month="month" in marks)
        if dtype == pl.Datetime:
            return self.time(name, self.options.use("clock") or "gmt")
        if dtype == pl.Boolean:
            if self.rows[name].dtype == pl.Boolean:
                return self._use(name)
            return self.by_value(name, synonyms.parse_flag, dtype, "is not true or false", remedy)
        if "charging_year" in marks:
            return self.by_value(name, synonyms.parse_charging_year, pl.String, "is not a charging year", remedy)
        if "choices" in marks:
            return self.by_value(name, lambda text: synonyms.parse_choice(text, marks["choices"]), pl.Categorical)
        return self.text(name)

    def batch(self, name: str, layout: str, sources: Mapping[str, str | None], **given: object) -> Batch:
        """Rows of a table.

        `sources` names the file's column for each of the table's; `given` has the others' values.
        """
        table = INPUTS[name]
        if "run_type" in table.columns and not sources.get("run_type"):
            sources = {**sources, "run_type": self.run_column()}
        typed = {column: self.typed(table, column, source) for column, source in sources.items() if source}
        columns = {
            column: value if isinstance(value, pl.Series) else pl.lit(value)
            for column, value in (typed | given).items()
        }
        return self.reported(checked(table, self.rows.select(ROW).with_columns(**columns), self.label, layout))

    def reported(self, batch: Batch) -> Batch:
        """The batch with what was left out of, and noticed in, these cells."""
        self.warnings.update(batch.warnings)
        warnings = tuple(sorted(self.warnings))
        return replace(batch, left_out=self.left_out + Counter(batch.left_out), warnings=warnings)


def _year_first(text: pl.Series) -> bool:
    return text.unique().cast(pl.String).str.contains(r"^\d{4}").all()


def _are_runs(sure: set[str], values: list[str]) -> bool:
    runs = set(map(str.upper, values))
    return runs <= set(RUN_TYPES) and bool(runs & sure)
