"""Jobs that each merge staged rows into one part of a table."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path

from tnuos.loading.staging import Piece, Staged
from tnuos.schemas.calendar import month_end
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import Kind
from tnuos.store.manifest import Partition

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


@dataclass
class Merged:
    partition: Partition | None
    # For each staged file: its rows that were added, replaced, unchanged, duplicates or outranked.
    counts: dict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    derived: list[Staged] = field(default_factory=list)


def conflict(
    table: str, places: Sequence[str | None], key: Mapping[str, object], column: str, values: tuple[object, object]
) -> InputError:
    """A stored row has no place in a file."""
    about = ", ".join(f"{name} {value}" for name, value in key.items())
    if not any(places):
        return InputError(
            f"The stored {table} has {column} {values[0]} and {values[1]} for {about}, under two ids that this ingest "
            f"makes one. Take the wrong rows out with `tnuos remove {table} --id`, and ingest again."
        )
    first, second = (place or f"the stored {table}" for place in places)
    return InputError(
        f"{second}, column {column}: conflicting duplicates for {about}: {values[1]} here, but {values[0]} in {first}. "
        "Remove the wrong row; or, if one revises the other, ingest it afterwards"
        + (" or give it a later run_type." if "run_type" in INPUTS[table].columns else ".")
        + (" Give an invoice and its credit note as one net amount." if table == "billed" else "")
    )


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
