"""Prefect's own server, embedded: a child process on loopback that ends when its parent does, however that ends."""

import contextlib
import gc
import os
import re
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from tnuos.schemas.errors import TnuosError

START_UP_SECONDS = 300


@contextlib.contextmanager
def embedded_server(home: Path, *, scheduling: bool) -> Iterator[Callable[[], str]]:
    """Start it, and give a call that waits for the API's address. Its output goes to server.log in `home`."""
    home.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", __name__, *(["scheduling"] if scheduling else [])]
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((home / "server.log").open("wb"))
        starting = stack.enter_context(contextlib.ExitStack())
        starting.enter_context(FileLock(home / "start.lock"))  # Two servers must not create the database at once.
        settings = _environment(home, scheduling=scheduling)
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, text=True, env=settings
        )
        stack.callback(_stop, server)

        def address() -> str:
            assert server.stdout
            port = server.stdout.readline().strip()
            starting.close()
            if not port.isdigit():
                raise TnuosError(
                    f"Prefect's embedded server did not start; see {log.name}. Add --direct to do without."
                )
            return f"http://127.0.0.1:{port}/api"

        yield address


def _migrated(home: Path) -> Path:
    """A file that shows the database to be up to date with this version of Prefect."""
    return home / f"migrated-{version('prefect')}"


def _environment(home: Path, *, scheduling: bool) -> dict[str, str]:
    """The user's Prefect settings may name a database of their own. The environment overrules every other source."""
    database = f"sqlite+aiosqlite:///{home / 'prefect.db'}"
    inherited = {
        name: value for name, value in os.environ.items() if not re.match("PREFECT_.*(DATABASE|PROFILE)", name)
    }
    settings = {
        "PREFECT_HOME": str(home),
        "PREFECT_PROFILES_PATH": str(home / "profiles.toml"),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": database,
        "PREFECT_API_DATABASE_CONNECTION_URL": database,
        "PREFECT_SERVER_UI_ENABLED": "false",
        # No flow of ours uses a block, and looking for their types imports every Prefect integration.
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        # Written one by one, tasks' records fall behind a run, and those still queued at its end are lost.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
    }
    if _migrated(home).exists() and (home / "prefect.db").exists():
        settings["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "false"
    if not scheduling:  # One command keeps its flow runs, task runs and logs. It has no use for a feed of events.
        for feature in ("SERVICES_TRIGGERS", "SERVICES_EVENT_PERSISTER", "EVENTS_STREAM_OUT"):
            settings[f"PREFECT_SERVER_{feature}_ENABLED"] = "false"
    return inherited | settings


def _stop(server: subprocess.Popen[str]) -> None:
    try:
        server.communicate(timeout=15)  # Closing its input is the signal.
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()


def _app(*, scheduling: bool) -> Any:
    """A router is built when a request first reaches it, so those that a flow run calls go first."""
    from prefect.server import api
    from prefect.server.api import server

    first = (api.admin, api.csrf_token, api.events, api.flows, api.logs, api.flow_runs)
    routers = [module.router for module in first]
    ordered = (*routers, *(router for router in server.API_ROUTERS if all(router is not one for one in routers)))
    server.API_ROUTERS = ordered
    return server.create_app(ephemeral=not scheduling)


def _serve(*, scheduling: bool) -> None:
    gc.disable()  # Importing the server makes a million objects, and no garbage.
    import uvicorn

    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Otherwise each answer waits 40 ms.
    server = uvicorn.Server(uvicorn.Config(_app(scheduling=scheduling), log_level="error", lifespan="on"))
    gc.freeze()
    gc.enable()

    def follow_parent() -> None:
        deadline = time.monotonic() + START_UP_SECONDS
        while not server.started and time.monotonic() < deadline:
            time.sleep(0.01)
        with contextlib.suppress(OSError):
            if server.started:
                _migrated(Path(os.environ["PREFECT_HOME"])).touch()
            print(listener.getsockname()[1] if server.started else "", flush=True)
        sys.stdin.read()
        server.should_exit = True
        time.sleep(10)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    _serve(scheduling="scheduling" in sys.argv)
    os._exit(0)  # It has shut down in order. Taking its objects apart would only keep the parent waiting.
