"""The first half of an ingest: a file's checked rows go to scratch space, a batch at a time."""

import hashlib
import uuid
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.engine import jobs
from tnuos.loading.numbering import numbered
from tnuos.readers.batch import Batch, Source
from tnuos.readers.options import KnownMeters, ReadOptions
from tnuos.readers.read import read_source
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import cell_error
from tnuos.schemas.series import Array, day_number, first_slots
from tnuos.schemas.tables import ROW, Kind, Table
from tnuos.schemas.writing import write_parquet
from tnuos.store.files import decoded_frame
from tnuos.transforms.segments import cut_at_periods

LONGEST_PN_DAYS = 31


@dataclass(frozen=True)
class Piece:
    """One batch on disk. Half-hourly columns lie end to end, sorted by day, so that any days can be read alone."""

    path: Path
    first: date = date.min
    last: date = date.max
    day_starts: tuple[int, ...] = ()  # The row at which each day starts, and then the number of rows.
    dtypes: Mapping[str, str] = field(default_factory=dict)
    written: tuple[str, ...] = ()  # The columns on disk, in order. A flag or a choice that is never set is left out.
    unused: Path | None = None  # A Parquet file of `Unused.changes`.

    def rows_in(self, first: date, last: date) -> range:
        days = (
            min(max((day - self.first).days + after, 0), len(self.day_starts) - 1)
            for day, after in ((first, 0), (last, 1))
        )
        return range(*(self.day_starts[day] for day in days))

    def unused_cells(self, lines: Array) -> pl.DataFrame:
        """For each of these ROWs, the hashes of the `headings` that nothing read, and of its cells under them."""
        if self.unused is None:
            return pl.DataFrame(dict.fromkeys(("headings", "hash"), np.zeros(len(lines), np.uint64)))
        changes = read_scratch(self.unused).sort(ROW)
        return changes.drop(ROW)[np.searchsorted(changes[ROW].to_numpy(), lines, side="right") - 1]

    def read(self, name: str, rows: range) -> Array:
        if name not in self.written:
            return np.zeros(len(rows), self.dtypes[name])
        *before, size = (np.dtype(self.dtypes[one]).itemsize for one in self.written[: self.written.index(name) + 1])
        numbers = np.empty(len(rows), self.dtypes[name])
        with self.path.open("rb") as file:
            file.seek(sum(before) * self.day_starts[-1] + size * rows.start)
            if file.readinto(numbers.data) != numbers.nbytes:
                raise OSError(f"the scratch file {self.path} is cut short")
        return numbers


def dates_in(pieces: Sequence[Piece]) -> tuple[date, date]:
    return min(piece.first for piece in pieces), max(piece.last for piece in pieces)


@dataclass
class Staged:
    """The rows that one file gave one table."""

    label: str
    sha256: str
    table: str
    layout: str
    whole_year: bool = False
    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    not_used: list[str] = field(default_factory=list)
    telling: list[str] = field(default_factory=list)  # The headings of `Unused`.
    options_used: frozenset[str] = frozenset()
    absent_is_zero: bool = False
    from_meter: bool = False
    class_stated: bool = False
    hours_split: bool = False
    said_final: set[str] = field(default_factory=set)
    pieces: list[Piece] = field(default_factory=list)
    # A Parquet file of the distinct ids; for a half-hourly table, each series with its code, first_day and last_day.
    ids: Path | None = None


