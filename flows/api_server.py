"""Which Prefect server the command line's flows report to. Prefect is imported only once that is settled."""

import contextlib
import importlib
import logging
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from tnuos.flows.embedded_server import embedded_server
from tnuos.flows.gate import HEADER, Address
from tnuos.flows.internals import send_queued_records
from tnuos.schemas.errors import TnuosError
from tnuos.store import manifest

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


@contextlib.contextmanager
def prefect_api(root: Path, *, scheduling: bool = False) -> Iterator[str]:
    """The user's Prefect server if one is configured, or else an embedded one whose home is in the store.

    It gives the address that another client needs.
    """
    manifest.load(root)  # Refuse an unreadable store before putting anything in it.
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    if not scheduling:  # A failure is reported once, as a message; Prefect's own account of it goes to its server.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        logging.getLogger("tnuos").handlers = [logging.StreamHandler()]
    if not (Path.home() / ".prefect" / "profiles.toml").exists():
        os.environ.setdefault("PREFECT_HOME", str(root / ".prefect"))
        Path(os.environ["PREFECT_HOME"]).expanduser().mkdir(parents=True, exist_ok=True)
    with _failures_named(root), contextlib.ExitStack() as stack:

        def start() -> Callable[[], Address]:
            return stack.enter_context(embedded_server(root / ".prefect", scheduling=scheduling))

        # Where nothing is likely to name a server, ours starts while Prefect is imported here. Each takes seconds.
        address = None if _may_be_configured() else start()
        from prefect.settings import get_current_settings, temporary_settings

        settings = get_current_settings()
        if (url := settings.api.url) and not Address.parse(url):
            _check(url)
            yield url
            return
        for name in ("NO_PROXY", "no_proxy"):
            os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1"]))
        if (ours := Address.parse(url or "")) is None:
            address = address or start()
            importlib.import_module("tnuos.flows.pipeline")  # While the server starts.
            ours = address()
        headers = {**settings.client.custom_headers, HEADER: ours.secret}
        plain = {"api.url": f"{ours.origin}/api", "ui_url": ours.origin, "client.custom_headers": headers}
        stack.enter_context(temporary_settings(plain))
        if url:
            _check(ours.origin)
        stack.callback(send_queued_records)
        yield ours.with_secret()


@contextlib.contextmanager
def _failures_named(root: Path) -> Iterator[None]:
    import httpx

    try:
        yield
    except httpx.HTTPError as error:
        cause = str(error).partition("\n")[0]
        raise TnuosError(
            f"Prefect's server failed: {cause}. Its disk may be full; the embedded one's log is "
            f"{root / '.prefect' / 'server.log'}. The store is as its last commit left it. Add --direct to do without."
        ) from error


def _may_be_configured() -> bool:
    profiles = [Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser() / "profiles.toml"]
    files = (*profiles, Path("prefect.toml"), Path(".env"))
    return bool(os.environ.keys() & {"PREFECT_API_URL", "PREFECT_PROFILES_PATH"}) or any(map(Path.exists, files))


def _check(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise TnuosError(f"The Prefect server at {url} does not answer ({error}). Start it, or add --direct.")
