import os
import sys

import httpx
import pytest

from servers import ask, background, eventually, free_port

# Prefect looks for work more often than by default, and does nothing that these tests have no use for.
_PROMPT = {
    "PREFECT_RUNNER_POLL_FREQUENCY": "1",
    "PREFECT_WORKER_QUERY_SECONDS": "1",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "1000",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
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
    return kept | {"HOME": str(home), "DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}


@pytest.fixture
def environment(tmp_path):
    return clean_environment(tmp_path)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real Prefect server. It is slow to start, so the tests share one."""
    folder, port = tmp_path_factory.mktemp("prefect"), free_port()
    url = f"http://127.0.0.1:{port}/api"
    start = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port), "--no-ui"]
    with (
        background(start, clean_environment(folder) | _PROMPT | {"PREFECT_API_URL": url}, folder),
        httpx.Client(base_url=url, trust_env=False, timeout=60) as client,
    ):
        eventually(lambda: client.get("/health").is_success)
        yield client


@pytest.fixture
def api(server, environment):
    """The server with no deployments, runs or artifacts. The environment points to it."""
    for kind in ("deployments", "flow_runs", "artifacts"):
        for one in ask(server, "POST", f"/{kind}/filter"):
            ask(server, "DELETE", f"/{kind}/{one['id']}")
    environment |= _PROMPT | {"PREFECT_API_URL": str(server.base_url).rstrip("/")}
    return server
