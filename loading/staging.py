"""The first half of an ingest: a file's checked rows go to scratch space, a batch at a time."""

import hashlib
import uuid
from collections import Counter
from collections.abc import Sequence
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
    dtypes: tuple[tuple[str, str], ...] = ()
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
        place = [column for column, _ in self.dtypes].index(name)
        sizes = [np.dtype(dtype).itemsize for _, dtype in self.dtypes]
        offset = sum(sizes[:place]) * self.day_starts[-1] + sizes[place] * rows.start
        return np.fromfile(self.path, self.dtypes[place][1], count=len(rows), offset=offset)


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
    with ThreadPoolExecutor(1) as pool:  # The file is hashed while it is read.
        hashed = pool.submit(lambda: job.sha256 or file_hash(job.source.path))
        for batch in read_source(job.source, options):
            staged = Staged(batch.label, "", batch.table, batch.layout, batch.whole_year)
            stagers.setdefault((batch.table, batch.label), Stager(staged, job.scratch)).add(batch)
            jobs.progress.advance(rows=batch.rows.height)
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
    return (rows[name].cast(pl.Enum(choices)).to_physical().cast(pl.UInt8) + 1).fill_null(0).to_numpy()


def decoded(table: Table, numbers: Array, name: str) -> pl.Series:
    choices = table.marked("choices").get(name)
    if choices is None:
        return pl.Series(name, numbers)
    if not numbers.any():
        return pl.Series(name, dtype=pl.String).clear(len(numbers))
    return pl.Series(name, [None, *choices]).gather(numbers)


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
        days = rows["settlement_date"].to_physical().to_numpy()
        first, last = rows.select(first=pl.min("settlement_date"), last=pl.max("settlement_date")).row(0)
        columns = {
            "code": self._codes(rows, days),
            "slot": first_slots().take(days) + (rows["settlement_period"].to_numpy() - 1),
            ROW: rows[ROW].to_numpy().astype(np.uint32, copy=False),
            **{name: encoded(self.table, rows, name) for name in self.table.values},
        }
        offsets = (days - day_number(first)).astype(np.uint16)
        order = None if (offsets[1:] >= offsets[:-1]).all() else offsets.argsort(kind="stable")
        with path.open("wb") as file:
            for column in columns.values():
                as_it_is = order is None or (column.itemsize == 1 and not column.any())
                file.write(np.ascontiguousarray(column if as_it_is else column.take(order)).data)
        day_starts = (0, *np.cumsum(np.bincount(offsets)).tolist())
        return Piece(path, first, last, day_starts, tuple((name, column.dtype.str) for name, column in columns.items()))

    def _codes(self, rows: pl.DataFrame, days: Array) -> Array:
        """Each row's series, as its place among those of the file. Only one row of each is looked up by name."""
        key = series_key(self.table)
        keys = rows.select(self.table.series or pl.repeat(0, pl.len()).alias("only"))
        numbers, examples = numbered(keys)
        first, last = days[examples], days[examples]
        np.minimum.at(first, numbers, days)
        np.maximum.at(last, numbers, days)
        seen = keys[examples].with_columns(
            pl.selectors.categorical().cast(pl.String),
            first_day=pl.Series(first).cast(pl.Date),
            last_day=pl.Series(last).cast(pl.Date),
        )
        known = [] if self._ids is None else [self._ids.drop("code")]
        self._ids = (
            pl.concat([*known, seen])
            .group_by(key, maintain_order=True)
            .agg(pl.min("first_day"), pl.max("last_day"))
            .with_row_index("code")
        )
        return (
            seen.join(self._ids, on=key, how="left", maintain_order="left")["code"]
            .shrink_dtype()
            .to_numpy()
            .take(numbers)
        )


def read_scratch(path: Path | None) -> pl.DataFrame:
    assert path, "only files with rows are merged"
    return decoded_frame(path.read_bytes())
