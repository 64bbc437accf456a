"""Spreading jobs over a Dask cluster that shares the store."""

import contextlib
import importlib.util
import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from tnuos.engine.jobs import Job, Result, Runner, using
from tnuos.schemas.errors import TnuosError

WORKER_SECONDS = 30
log = logging.getLogger("tnuos")


@contextlib.contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Jobs inside this block go to the scheduler at `address`, if one is given."""
    if address is None:
        yield
        return
    if importlib.util.find_spec("prefect_dask") is None:
        raise TnuosError('--scheduler needs the dask extra. Install it with: pip install ".[dask]"')
    from distributed import Client

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TnuosError(f"No Dask scheduler answers at {address}. Check the address, like tcp://host:8786.") from error
    with client, using(_DaskRunner(client)):
        wait_while_working(client, client.submit(int, pure=False))  # Before any store is locked.
        yield


def wait_while_working(client: Any, future: Any) -> None:
    """Wait for a job for as long as the cluster has a worker. One that scales on demand has a while to start one."""
    idle = 0
    while not future.done():
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=1)
        idle = 0 if future.done() or client.nthreads() else idle + 1
        said = f"The Dask scheduler at {client.scheduler.address} has no worker"
        if idle == 1:
            log.warning("%s. Waiting up to %d seconds for one.", said, WORKER_SECONDS)
        if idle >= WORKER_SECONDS:
            raise TnuosError(f"{said}. Start one with `dask worker ADDRESS`, or leave out --scheduler.")


class _DaskRunner(Runner):
    def __init__(self, client: Any) -> None:
        self.client = client

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        for future in [self.client.submit(partial(work, job), pure=False) for job in jobs]:
            wait_while_working(self.client, future)
            yield future.result()
