"""The server that the command line starts: who may call it, where it keeps its database, and Ctrl-C."""

import contextlib
import os
import re
import signal
import sqlite3
import subprocess
import sys

import httpx
import pytest

from tnuos.schemas.errors import TnuosError

from servers import BACKFILL, ask, background, eventually, interrupted, needs_process_groups
from support import Analyst, command

pytestmark = needs_process_groups
STOPPED = "Interrupted. The store is as its last commit left it."


def states(analyst):
    path = analyst.store / ".prefect" / "prefect.db"
    with (
        contextlib.suppress(sqlite3.OperationalError),
        contextlib.closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database,
    ):
        return [state for (state,) in database.execute("SELECT state_type FROM flow_run")]
    return []


def test_only_the_printed_address_opens_it_and_no_record_has_the_secret(tmp_path, environment, first_use):
    analyst, log = Analyst(tmp_path / "odd %20 name?x=1#y"), tmp_path / "background.log"
    first_use.copy_to(analyst.store / ".prefect")
    rows = "".join(f"\nSITE_{n},domestic" for n in range(1500))
    analyst.write("sites.csv", "party_id,voltage" + rows)
    large = analyst.write("large.toml", 'tables.sites = "sites.csv"')
    serve = command("serve", "--store", analyst.store, "--scenario", large, "--cron", "0 0 29 2 *")
    environment["PREFECT_RUNNER_POLL_FREQUENCY"] = "1"
    with background(serve, environment, tmp_path) as serving, httpx.Client(trust_env=False, timeout=60) as web:
        address, origin, secret = eventually(
            lambda: re.search(r"((http://[\d.:]+)/tnuos-(\w+)/api)", log.read_text())
        ).groups()
        (deployment,) = eventually(lambda: web.post(f"{address}/deployments/filter").json())
        for path in ("/api/health", "/api/deployments/filter", f"/tnuos-{secret[:-1]}/api/health", "/"):
            assert [web.request(method, origin + path).status_code for method in ("GET", "POST", "OPTIONS")] == [
                401
            ] * 3
        from_a_page = web.get(f"{address}/health", headers={"Origin": "http://localhost:1"})
        assert from_a_page.status_code == 403 and "access-control-allow-origin" not in from_a_page.headers

        client = {"env": environment | {"PREFECT_API_URL": address}, "check": True, "capture_output": True}
        start = ["deployment", "run", "tnuos-annual/annual", "--param", "year=2026/27"]
        subprocess.run([sys.executable, "-m", "prefect", *start], **client)
        eventually(lambda: states(analyst).count("COMPLETED") == 2 or "FAILED" in states(analyst))
        subprocess.run(command("run", "--year", "2025/26", "--store", analyst.store), **client)
        ask(web, "POST", f"{address}/deployments/{deployment['id']}/create_flow_run", parameters={"year": "2026/27"})
        eventually(lambda: states(analyst).count("RUNNING") == 2, pause=0.02)
        said = log.read_text()
        os.killpg(serving.pid, signal.SIGINT)
        assert serving.wait(60) == 130 and set(states(analyst)) == {"COMPLETED", "CRASHED"}
    assert analyst.value("SELECT count(*) FROM bills WHERE scenario = 'large'") == 1500
    assert log.read_text().count(secret) == 1 and "Traceback" not in said
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and path != log and secret.encode() in path.read_bytes()
    ]
    assert [path.parent.parent for path in tmp_path.rglob("prefect.db")] == [analyst.store]


def test_a_server_that_fails_is_exit_2(analyst):
    from tnuos.flows.api_server import _failures_named

    with pytest.raises(TnuosError, match="disk may be full"), _failures_named(analyst.store):
        httpx.Response(500, request=httpx.Request("POST", "http://127.0.0.1/api")).raise_for_status()


def test_ctrl_c_while_the_database_is_made_leaves_a_store_that_the_next_command_can_use(first_use):
    assert first_use.interrupted == STOPPED
    assert first_use.refused.returncode == 2
    (said,) = first_use.refused.stderr.splitlines()
    assert "stations.csv, row 2, column generation_zone" in said


def test_ctrl_c_exits_130_and_ends_the_flow_runs_before_the_embedded_server_stops(analyst, environment, first_use):
    first_use.copy_to(home := analyst.store / ".prefect")
    assert interrupted(analyst, environment, (home / "server.log").exists, *BACKFILL) == STOPPED
    for wanted, arguments in ((1, ("run", "--year", "2026/27")), (3, BACKFILL)):
        assert interrupted(analyst, environment, lambda n=wanted: len(states(analyst)) >= n, *arguments) == STOPPED
        assert {"CRASHED"} <= set(states(analyst)) <= {"CRASHED", "COMPLETED"}
    assert interrupted(analyst, environment, (analyst.store / ".scratch").exists, *BACKFILL, "--direct") == STOPPED
    analyst("status")


@pytest.mark.parametrize("begun", [1, 3])
def test_ctrl_c_ends_a_backfills_flow_runs_before_its_first_year_and_after(analyst, environment, api, begun):
    assert (
        interrupted(analyst, environment, lambda: ask(api, "POST", "/flow_runs/count") >= begun, *BACKFILL) == STOPPED
    )
    assert (
        {"CRASHED"} <= {run["state_type"] for run in ask(api, "POST", "/flow_runs/filter")} <= {"CRASHED", "COMPLETED"}
    )


@pytest.mark.parametrize("change", ["gone", "other"])
def test_a_change_in_prefects_internals_is_only_a_warning(monkeypatch, caplog, change):
    from tnuos.flows.internals import send_queued_records

    monkeypatch.setitem(sys.modules, "prefect.events.worker", None if change == "gone" else os)
    send_queued_records()
    assert "may lack this run's last tasks" in caplog.text
