"""Putting a file or a whole folder in place, so that a reader sees the old one or the new."""

import contextlib
import ctypes
import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

WAITS = (0.01, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 4.0)  # Seconds between tries.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


def move_over(source: Path, target: Path) -> None:
    """Windows refuses to replace what a reader, or a virus scanner, has open. That soon passes."""
    for wait in WAITS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def write_whole(files: Mapping[Path, bytes]) -> None:
    """No file is touched until all have been written, so that a full disk leaves the last ones as they were."""
    drafts = {path: path.with_name(f".{uuid.uuid4().hex}") for path in files}
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(files[path])
            if path.exists():
                shutil.copymode(path, draft)
        for path, draft in drafts.items():
            move_over(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut, where that can be done: not on Windows, or on some mounts."""
    if os.name != "posix":
        return
    try:
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


@contextlib.contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """A new, empty folder to fill. If the block ends well, it takes the place of `folder`."""
    new = folder.with_name(f".{folder.name}.{uuid.uuid4().hex}")
    new.mkdir(parents=True)
    try:
        yield new
        if not folder.exists():
            move_over(new, folder)
            return
        shutil.copymode(folder, new)
        if not _exchanged(new, folder):
            _swap_by_turns(new, folder)
    finally:
        shutil.rmtree(new, ignore_errors=True)


def _exchanged(one: Path, other: Path) -> bool:
    """Linux can swap two folders in one step."""
    exchange = getattr(ctypes.CDLL(None), "renameat2", None) if os.name == "posix" else None
    return exchange is not None and exchange(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE) == 0


def _swap_by_turns(new: Path, folder: Path) -> None:
    """Elsewhere the folder is absent for a moment."""
    old = new.with_name(f"{new.name}.old")
    move_over(folder, old)
    try:
        move_over(new, folder)
    except OSError:
        move_over(old, folder)
        raise
    shutil.rmtree(old, ignore_errors=True)
