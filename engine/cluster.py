"""Spreading jobs over a Dask cluster that shares the store."""

import contextlib
import importlib.util
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from tnuos.engine.jobs import Job, Result, Runner, using
from tnuos.schemas.errors import TnuosError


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
        yield


class _DaskRunner(Runner):
    def __init__(self, client: Any) -> None:
        self.client = client

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        for future in [self.client.submit(partial(work, job), pure=False) for job in jobs]:
            yield future.result()
