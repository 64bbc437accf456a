"""How work on a store is carried out. Its order is stated once, and whichever runner is current does it."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import polars as pl

from tnuos.engine import interrupts
from tnuos.schemas.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")
MEMORY = "TNUOS_MEMORY_GB"
_DEFAULT_GB, _PROCESS_GB, _JOB_GB = 4.0, 0.3, 0.6  # A job holds one batch or one partition.
_budget: ContextVar[str | None] = ContextVar("budget", default=None)


def jobs_at_once() -> int:
    """One for each core that this process may use, as far as the memory budget allows."""
    given, least = _budget.get() or os.environ.get(MEMORY) or _DEFAULT_GB, round(_PROCESS_GB + _JOB_GB, 1)
    try:
        budget = float(given)
    except ValueError:
        budget = 0.0
    if not least <= budget < float("inf"):
        raise InputError(f"{given} is no memory budget. Give --memory or {MEMORY} a number of GB, {least} or more.")
    return min(pl.thread_pool_size(), int((budget - _PROCESS_GB) / _JOB_GB + 1e-9))


@contextlib.contextmanager
def within_memory(gb: float | None) -> Iterator[None]:
    token = _budget.set(None if gb is None else str(gb))
    try:
        jobs_at_once()
        yield
    finally:
        _budget.reset(token)


class Runner:
    """Plain function calls, which is what `--direct` uses."""

    def task(self, name: str, work: Callable[[], Result], after: Sequence[str] = ()) -> Result:
        """Do one named piece of work. `after` names the earlier tasks that it rests on."""
        with interrupts.allowed():
            return work()

    def log(self, lines: Callable[[], Iterable[tuple[int, str]]]) -> None:
        """Add to the current task's log, if it has one. Each line has a level of `logging`."""

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        """Do independent jobs, which name files and never hold half-hourly rows. Results come in the jobs' order."""
        pool = ThreadPoolExecutor(jobs_at_once())
        try:
            yield from pool.map(work, jobs)
        finally:
            pool.shutdown(wait=not interrupts.asked(), cancel_futures=True)


class Progress:
    """Hears how a long task is going. The command line's one draws a bar."""

    def start(self, label: str, jobs: int) -> None:
        pass

    def advance(self, jobs: int = 0, rows: int = 0) -> None:
        pass


_current: ContextVar[Runner | None] = ContextVar("runner", default=None)
progress = Progress()


def runner() -> Runner:
    return _current.get() or Runner()


@contextlib.contextmanager
def using(chosen: Runner) -> Iterator[None]:
    token = _current.set(chosen)
    try:
        yield
    finally:
        _current.reset(token)


def spread(label: str, work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
    results = []
    if jobs:
        progress.start(label, len(jobs))
        for result in runner().spread(work, jobs):
            results.append(result)
            progress.advance(jobs=1)
    return results
