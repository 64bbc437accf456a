"""Choosing how flows run: directly or under Prefect, on this machine or on a Dask cluster."""

import contextlib
import importlib.util
import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from tnuos.flows.prefect_server import embedded_server
from tnuos.flows.runner import Job, Result, Runner, using
from tnuos.schemas.errors import TnuosError
from tnuos.store import manifest

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


@contextlib.contextmanager
def orchestrated(root: Path, *, direct: bool, scheduler: str | None = None) -> Iterator[None]:
    """Flows called inside this block run in the way chosen."""
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(_cluster(scheduler)) if scheduler else None
        if direct:
            chosen = _DaskRunner(cluster) if cluster else Runner()
        else:
            # A failure is reported once, as a message; Prefect's own account of it goes to its server.
            os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
            stack.enter_context(prefect_api(root))
            from tnuos.flows.prefect_runner import PrefectRunner

            chosen = PrefectRunner(scheduler)
        with using(chosen):
            yield


@contextlib.contextmanager
def prefect_api(root: Path, *, scheduling: bool = False) -> Iterator[str]:
    """The user's Prefect server if one is configured, or else an embedded one whose home is in the store."""
    manifest.load(root)  # Refuse an unreadable store before putting anything in it.
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    if not (Path.home() / ".prefect" / "profiles.toml").exists():
        os.environ.setdefault("PREFECT_HOME", str(root / ".prefect"))
        Path(os.environ["PREFECT_HOME"]).expanduser().mkdir(parents=True, exist_ok=True)
    from prefect.settings import get_current_settings, temporary_settings

    from tnuos.flows.prefect_runner import check_server, flush

    settings = get_current_settings()
    if settings.api.url:
        check_server(settings.api.url)
        yield settings.api.url
        return
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
    with embedded_server(settings.home, scheduling=scheduling) as url, temporary_settings({"api.url": url}):
        try:
            yield url
        finally:
            flush()


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Any]:
    if importlib.util.find_spec("prefect_dask") is None:
        raise TnuosError('--scheduler needs the dask extra. Install it with: pip install ".[dask]"')
    from distributed import Client

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TnuosError(f"No Dask scheduler answers at {address}. Check the address, like tcp://host:8786.") from error
    with client:
        yield client


class _DaskRunner(Runner):
    def __init__(self, client: Any) -> None:
        self.client = client

    def spread(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
        for future in [self.client.submit(partial(work, job), pure=False) for job in jobs]:
            yield future.result()
