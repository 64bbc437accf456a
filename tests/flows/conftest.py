import contextlib
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import httpx
import pytest

from servers import BACKFILL, ask, background, eventually, free_port, interrupted
from support import Analyst, command

_NO_TELEMETRY = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
# Prefect looks for work more often than by default, and does nothing that these tests have no use for.
_PROMPT = {
    "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    "PREFECT_WORKER_QUERY_SECONDS": "1",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_LATE_RUNS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
}


def clean_environment(home):
    """No Prefect settings, no proxy and no telemetry, whatever the machine has."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PREFECT") and "proxy" not in name.lower()
    }
    return kept | _NO_TELEMETRY | {"HOME": str(home)}


@pytest.fixture
def environment(tmp_path):
    return clean_environment(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _own_prefect_home(tmp_path_factory):
    """Prefect reads its settings when it is first imported into this process."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect home")))
        for name, value in (_NO_TELEMETRY | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}).items():
            patch.setenv(name, value)
        yield


@dataclass
class FirstUse:
    interrupted: str  # What a command said when it was stopped while the database was being made.
    refused: subprocess.CompletedProcess  # The next command, an ingest of a bad file.
    home: Path  # The embedded server's, with no flow run in its database.

    def copy_to(self, home):
        shutil.copytree(self.home, home, ignore=shutil.ignore_patterns("*.log"))


@pytest.fixture(scope="session")
def first_use(tmp_path_factory):
    """A store's first two commands. Making Prefect's database is slow, so every other server starts from a copy."""
    analyst = Analyst(tmp_path_factory.mktemp("first use"))
    environment, home = clean_environment(analyst.folder), analyst.store / ".prefect"
    said = interrupted(analyst, environment, (home / "prefect.db").exists, *BACKFILL)
    bad = analyst.write("stations.csv", "station_id,generation_zone\nS,99")
    refused = subprocess.run(
        command("ingest", bad, "--store", analyst.store), env=environment, capture_output=True, text=True
    )
    with contextlib.closing(sqlite3.connect(home / "prefect.db")) as database, database:
        database.executescript("DELETE FROM task_run; DELETE FROM flow_run")
    return FirstUse(said, refused, home)


@pytest.fixture(scope="session")
def server(tmp_path_factory, first_use):
    """A real Prefect server and its process. It is slow to start, so the tests share one."""
    folder, port = tmp_path_factory.mktemp("prefect"), free_port()
    first_use.copy_to(folder / ".prefect")
    url = f"http://127.0.0.1:{port}/api"
    start = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port), "--no-ui"]
    with (
        background(start, clean_environment(folder) | _PROMPT | {"PREFECT_API_URL": url}, folder) as process,
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        eventually(lambda: client.get("/health").is_success)
        yield client, process


@pytest.fixture
def api(server, environment):
    """The server with no deployments, runs or artifacts. The environment points to it.

    Even when idle it takes a seventh of a core, so it is paused between the tests that use it.
    """
    client, process = server
    os.killpg(process.pid, signal.SIGCONT)
    for kind in ("deployments", "flow_runs", "artifacts"):
        for one in ask(client, "POST", f"/{kind}/filter"):
            ask(client, "DELETE", f"/{kind}/{one['id']}")
    environment |= _PROMPT | {"PREFECT_API_URL": str(client.base_url).rstrip("/")}
    yield client
    os.killpg(process.pid, signal.SIGSTOP)


@pytest.fixture
def flows(api):
    """`tnuos.flows` in this process, reporting to the server."""
    from prefect.settings import temporary_settings

    from tnuos import flows
    from tnuos.flows.internals import send_queued_records

    with temporary_settings({"api.url": str(api.base_url).rstrip("/")}):
        yield flows
        send_queued_records()
