"""Prefect's own server, embedded: a child process on loopback that ends when its parent does, however that ends."""

import contextlib
import os
import re
import secrets
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from tnuos.flows.gate import Address, Gate
from tnuos.schemas.errors import TnuosError

START_UP_SECONDS = 300
_DATABASE, _BEING_MADE = "prefect.db", "being-made"


@contextlib.contextmanager
def embedded_server(home: Path, *, scheduling: bool) -> Iterator[Callable[[], Address]]:
    """Start the server, and yield a function that waits for its address. Its output goes to server.log in `home`."""
    home.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", __name__, *(["scheduling"] if scheduling else [])]
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((home / "server.log").open("wb"))
        starting = stack.enter_context(contextlib.ExitStack())
        starting.enter_context(FileLock(home / "start.lock"))  # Two servers must not create the database at once.
        _clear_half_made_database(home)
        server = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            cwd=home,
            env=_environment(home, scheduling=scheduling),
            # Ctrl-C must not reach it: the parent still has a flow run to end.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        stack.callback(_stop, server)
        unwanted = stack.enter_context(contextlib.ExitStack())
        if _migrated(home).exists() or (home / _BEING_MADE).exists():  # Only an upgrade must run to its end.
            unwanted.callback(server.kill)

        def address() -> Address:
            assert server.stdout
            found = Address.parse(server.stdout.readline().strip())
            starting.close()
            if found is None:
                raise TnuosError(
                    f"Prefect's embedded server did not start; see {log.name}. Add --direct to do without."
                )
            unwanted.pop_all()
            return found

        yield address


def _clear_half_made_database(home: Path) -> None:
    """A server that was stopped while it first made its database has left one that Prefect cannot open."""
    if (home / _BEING_MADE).exists() or not (home / _DATABASE).exists():
        (home / _BEING_MADE).touch()
        for file in (*home.glob(f"{_DATABASE}*"), *home.glob("migrated-*")):
            file.unlink()


def _migrated(home: Path) -> Path:
    """A file that shows the database to be up to date with this version of Prefect."""
    return home / f"migrated-{version('prefect')}"


def _environment(home: Path, *, scheduling: bool) -> dict[str, str]:
    """The user's Prefect settings may name a database of their own. The environment overrules every other source."""
    database = f"sqlite+aiosqlite:///{_DATABASE}"  # From `home`, whose own path may not be fit for a URL.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not re.match("PREFECT_.*(DATABASE|PROFILE|AUTH_STRING|BASE_PATH)", name)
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
    if _migrated(home).exists():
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


def _serve(*, scheduling: bool) -> None:
    """The secret is made here and goes to the parent down a pipe, so it is in no file and on no command line."""
    import uvicorn
    from prefect.server.api.server import create_app

    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Otherwise each answer waits 40 ms.
    address = Address(f"http://127.0.0.1:{listener.getsockname()[1]}", secrets.token_hex(24))
    app = Gate(create_app(ephemeral=not scheduling), address.secret)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", access_log=False, lifespan="on", interface="asgi3"))

    def follow_parent() -> None:
        deadline = time.monotonic() + START_UP_SECONDS
        while not server.started and time.monotonic() < deadline:
            time.sleep(0.01)
        with contextlib.suppress(OSError):
            if server.started:
                _migrated(Path()).touch()
                Path(_BEING_MADE).unlink(missing_ok=True)
            print(address.with_secret() if server.started else "", flush=True)
        sys.stdin.read()
        server.should_exit = True
        time.sleep(10)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    server.run([listener])


if __name__ == "__main__":
    _serve(scheduling="scheduling" in sys.argv)
    os._exit(0)  # It has shut down in order. Taking its objects apart would only keep the parent waiting.
