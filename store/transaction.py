"""Writing to a store: one writer at a time, and a whole commit or none of it."""

import contextlib
import logging
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from tnuos.schemas.errors import StoreError
from tnuos.store import manifest
from tnuos.store.files import SCRATCH, write_atomically, write_undated
from tnuos.store.folders import sync_folder
from tnuos.store.leases import LEASES, has_readers
from tnuos.store.migration import migrate
from tnuos.store.snapshot import Reader, Snapshot

LOCK = ".lock"
_OURS = re.compile(r"[0-9a-f]{32}\.parquet")
log = logging.getLogger("tnuos")


class Transaction(Snapshot):
    """Write files, list them in `manifest`, then `commit`.

    The files that an ingest replaces are kept until the next ingest, for queries that hold no lease,
    such as those in a user's own DuckDB.
    """

    def __init__(self, root: Path) -> None:
        super().__init__(root, manifest.load(root))
        self.scratch = root / SCRATCH
        self._committed = {file.path for file in self.manifest.files()}
        migrate(self.manifest)

    def put(self, name: str, rows: pl.DataFrame) -> None:
        """Make these all the rows of a table that is not split by date. A table with no rows is not listed."""
        if rows.is_empty():
            self.manifest.tables.pop(name, None)
        else:
            self.manifest.tables[name] = [write_undated(self.root, name, rows)]

    def commit(self) -> None:
        listed = {file.path for file in self.manifest.files()}
        if replaced := sorted(path for path in self._committed - listed if path.startswith("data/")):
            self.manifest.retired = replaced
        for folder in {parent for path in listed - self._committed for parent in Path(path).parents}:
            sync_folder(self.root / folder)
        self.manifest.commit += 1
        write_atomically(self.root, self.root / manifest.MANIFEST, self.manifest.to_json())
        sync_folder(self.root)
        self._committed = listed


@contextlib.contextmanager
def writing(root: Path) -> Iterator[Transaction]:
    """Wait for other writers, and clear up afterwards whatever happens. The store is made if need be."""
    try:
        manifest.load(root)  # A store that cannot be read is refused before anything in it is touched.
        (root / LEASES).mkdir(parents=True, exist_ok=True)
        lock = FileLock(root / LOCK)
        try:
            lock.acquire(timeout=1)
        except Timeout:
            log.warning("Waiting for another tnuos command to finish writing to %s", root)
            lock.acquire()
        try:
            if (root / SCRATCH).exists():
                _clear_debris(root)
            (root / SCRATCH).mkdir(exist_ok=True)
            if not (root / manifest.MANIFEST).exists():
                write_atomically(root, root / manifest.MANIFEST, manifest.Manifest().to_json())
            yield Transaction(root)
        finally:
            _clear_debris(root)
            lock.release()
    except OSError as error:
        raise WriteError(
            f"Could not read or write: {error}. The store {root} is as its last commit left it."
        ) from error


def require_store(root: Path) -> None:
    """For a command that would otherwise make an empty store, by `writing` to a mistyped path."""
    Reader(root).close()


class WriteError(StoreError):
    """A failure of the disk or the network, which may pass."""


def recover(root: Path) -> None:
    """Clear what a killed writer left behind, unless a writer is at work."""
    if (root / SCRATCH).exists():
        with contextlib.suppress(Timeout, OSError), FileLock(root / LOCK, timeout=0):
            _clear_debris(root)


def _clear_debris(root: Path) -> None:
    """Delete the files that no commit lists. The scratch folder goes last: it is the sign of unfinished work."""
    latest = manifest.load(root)
    if not has_readers(root):
        keep = {*latest.retired, *(file.path for file in latest.files())}
        for path in [path for path in _parquet_files(root) if path not in keep]:
            with contextlib.suppress(OSError):
                (root / path).unlink()
                for parent in Path(path).parents[:-1]:
                    (root / parent).rmdir()  # Stops at the first folder that is not empty.
    shutil.rmtree(root / SCRATCH, ignore_errors=True)


def _parquet_files(root: Path) -> Iterator[str]:
    """Those that a writer made, each as the manifest would list it."""
    for top in manifest.FOLDERS:
        for folder, _, names in os.walk(start := str(root / top)):
            within = top + folder.removeprefix(start).replace(os.sep, "/")
            yield from (f"{within}/{name}" for name in names if _OURS.fullmatch(name))