@dataclass(frozen=True)
class StageJob:
    source: Source
    options: ReadOptions
    scratch: Path
    known: KnownMeters | None = None
    sha256: str | None = None  # Where the file has been hashed already.


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stage(job: StageJob) -> list[Staged]:
    stagers: dict[tuple[str, str], Stager] = {}
    options = replace(job.options, known=job.known)  # With nothing used yet.
    with ThreadPoolExecutor(2) as pool:  # The file is hashed, and one batch is written, while the next is read.
        hashed = pool.submit(lambda: job.sha256 or file_hash(job.source.path))
        written = pool.submit(lambda: None)
        for batch in read_source(job.source, options):
            staged = Staged(batch.label, "", batch.table, batch.layout, batch.whole_year)
            written.result()
            written = pool.submit(
                stagers.setdefault((batch.table, batch.label), Stager(staged, job.scratch)).add, batch
            )
            jobs.progress.advance(rows=batch.rows.height)
        written.result()
    used = frozenset(options.used)
    return [replace(stager.finish(), sha256=hashed.result(), options_used=used) for stager in stagers.values()]


def encoded(table: Table, rows: pl.DataFrame, name: str) -> Array:
    """A half-hourly value column as numbers. A choice becomes its place in the list, from 1; none is 0."""
    choices = table.marked("choices").get(name)
    if choices is None:
        unset = rows[name].dtype == pl.Boolean and not rows[name].any()
        return np.zeros(rows.height, np.bool_) if unset else rows[name].to_numpy()
    if rows[name].null_count() == rows.height:
        return np.zeros(rows.height, np.uint8)
    if not rows[name].has_nulls() and (rows[name] == rows[name][0]).all():
        return np.full(rows.height, choices.index(rows[name][0]) + 1, np.uint8)
    return (rows[name].cast(pl.Enum(choices)).to_physical().cast(pl.UInt8) + 1).fill_null(0).to_numpy()


def is_set(numbers: Array) -> bool:
    """False for a flag or a choice that no row has. Most sources give no settlement run and no estimate."""
    return numbers.itemsize > 1 or bool(numbers.any())


def decoded(table: Table, numbers: Array, name: str) -> pl.Series:
    choices = table.marked("choices").get(name)
    if choices is None:
        return pl.Series(name, numbers)
    return pl.Series(name, [None, *choices], pl.Enum(choices)).gather(pl.Series(numbers))


def series_key(table: Table) -> list[str]:
    """The series columns, or a constant `only` for a table that is a single series."""
    return table.series or ["only"]


