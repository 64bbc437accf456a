"""Keeping work on small tables to one core.

Polars hands nearly every operation to another thread and waits for it. Waking another core for that takes longer than
most of a run's operations do, so its steps are faster on one core than on two. Jobs have every core again.
"""

import contextlib
import os
from collections.abc import Iterator, Set
from contextvars import ContextVar
from pathlib import Path

import polars as pl

_THREADS = Path("/proc/self/task")
_set_aside: ContextVar[Set[int] | None] = ContextVar("set_aside", default=None)  # The cores, while on one of them.


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """The one that this thread is on. It moves the whole process, so it is only for one of our own. Linux only."""
    if not _THREADS.is_dir():
        yield
        return
    pl.thread_pool_size()  # Polars counts the cores once.
    cores = os.sched_getaffinity(0)
    token = _set_aside.set(cores)
    try:
        _move_to({_current_core()})
        yield
    finally:
        _move_to(cores)
        _set_aside.reset(token)


@contextlib.contextmanager
def on_every_core() -> Iterator[None]:
    if (cores := _set_aside.get()) is None:
        yield
        return
    try:
        _move_to(cores)
        yield
    finally:
        _move_to({_current_core()})


def _current_core() -> int:
    """Field 39 of proc_pid_stat(5). The second, a name in brackets, may have spaces."""
    return int(Path("/proc/thread-self/stat").read_text().rpartition(")")[2].split()[36])


def _move_to(cores: Set[int]) -> None:
    for thread in _THREADS.iterdir():
        with contextlib.suppress(OSError):  # It has ended, or the system does not allow it.
            os.sched_setaffinity(int(thread.name), cores)
