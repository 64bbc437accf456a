"""A reader's lease, which keeps writers from deleting the files of the commit that it reads."""

import contextlib
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

if sys.platform != "win32":
    import fcntl

LEASES = ".readers"


@contextlib.contextmanager
def lease(root: Path) -> Iterator[None]:
    """A locked file of its own. A reader who cannot write one shares a lock on the store's folder, where it can."""
    path = root / LEASES / uuid.uuid4().hex
    with contextlib.ExitStack() as stack:
        try:
            stack.callback(_remove, path)
            stack.enter_context(FileLock(path, thread_local=False))
        except OSError:
            with contextlib.suppress(OSError):
                stack.enter_context(_folder_lock(root, shared=True))
        yield


def has_readers(root: Path) -> bool:
    """Whether any lease is held. Those of dead processes are cleared."""
    held = False
    for path in (root / LEASES).glob("*"):
        try:
            with FileLock(path, timeout=0):
                _remove(path)
        except (Timeout, PermissionError):
            held = True
    try:
        with _folder_lock(root, shared=False):
            return held
    except OSError as error:
        return held or isinstance(error, BlockingIOError)


@contextlib.contextmanager
def _folder_lock(root: Path, *, shared: bool) -> Iterator[None]:
    """Raises OSError on Windows, and on file systems that cannot lock a folder."""
    folder = os.open(root, os.O_RDONLY)
    try:
        fcntl.flock(folder, fcntl.LOCK_SH if shared else fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(folder)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
