"""Reading a store: one whole commit, which stays readable while other processes write."""

import contextlib
import os
import uuid
from pathlib import Path
from types import TracebackType
from typing import Self

import polars as pl
from filelock import FileLock, Timeout

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import StoreError
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import Table
from tnuos.store import manifest
from tnuos.store.borrowing import LENT_ROW, can_be_lent, with_lent
from tnuos.store.files import read_frame
from tnuos.store.manifest import Manifest, RunRecord
from tnuos.store.overlay import overlaid, spelled_as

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

    def __init__(self, under: Snapshot, scenario: Scenario, year: ChargingYear) -> None:
        super().__init__(under.root, under.manifest)
        self._under, self._year, self._lender = under, year, scenario.lender
        self.changes = spelled_as(scenario.changes, under.spellings().rows())

    def stored(self, table: Table) -> pl.DataFrame:
        """A built-in or lent row that is changed counts as the user's."""
        if not any(change.table == table.name for change in self.changes):
            return self._under.stored(table)
        rows = self.rows(table)
        rows = rows.filter(~LENT_ROW) if can_be_lent(table) else rows
        return rows.join(built_in(table), on=rows.columns, how="anti", nulls_equal=True)

    def rows(self, table: Table) -> pl.DataFrame:
        """Rows that the year borrows can be changed as its own can. A change to the lender's is borrowed with them."""
        rows, year, lender = self._under.rows(table), str(self._year), str(self._lender)
        changes = [change for change in self.changes if change.table == table.name]
        if changes and self._lender and can_be_lent(table):
            of_lender = [change for change in changes if change.values.get("charging_year") == lender]
            rows, changes = overlaid(table, rows, of_lender, year), [one for one in changes if one not in of_lender]
            own = with_lent(table, rows.filter(charging_year=year), rows.filter(charging_year=lender), self._year)
            rows = pl.concat([rows.filter(pl.col("charging_year") != year), own]).sort(table.key)
        return overlaid(table, rows, changes, year)


def as_seen_by(snapshot: Snapshot, run: RunRecord) -> Snapshot:
    return Overlaid(snapshot, run.asked, ChargingYear.parse(run.charging_year)) if run.definition else snapshot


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
