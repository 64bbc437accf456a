"""Reading a store: one whole commit, which stays readable while other processes write."""

import contextlib
import os
import uuid
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

import polars as pl
from filelock import FileLock, Timeout

from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import StoreError
from tnuos.schemas.overlay import Change, overlaid, spelled_as
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.tables import Table
from tnuos.store import manifest
from tnuos.store.files import read_frame
from tnuos.store.manifest import Manifest, RunRecord

LEASES = ".readers"
SPELLINGS = "_spellings"  # The table of each id's kind, its folded form and its spelling.
NO_SPELLINGS = pl.DataFrame(schema=dict.fromkeys(("kind", "folded", "spelling"), pl.String))


def store_path(given: str | os.PathLike[str] | None) -> Path:
    return Path(given or os.environ.get("TNUOS_STORE") or "tnuos-store").expanduser().resolve()


class Snapshot:
    """The tables of one commit."""

    def __init__(self, root: Path, commit: Manifest) -> None:
        self.root = root
        self.manifest = commit

    def stored(self, table: Table) -> pl.DataFrame:
        """The rows ingested into a register or by-year table."""
        partitions = self.manifest.partitions(table.name)
        return table.complete(read_frame(self.root, partitions[0].file)) if partitions else table.empty()

    def rows(self, table: Table) -> pl.DataFrame:
        """A register or by-year table as runs see it: the user's rows over the built-in ones."""
        stored, published = self.stored(table), built_in(table)
        if published.is_empty():
            return stored
        kept = outlasting(table, published, stored) if stored.height else published
        return pl.concat([kept, stored]).sort(table.key)

    def spellings(self) -> pl.DataFrame:
        partitions = self.manifest.partitions(SPELLINGS)
        return read_frame(self.root, partitions[0].file) if partitions else NO_SPELLINGS

    def result(self, run: RunRecord, name: str) -> pl.DataFrame:
        """A run's result, with no rows if the run left it out."""
        table = RESULTS[name]
        return table.complete(read_frame(self.root, run.results[name])) if name in run.results else table.empty()


class Overlaid(Snapshot):
    """A commit as a scenario sees it. Nothing of the overlay is ever stored among the inputs."""

    def __init__(self, under: Snapshot, changes: Sequence[Change], year: str) -> None:
        super().__init__(under.root, under.manifest)
        self._under, self._year = under, year
        self.changes = spelled_as(changes, under.spellings().rows())

    def stored(self, table: Table) -> pl.DataFrame:
        """A built-in row that is changed counts as the user's."""
        rows, changed = self.rows(table), any(change.table == table.name for change in self.changes)
        return (
            rows.join(built_in(table), on=rows.columns, how="anti", nulls_equal=True)
            if changed
            else self._under.stored(table)
        )

    def rows(self, table: Table) -> pl.DataFrame:
        return overlaid(table, self._under.rows(table), self.changes, self._year)


def as_seen_by(snapshot: Snapshot, run: RunRecord) -> Snapshot:
    return Overlaid(snapshot, run.asked.changes, run.charging_year) if run.definition else snapshot


class Reader(Snapshot):
    """The latest commit. Until it is closed, it holds a lease that keeps writers from deleting replaced files."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise StoreError(
                f"There is no store at {root}. Start one with `tnuos ingest` or `tnuos demo`, or give --store."
            )
        self._lease = FileLock(root / LEASES / uuid.uuid4().hex, thread_local=False)
        if (root / manifest.MANIFEST).exists():
            with contextlib.suppress(OSError):  # A read-only store can still be queried.
                self._lease.acquire()
        try:
            super().__init__(root, manifest.load(root))
        except StoreError:
            self.close()
            raise

    def close(self) -> None:
        if self._lease.is_locked:
            self._lease.release()
            _remove(Path(self._lease.lock_file))

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()


def has_readers(root: Path) -> bool:
    """Whether any lease is held. Those of dead processes are cleared."""
    held = False
    for path in (root / LEASES).glob("*"):
        try:
            with FileLock(path, timeout=0):
                _remove(path)
        except Timeout:
            held = True
    return held


def _remove(lease: Path) -> None:
    with contextlib.suppress(OSError):
        lease.unlink()
