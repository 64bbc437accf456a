"""The thin Prefect wrapper: each flow becomes a Prefect flow, and each step a task."""

import contextlib
import inspect
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from tnuos.flows.runner import Job, Result, Runner
from tnuos.schemas.errors import TnuosError


class PrefectRunner(Runner):
    def __init__(self, scheduler: str | None = None) -> None:
        self.scheduler = scheduler

    def flow(self, name: str, body: Callable[[], Result], **parameters: Any) -> Result:
        outcome: list[Result] = []  # Results stay out of Prefect: the store has them.

        def wrapper(**_: Any) -> None:
            outcome.append(body())

        keywords = [inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY) for key in parameters]
        wrapper.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
        flow(wrapper, name=name, persist_result=False, validate_parameters=False)(**parameters)  # type: ignore[call-overload]
        return outcome[0]

    def step(self, name: str, body: Callable[[], Result]) -> Result:
        outcome: list[Result] = []

        def wrapper() -> None:
            outcome.append(body())

        task(wrapper, name=name, cache_policy=NO_CACHE, persist_result=False)()  # type: ignore[call-overload]
        return outcome[0]

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        if self.scheduler is None:
            yield from super().spread(work, jobs)
            return
        from prefect_dask import DaskTaskRunner

        remote = task(_do, name=work.__name__, cache_policy=NO_CACHE, persist_result=False)  # type: ignore[call-overload]
        with DaskTaskRunner(address=self.scheduler) as cluster:
            futures = [cluster.submit(remote, {"job": partial(work, job)}) for job in jobs]
            for future in futures:
                yield future.result()


def _do(job: Callable[[], Result]) -> Result:
    """A job travels as a closed call, which Prefect and Dask do not look inside."""
    return job()


def check_server(url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise TnuosError(f"The Prefect server at {url} does not answer ({error}). Start it, or add --direct.")


def flush() -> None:
    """Send the last events and logs while the embedded server is still there to take them."""
    for worker in (EventsWorker, APILogWorker):
        with contextlib.suppress(TimeoutError):
            worker.drain_all(timeout=10)
