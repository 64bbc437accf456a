"""The scheduled annual run, on a real Prefect server on loopback."""

import json
import shutil
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from tnuos.schemas.errors import InputError

from servers import ask, background, eventually, needs_process_groups
from support import ROOT, Analyst, command, relabelled_workbook

pytestmark = needs_process_groups
NEVER_MISSED = "0 0 29 2 *"


def carried_out(api, deployment, **parameters):
    """The final state of one run of a deployment."""
    run = ask(api, "POST", f"/deployments/{deployment['id']}/create_flow_run", parameters=parameters)

    def ended():
        state = ask(api, "GET", f"/flow_runs/{run['id']}")["state"]
        return state if state["type"] in ("COMPLETED", "FAILED", "CRASHED") else None

    return eventually(ended)


def deployments(api, count):
    def listed():
        found = ask(api, "POST", "/deployments/filter")
        return sorted(found, key=lambda one: one["name"]) if len(found) == count else None

    return eventually(listed)


def test_it_fails_on_an_empty_drop_folder_and_succeeds_with_the_workbook(analyst, environment, api):
    workbook = relabelled_workbook(analyst.folder / "next.xlsx", "2028/29")
    serve = command("serve", "--store", analyst.store, "--drop", "~/drop", "--cron", NEVER_MISSED)
    with background(serve, environment, analyst.folder):
        (deployment,) = deployments(api, 1)
        assert (deployment["name"], deployment["parameters"]["drop"]) == ("annual", str(analyst.folder / "drop"))
        failed = carried_out(api, deployment, year="2028/29")
        assert failed["type"] == "FAILED" and "generation, demand, residual" in failed["message"]
        shutil.move(workbook, analyst.folder / "drop")
        assert carried_out(api, deployment, year="2028/29")["type"] == "COMPLETED"
    assert analyst.rows("SELECT count(*), max(abs(difference)) FROM tariff_checks") == [(146, 0)]
    out = analyst.store / "annual" / "2028-29"
    assert "residual_tariffs.parquet" in json.loads((out / "export" / "export.json").read_text())["files"]
    assert "2028/29" in (out / "report" / "report.html").read_text(encoding="utf-8")
    assert {"revenue", "demand-tariffs"} <= {artifact["key"] for artifact in ask(api, "POST", "/artifacts/filter")}


def test_two_stores_share_a_server_and_a_missed_run_is_caught_up(analyst, environment, api):
    other = Analyst(analyst.folder / "other")
    other.write("store/schedule.json", '{"first served": "2020-01-01T00:00:00+00:00"}')
    with background(command("serve", "--store", analyst.store), environment, analyst.folder):
        (first,) = deployments(api, 1)
        schedule = first["schedules"][0]["schedule"]
        assert (schedule["cron"], schedule["timezone"]) == ("0 18 31 1 *", "Europe/London")
        with background(command("serve", "--store", other.store), environment, analyst.folder):
            stores = [one["parameters"]["store"] for one in deployments(api, 2)]
    assert stores == [str(analyst.store), str(other.store)]
    annual = {"name": {"any_": ["tnuos-annual"]}}
    assert str(other.store) in [
        run["parameters"]["store"] for run in ask(api, "POST", "/flow_runs/filter", flows=annual)
    ]


def test_prefect_deploy_with_a_real_worker(analyst, environment, api):
    analyst.write("drop/parameters.csv", "charging_year,name,value\n2026/27,total_revenue_gbp,8000000000")
    shutil.copy(ROOT / "prefect.yaml", analyst.folder)
    environment |= {"TNUOS_STORE": "~/store", "TNUOS_DROP": "~/drop"}
    prefect = [sys.executable, "-m", "prefect", "--no-prompt"]
    for arguments in (["work-pool", "create", "tnuos", "--type", "process"], ["deploy", "--all"]):
        subprocess.run([*prefect, *arguments], env=environment, cwd=analyst.folder, check=True, capture_output=True)
    (deployment,) = deployments(api, 1)
    with background([*prefect, "worker", "start", "--pool", "tnuos"], environment, analyst.folder):
        assert carried_out(api, deployment, year="2026/27")["type"] == "COMPLETED"
    assert analyst.value("SELECT round(sum(gbp)) FROM revenue") == 8e9


def test_it_publishes_a_draft_and_says_what_moved(analyst, flows, api, caplog):
    def annual(total):
        analyst.write(f"drop/{total}/parameters.csv", f"charging_year,name,value\n2027/28,total_revenue_gbp,{total}")
        caplog.clear()
        flows.annual(analyst.store, analyst.folder / "drop", year="2027/28", publish="draft")
        return caplog.text

    (analyst.folder / "drop").mkdir()
    analyst("template", "--year", "2027/28", "--out", analyst.folder / "drop" / "1.xlsx")
    analyst("ingest", analyst.folder / "drop")
    assert "first edition" in annual(8_000_000_000)
    assert "22 in residual_tariffs" in annual(9_000_000_000)
    assert analyst.rows("SELECT stage, in_force FROM publications") == [("draft", False), ("draft", True)]
    assert "tariffs-moved" in {artifact["key"] for artifact in ask(api, "POST", "/artifacts/filter")}


def test_a_lost_drop_folder_is_an_error(tmp_path):
    from tnuos.flows.serve import ingest_drop_folder

    with pytest.raises(InputError, match="does not exist"):
        ingest_drop_folder.fn(tmp_path, tmp_path / "lost")


@pytest.mark.parametrize(
    ("first_served", "done", "now", "missed"),
    [
        (None, None, "2026-12-18", None),  # The last time was for a year that began before the store was served.
        (None, None, "2027-02-02", "2027/28"),
        ("2026-12-18", None, "2027-02-02", "2027/28"),
        ("2026-12-18", None, "2027-06-01", "2027/28"),
        ("2026-12-18", "2027-01-31T18:01", "2027-02-02", None),
        ("2026-12-18", "2026-12-20", "2027-02-02", "2027/28"),  # It was set early, from a Draft.
    ],
)
def test_which_run_was_missed(tmp_path, first_served, done, now, missed):
    from tnuos.flows.schedule_log import missed_year

    def moment(text):
        return datetime.fromisoformat(text).replace(tzinfo=UTC)

    events = {"first served": first_served, "set 2027/28 baseline": done}
    (tmp_path / "schedule.json").write_text(
        json.dumps({name: moment(at).isoformat() for name, at in events.items() if at})
    )
    assert str(missed_year(tmp_path, "0 18 31 1 *", "baseline", moment(now))) == str(missed)
