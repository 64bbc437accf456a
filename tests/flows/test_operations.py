"""Prefect and Dask, as real processes on loopback."""

import contextlib
import html
import re
import sqlite3
import subprocess
import sys

from tnuos.engine import memo
from tnuos.engine.graph import Graph
from tnuos.flows.gate import HEADER
from tnuos.loading.scenario_files import read_scenario
from tnuos.schemas.scenario import Scenario

from one_station import station, steady
from servers import ask, background, eventually, free_port, needs_process_groups
from support import ROOT, Analyst, command, reference

pytestmark = needs_process_groups
IN_THIS_PROCESS = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}


def test_the_embedded_server_is_quiet_keeps_every_task_and_never_opens_a_users_own_database(
    analyst, environment, first_use
):
    own = analyst.folder / "own.db"
    sqlite3.connect(own).close()
    profile = f'active = "mine"\n[profiles.mine]\nPREFECT_API_DATABASE_CONNECTION_URL = "sqlite+aiosqlite:///{own}"'
    first_use.copy_to(analyst.store / ".prefect")
    analyst.write(".prefect/profiles.toml", profile)
    environment["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{own}"
    run = command("run", "--year", "2026/27", "--store", analyst.store)
    done = subprocess.run(run, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert own.stat().st_size == 0 and not list((analyst.folder / ".prefect").glob("*.db"))
    with contextlib.closing(sqlite3.connect(analyst.store / ".prefect" / "prefect.db")) as database:
        recorded = {name for (name,) in database.execute("SELECT name FROM task_run WHERE state_type = 'COMPLETED'")}
    assert recorded == {*Graph.of(Scenario()).steps, "commit"}
    assert analyst.value("SELECT count(*) FROM demand_tariffs") == 14


SCRIPT = """
import sys
from tnuos.flows import backfill_years, ingest_files, run_year
ingest_files([sys.argv[1]], sys.argv[2])
run_year("2026/27", sys.argv[2])
backfill_years("2026/27", "2026/27", sys.argv[2], ["cmp316-wacm1"], {"evening": "periods"})
"""


def test_a_users_script_runs_the_flows_and_the_server_shows_the_declared_edges(analyst, environment, api):
    sites = analyst.write("sites.csv", "party_id,voltage\nHOME,domestic")
    subprocess.run([sys.executable, "-Pc", SCRIPT, sites, analyst.store], env=environment, check=True)
    assert analyst.rows("SELECT residual_gbp FROM residual_charges") == [(round(365 * 0.222566, 2),)] * 2
    runs = {run["name"]: run for run in ask(api, "POST", "/flow_runs/filter")}
    modified = "2026-27 cmp316-wacm1+evening=periods"
    assert set(runs) == {"ingest sites.csv", "2026-27 baseline", modified, f"2026-27 to {modified}"}
    declared = Graph.of(Scenario()).after

    def shown():
        nodes = dict(ask(api, "GET", f"/flow_runs/{runs['2026-27 baseline']['id']}/graph-v2")["nodes"])
        if len(nodes) > len(declared) and all(node["state_type"] == "COMPLETED" for node in nodes.values()):
            names = {key: node["label"] for key, node in nodes.items()}
            return {node["label"]: sorted({names[one["id"]] for one in node["parents"]}) for node in nodes.values()}
        return None

    edges = eventually(shown)
    assert edges.pop("commit") and edges == declared
    logged = {"flow_run_id": {"any_": [runs["2026-27 baseline"]["id"]]}, "text": {"query": "demand_tariffs"}}
    assert "demand_tariffs: 14 rows" in [log["message"] for log in ask(api, "POST", "/logs/filter", logs=logged)]
    assert "2026-27-baseline-bills" in {artifact["key"] for artifact in ask(api, "POST", "/artifacts/filter")}
    assert edges["example_tariffs"] == ["wider_tariffs"] and "triads" in edges["demand_volumes"]


def test_real_wind_farms_give_the_same_under_prefect(analyst, flows, tmp_path):
    direct = Analyst(tmp_path / "direct")
    direct("ingest", reference("offshore_wind"))
    direct("run", "--year", "2026/27")
    memo.forget()
    flows.ingest_files([str(reference("offshore_wind"))], str(analyst.store))
    flows.run_year("2026/27", str(analyst.store))
    for table in ("alf_years", "generation_charges", "run_notes"):
        assert analyst.rows(f"FROM {table} ORDER BY ALL") == direct.rows(f"FROM {table} ORDER BY ALL") != []


def test_only_input_and_output_failures_are_retried():
    from types import SimpleNamespace

    from tnuos.flows.serve import failed_on_io
    from tnuos.schemas.errors import InputError
    from tnuos.store.transaction import WriteError

    assert [failed_on_io(None, None, SimpleNamespace(data=error)) for error in (WriteError(), InputError())] == [
        True,
        False,
    ]


def test_a_dask_cluster_gives_the_local_results_even_when_a_worker_is_killed(analyst, environment, api, tmp_path):
    from distributed import Client

    station(analyst, {"W": ("onshore_wind", 100)}, metered=steady("2023-04-01", "2025-03-31", W=30))
    analyst("run", "--year", "2026/27")
    remote, address = Analyst(tmp_path / "remote"), f"tcp://127.0.0.1:{free_port()}"
    dask, quiet = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    inputs = [path.name for path in (*tmp_path.glob("*.csv"), tmp_path / "metered.parquet")]
    elsewhere = analyst.write("elsewhere/stations.csv", "station_id,generation_zone\nNOT_THIS_FILE,9").parent
    environment["PREFECT_HOME"] = str(tmp_path / "prefect")
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            background([*dask, "scheduler", "--port", address.rpartition(":")[2], *quiet], environment, tmp_path)
        )
        worker = [*dask, "worker", address, "--nthreads", "1", "--no-nanny", *quiet]
        workers = [stack.enter_context(background(worker, environment, elsewhere)) for _ in range(2)]
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        options = ["--store", remote.store, "--scheduler", address]
        ingesting = stack.enter_context(background(command("ingest", *inputs, *options), environment, tmp_path))
        eventually(lambda: ingesting.poll() is not None or list(remote.store.glob("data/metered/*/*/*")), pause=0.02)
        assert ingesting.poll() is None, (tmp_path / "background.log").read_text()
        workers[0].kill()
        assert ingesting.wait(timeout=240) == 0, (tmp_path / "background.log").read_text()
        memo.forget()
        remote("run", "--year", "2026/27", "--scheduler", address)
    for table in ("metered", "load_factors", "generation_charges"):
        assert remote.rows(f"FROM {table} ORDER BY ALL") == analyst.rows(f"FROM {table} ORDER BY ALL")


def test_thousands_of_paths_or_rows_run_under_prefect_and_a_name_stays_text(analyst, flows, api):
    sites = analyst.write(f"{'long' * 20}/sites.csv", "party_id,voltage\nHOME,domestic")
    analyst("ingest", sites)
    rows = "".join(f'\n[[tables.sites]]\nparty_id = "SITE_{n}"\nvoltage = "domestic"' for n in range(10_000))
    large = analyst.write("large.toml", 'name = "![a](b) <img> **c**"' + rows)
    flows.ingest_files([str(sites)] * 6500, str(analyst.store), only_new=True)
    flows.run_year("2026/27", str(analyst.store), scenario=read_scenario(large).to_json())
    assert analyst.rows("SELECT count(*), min(known_gbp), max(known_gbp) FROM bills") == [(10_001, 81.24, 81.24)]
    (description,) = {one["description"] for one in ask(api, "POST", "/artifacts/filter") if "revenue" in one["key"]}
    assert "![a](b) <img> **c**" in html.unescape(description) and not set("[]()<>*") & set(description)


def test_jobs_on_a_cluster_are_no_tasks_of_the_embedded_server(analyst, flows, api):
    """Its clients are known by their header. A worker that reported to it would go on doing so after it had gone."""
    from distributed import LocalCluster, get_task_stream
    from prefect.settings import temporary_settings

    sites = analyst.write("sites.csv", "party_id,voltage\nHOME,domestic")
    with (
        LocalCluster(n_workers=1, **IN_THIS_PROCESS) as cluster,
        cluster.get_client() as client,
        get_task_stream(client) as done,
        temporary_settings({"client.custom_headers": {HEADER: "0"}}),
    ):
        flows.ingest_files([str(sites)], str(analyst.store), scheduler=cluster.scheduler_address)
    assert {"stage", "merge_rows"} <= {job["key"].partition("-")[0] for job in done.data}
    eventually(lambda: "commit" in {run["name"] for run in ask(api, "POST", "/task_runs/filter")})
    assert ask(api, "POST", "/task_runs/count") == 4 and analyst.value("SELECT party_id FROM sites") == "HOME"


def test_a_dask_cluster_with_no_worker_says_so_before_the_store_is_locked(analyst, monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr("tnuos.engine.cluster.WORKER_SECONDS", 2)
    with LocalCluster(n_workers=0, **IN_THIS_PROCESS) as cluster:
        told = analyst("run", "--year", "2026/27", "--scheduler", cluster.scheduler_address, expect=2).err
    assert "has no worker" in told and "Waiting up to" in caplog.text and not analyst.store.exists()


def test_no_private_name_of_prefects_is_imported():
    sources = [path for path in (ROOT / "flows").glob("*.py") if path.name != "internals.py"]
    imports = [line for path in sources for line in re.findall(r"(?:from|import) prefect.*", path.read_text())]
    assert imports and not [line for line in imports if re.search(r"[ .]_|Worker", line)]