class Stager:
    def __init__(self, staged: Staged, scratch: Path) -> None:
        self.staged, self.scratch, self.table = staged, scratch, INPUTS[staged.table]
        self._ids: pl.DataFrame | None = None

    def add(self, batch: Batch) -> None:
        self.staged.rows += batch.rows.height
        self.staged.left_out.update(batch.left_out)
        self.staged.not_used += batch.not_used
        self.staged.absent_is_zero |= batch.absent_is_zero and not batch.rows.is_empty()
        self.staged.from_meter |= batch.from_meter
        self.staged.class_stated |= batch.class_stated
        self.staged.hours_split |= batch.hours_split
        self.staged.said_final |= batch.said_final
        self.staged.warnings += [warning for warning in batch.warnings if warning not in self.staged.warnings]
        rows = self._pn_pieces(batch.rows) if self.table.name == "pn_segments" else batch.rows
        if not rows.is_empty():
            write = self._write_half_hourly if self.table.kind is Kind.HALF_HOURLY else self._write_rows
            piece = write(rows, self.scratch / uuid.uuid4().hex)
            if batch.unused:
                self.staged.telling, path = batch.unused.headings, piece.path.with_suffix(".unused")
                write_parquet(batch.unused.changes, path)
                piece = replace(piece, unused=path)
            self.staged.pieces.append(piece)

    def finish(self) -> Staged:
        if self._ids is not None:
            self.staged.ids = self.scratch / uuid.uuid4().hex
            write_parquet(self._ids, self.staged.ids)
        return self.staged

    def _pn_pieces(self, rows: pl.DataFrame) -> pl.DataFrame:
        too_long = rows.filter((pl.col("end_time") - pl.col("start_time")).dt.total_days() > LONGEST_PN_DAYS)
        if not too_long.is_empty():
            problem = f"the segment is more than {LONGEST_PN_DAYS} days long"
            raise cell_error(self.staged.label, too_long[ROW][0], "end_time", problem, "Correct its times.")
        return cut_at_periods(rows)

    def _write_rows(self, rows: pl.DataFrame, path: Path) -> Piece:
        typed = (pl.col(name).cast(dtype) for name, dtype in self.table.dtypes.items())
        write_parquet(rows.select(*typed, pl.col(ROW).cast(pl.Int64)), path)
        if identifiers := list(self.table.marked("identifies")):
            ids = rows.select(pl.col(identifiers).cast(pl.String)).unique()
            self._ids = ids if self._ids is None else pl.concat([self._ids, ids]).unique()
        if self.table.kind is not Kind.TIMED:
            return Piece(path)
        start = pl.col("start_time")
        return Piece(
            path,
            *rows.select(first=calendar.settlement_date(start.min()), last=calendar.settlement_date(start.max())).row(
                0
            ),
        )

    def _write_half_hourly(self, rows: pl.DataFrame, path: Path) -> Piece:
        first, last = rows.select(first=pl.min("settlement_date"), last=pl.max("settlement_date")).row(0)
        days = rows["settlement_date"].to_physical().to_numpy()
        order = (
            None
            if (days[1:] >= days[:-1]).all()
            else (days - day_number(first)).astype(np.uint16).argsort(kind="stable")
        )

        def by_day(column: Array) -> Array:
            return np.ascontiguousarray(column) if order is None else column.take(order)

        sorted_days = by_day(days)
        day_starts = sorted_days.searchsorted(np.arange(day_number(first), day_number(last) + 2, dtype=days.dtype))
        slots = np.repeat(first_slots()[day_number(first) : day_number(last) + 1] - 1, np.diff(day_starts))
        slots += by_day(rows["settlement_period"].to_numpy())
        values = {name: encoded(self.table, rows, name) for name in self.table.values}
        columns = {
            "code": by_day(self._codes(rows, days)),
            "slot": slots,
            ROW: by_day(rows[ROW].to_numpy().astype(np.uint32, copy=False)),
            **{name: by_day(column) for name, column in values.items() if is_set(column)},
        }
        with path.open("wb") as file:
            for column in columns.values():
                file.write(column.data)
        dtypes = {name: column.dtype.str for name, column in (columns | values).items()}
        return Piece(path, first, last, tuple(day_starts.tolist()), dtypes, tuple(columns))

    def _codes(self, rows: pl.DataFrame, days: Array) -> Array:
        """Each row's series, as its place among those of the file. Only one row of each is looked up by name."""
        key = series_key(self.table)
        keys = rows.select(self.table.series or pl.repeat(0, pl.len()).alias("only"))
        numbers, count = numbered(keys)
        examples, first, last = np.full(count, -1), np.full(count, days.max()), np.full(count, days.min())
        examples[numbers] = np.arange(len(numbers))
        np.minimum.at(first, numbers, days)
        np.maximum.at(last, numbers, days)
        used = np.flatnonzero(examples >= 0)
        seen = keys[examples[used]].with_columns(
            pl.selectors.categorical().cast(pl.String),
            first_day=pl.Series(first[used]).cast(pl.Date),
            last_day=pl.Series(last[used]).cast(pl.Date),
        )
        known = [] if self._ids is None else [self._ids.drop("code")]
        self._ids = (
            pl.concat([*known, seen])
            .group_by(key, maintain_order=True)
            .agg(pl.min("first_day"), pl.max("last_day"))
            .with_row_index("code")
        )
        codes = np.zeros(count, np.min_scalar_type(self._ids.height))
        codes[used] = seen.join(self._ids, on=key, how="left", maintain_order="left")["code"]
        return codes.take(numbers)


def read_scratch(path: Path | None) -> pl.DataFrame:
    assert path, "only files with rows are merged"
    return decoded_frame(path.read_bytes())
