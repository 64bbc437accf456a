"""Jobs that each merge staged rows into one part of a table."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from tnuos.loading.staging import Piece, Staged
from tnuos.schemas.calendar import month_end
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.tables import ROW, Kind
from tnuos.store.manifest import Partition

ONE_CLASS = (
    "leave its connection_type and measurement_class empty, and ingest each period's readings with its --demand-class"
)
FILE = "_file"  # Beside ROW: the number of a staged row's file.
MOST_ROWS = 5_000_000  # In a half-hourly partition, unless one day has more. It bounds the memory of a job.


@dataclass(frozen=True)
class MergeJob:
    root: Path
    table: str
    first: date
    last: date
    stored: Partition | None  # It may cover more days than the job does, when a partition is being split.
    staged: dict[int, Staged]  # By their number in the ingest, with only the pieces that the job needs.
    spellings: Path
    replace: bool = False

    def place(self, row: Mapping[str, Any]) -> str | None:
        """Where a staged row is. A stored one has no place in a file."""
        return f"{self.staged[row[FILE]].label}, row {row[ROW]}" if row.get(ROW) else None


@dataclass
class Merged:
    partition: Partition | None
    # For each staged file: its rows that were added, replaced, unchanged, duplicates or outranked.
    counts: dict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    derived: list[Staged] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def conflict(
    table: str, places: Sequence[str | None], key: Mapping[str, object], column: str, values: tuple[object, object]
) -> InputError:
    """A stored row has no place in a file."""
    about = ", ".join(f"{name} {value}" for name, value in key.items())
    tidy = [float(f"{one:.12g}") if isinstance(one, float) else one for one in values]  # A conversion leaves noise.
    values = values if tidy[0] == tidy[1] else (tidy[0], tidy[1])
    if not any(places):
        return InputError(
            f"The stored {table} has {column} {values[0]} and {values[1]} for {about}, under two ids that this ingest "
            f"makes one. Save the wrong id's rows with `tnuos sql`, take out only those that clash with `tnuos remove "
            f"{table} --id ID --from DATE --to DATE`, and ingest again."
        )
    first, second = (place or f"the stored {table}" for place in places)
    return InputError(
        f"{second}, column {column}: conflicting duplicates for {about}: {values[1]} here, but {values[0]} in {first}. "
        f"If both count, {_to_keep_both(table)}. If one is wrong, correct the file"
        + (" or give the right one a later run_type." if "run_type" in INPUTS[table].columns else ".")
    )


def first_told_apart(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """The first two rows with one key and another `hash` of the same unused `headings`; or none."""
    alike = [*key, "headings"]
    distinct = rows.unique([*alike, "hash"], keep="first", maintain_order=True)
    return distinct.filter(pl.len().over(alike) > 1).sort(alike, maintain_order=True).head(2)


def told_apart(table: str, places: Sequence[str], key: Mapping[str, object], headings: Sequence[str]) -> InputError:
    """Two rows with one key, which differ in a column that nothing read."""
    about = ", ".join(f"{name} {value}" for name, value in key.items())
    return InputError(
        f"{places[1]}, column {listing(headings, between=' or ')}: this row and the one in {places[0]} are both for "
        f"{about}, but differ in a column that {table} does not use, so they are not duplicates. If it is one of "
        f"{', '.join(INPUTS[table].key)}, say so with --column NAME=HEADING. Otherwise, if both count, "
        f"{_to_keep_both(table)}. If they are one row twice, leave that column out."
    )


def _to_keep_both(table: str) -> str:
    if INPUTS[table].has_history:
        return "give each its own id, or its own effective_from and effective_to"
    return {
        "billed": "give each its own invoice_id, or add them up",
        "meters": f"give each its own meter_id; or, for one meter that changed class, {ONE_CLASS}",
        "residual_sites": "give each its month or demand_zone, or add them up",
        "demand_forecasts": "add them up, since a row with a later from_month is a revision",
        "gsp_demand": "give each its own party_id and list those in meters, or add them up with --query",
    }.get(table, "give each its own id or date, or add them up")


def split_job(
    job: MergeJob, partitions: list[Partition], must_rewrite: Callable[[Partition], bool]
) -> Iterator[MergeJob]:
    """Split a whole table's job into one for each month, or part of a month, that has anything to do."""
    if INPUTS[job.table].kind in (Kind.REGISTER, Kind.BY_YEAR):
        if job.staged or any(map(must_rewrite, partitions)):
            yield replace(job, stored=partitions[0] if partitions else None)
        return
    by_month: dict[date, dict[int, list[Piece]]] = {
        part.first.replace(day=1): {} for part in partitions if must_rewrite(part)
    }
    for number, one in job.staged.items():
        for piece in one.pieces:
            month = piece.first.replace(day=1)
            while month <= piece.last:
                by_month.setdefault(month, {}).setdefault(number, []).append(piece)
                month = month_end(month) + timedelta(days=1)
    for month, pieces in sorted(by_month.items()):
        staged = {number: replace(job.staged[number], pieces=own) for number, own in pieces.items()}
        yield from _halved(replace(job, first=month, last=month_end(month), staged=staged), partitions, must_rewrite)


def _halved(
    job: MergeJob, partitions: list[Partition], must_rewrite: Callable[[Partition], bool]
) -> Iterator[MergeJob]:
    """Halve a month's days until each half is small enough. Halves are never joined again, so they always nest."""
    found = [part for part in partitions if part.first <= job.last and part.last >= job.first]
    if INPUTS[job.table].kind is not Kind.HALF_HOURLY:
        yield replace(job, stored=found[0] if found else None)
        return
    new_rows = sum(len(piece.rows_in(job.first, job.last)) for one in job.staged.values() for piece in one.pieces)
    wider = any(part.first < job.first or part.last > job.last for part in found)
    if not (new_rows or wider or any(map(must_rewrite, found))):
        return
    days = (job.last - job.first).days + 1
    stored_rows = sum(part.file.rows * min(days / ((part.last - part.first).days + 1), 1) for part in found)
    narrower = any(part.first > job.first or part.last < job.last for part in found)
    # A revision adds no rows, so the larger of the two is the least that the partition will hold.
    if narrower or (days > 1 and max(new_rows, stored_rows) > MOST_ROWS):
        middle = job.first + timedelta(days=days // 2)
        yield from _halved(replace(job, last=middle - timedelta(days=1)), found, must_rewrite)
        yield from _halved(replace(job, first=middle), found, must_rewrite)
    else:
        yield replace(job, stored=found[0] if found else None)
