"""Staleness, history, and the store under faults in real processes."""

import json
import os
import shutil
import subprocess
import sys

import duckdb
import polars as pl
import pytest

import tnuos
from tnuos.engine import jobs

from one_station import station, steady
from support import KILLER, command, posix

TOTAL = "SELECT sum(metered_mwh) FROM metered"


@pytest.fixture
def stocked(analyst):
    station(analyst, {"W": ("onshore_wind", 100)}, metered=steady("2025-01-01", "2025-02-28", W=2))
    steady("2025-01-01", "2025-02-28", W=4).write_parquet(analyst.folder / "metered_revised.parquet")
    return analyst


def files(analyst):
    return set(analyst.store.rglob("*.parquet"))


@posix
@pytest.mark.parametrize(("verb", "move"), [("ingest", 1), ("ingest", 2), ("ingest", 3), ("run", 1), ("run", 9)])
def test_kill_9_leaves_the_old_state_and_the_next_command_clears_up(stocked, verb, move):
    before = files(stocked)
    arguments = [stocked.folder / "metered_revised.parquet"] if verb == "ingest" else ["--year", "2026/27"]
    killed = subprocess.run(
        [sys.executable, "-P", "-c", KILLER, str(move), verb, *arguments, "--direct", "--store", stocked.store]
    )
    assert killed.returncode == -9
    (row,) = json.loads(stocked("sql", TOTAL, "--format", "json").out)  # The command clears up; `value` does not.
    assert (*row.values(), stocked.value("SELECT count(*) FROM runs")) == (2832, 0)
    assert files(stocked) == before and not (stocked.store / ".scratch").exists()
    stocked(verb, *arguments)
    assert (stocked.value(TOTAL), stocked.value("SELECT count(*) FROM runs")) == (
        (5664, 0) if verb == "ingest" else (2832, 1)
    )


@posix
@pytest.mark.parametrize("move", [1, 3])
def test_kill_9_during_a_removal_removes_nothing(stocked, move):
    arguments = ["remove", "metered", "--from", "2025-01-20", "--to", "2025-02-10", "--store", stocked.store]
    assert subprocess.run([sys.executable, "-P", "-c", KILLER, str(move), *arguments]).returncode == -9
    assert stocked.value(TOTAL) == 2832


@posix
@pytest.mark.parametrize("most_bytes", [500, 30_000])
def test_a_failed_write_leaves_the_old_state(stocked, most_bytes):
    limited = (
        f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({most_bytes},) * 2); "
        "from tnuos.cli.main import main; main()"
    )
    arguments = ["ingest", stocked.folder / "metered_revised.parquet", "--direct", "--store", stocked.store]
    failed = subprocess.run([sys.executable, "-BP", "-c", limited, *arguments], capture_output=True, text=True)
    assert failed.returncode == 2 and "Could not read or write" in failed.stderr
    assert stocked.value(TOTAL) == 2832


def test_two_writers_lose_nothing_in_any_time_zone(analyst):
    writers = []
    for unit, zone in (("A", "Asia/Tokyo"), ("B", "America/Denver")):
        path = analyst.write(f"metered_{unit}.csv", f"bmu_id,time_utc,metered_mwh\n{unit},2021-03-31 23:00,1")
        writers.append(
            subprocess.Popen(
                command("ingest", path, "--direct", "--store", analyst.store), env=os.environ | {"TZ": zone}
            )
        )
    assert [writer.wait() for writer in writers] == [0, 0]
    assert analyst.rows("SELECT bmu_id, settlement_date, settlement_period FROM metered") == [
        (unit, "2021-04-01", 1) for unit in "AB"
    ]


def test_a_reader_keeps_one_commit_while_others_write(stocked):
    stocked("run", "--year", "2026/27")
    connection = tnuos.connect(stocked.store)
    for mw in (4, 6):
        stocked.ingest(metered=steady("2025-01-01", "2025-02-28", W=mw))
    stocked("prune")
    running = subprocess.Popen(command("run", "--year", "2026/27", "--direct", "--store", stocked.store))
    while running.poll() is None:
        assert stocked.value("SELECT count(DISTINCT run_id) FROM history.alfs") in (1, 2)
        assert stocked.value("SELECT a.alf = g.alf FROM alfs a, generation_charges g")
    assert connection.sql(f"{TOTAL} UNION ALL SELECT count(*) FROM runs").fetchall() == [(2832,), (1,)]


def test_a_damaged_file_is_named_and_can_be_dropped(stocked):
    path = next((stocked.store / "data" / "metered").rglob("2025-01/*.parquet"))
    content = bytearray(path.read_bytes())
    content[100] ^= 1
    path.write_bytes(content)
    for arguments in (["sql", TOTAL], ["status"], ["run", "--year", "2026/27"]):
        assert f"{path.name} is damaged" in stocked(*arguments, expect=2).err
    assert "2025-01-01 to 2025-01-31" in stocked("prune", "--damaged").out
    assert stocked.value(TOTAL) == 28 * 48


def test_a_newer_format_or_a_lost_manifest_is_refused(stocked):
    manifest, before = stocked.store / "manifest.json", files(stocked)
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    assert "newer" in stocked("run", "--year", "2026/27", expect=2).err
    manifest.unlink()
    assert "manifest.json is missing" in stocked("run", "--year", "2026/27", expect=2).err
    assert files(stocked) == before


def test_a_moved_store_works(stocked):
    stocked("run", "--year", "2026/27")
    stocked.store = shutil.move(stocked.store, stocked.folder / "it's [moved] a=b")
    assert "up to date" in stocked("status").out
    assert duckdb.connect().execute(stocked("views").out).execute(TOTAL).fetchone() == (2832,)


def test_a_day_touches_one_month_and_a_query_opens_only_its_month(stocked):
    before = files(stocked)
    stocked.ingest(metered=steady("2025-02-10", "2025-02-10", W=4))
    assert [path.parent.name for path in files(stocked) - before if "_spans" not in path.parts] == ["2025-02"]
    connection = tnuos.connect(stocked.store)
    for path in stocked.store.glob("data/metered/*/2025-02/*"):
        path.write_bytes(b"opening this would fail")
    assert connection.sql(f"{TOTAL} WHERE bmu_id = 'W' AND settlement_date < '2025-02-01'").fetchall() == [(31 * 48,)]


def test_a_what_if_reads_no_half_hourly_rows(stocked):
    stocked("run", "--year", "2026/27")
    shutil.rmtree(stocked.store / "data" / "metered")
    stocked("run", "--year", "2026/27", "--mod", "cmp316-wacm1", "--set", "alf_maximum=unit")
    assert stocked.rows("SELECT count(*), count(DISTINCT alf) FROM alfs") == [(2, 1)]


def test_backfill_recomputes_exactly_the_years_affected(analyst):
    def rerun():
        lines = analyst("backfill", "--from", "2023/24", "--to", "2026/27").out.splitlines()
        return [line[:7] for line in lines if "stored as run" in line]

    station(analyst, {"W": ("onshore_wind", 100)}, metered=steady("2021-04-01", "2025-03-31", W=30))
    assert (len(rerun()), rerun()) == (4, [])
    analyst.ingest(metered=steady("2023-06-01", "2023-06-01", W=90))
    assert "stale: metered changed" in analyst("status").out
    assert rerun() == ["2025/26", "2026/27"]
    analyst.ingest(tec="station_id,effective_from,tec_mw\nS,2026-06-01,120")
    assert rerun() == ["2026/27"]
    history = "SELECT chargeable_mw FROM history.generation_charges WHERE charging_year = '2026/27' ORDER BY run_id"
    assert analyst.rows(history) == [(100,), (100,), (120,)]
    analyst("prune")
    assert analyst.rows(history) == [(120,)]


def test_backfill_goes_on_past_a_year_that_fails(analyst):
    assert "failed for 2019/20" in analyst("backfill", "--from", "2019/20", "--to", "2020/21", expect=2).err
    assert analyst.rows("SELECT charging_year FROM runs") == [("2020/21",)]


@pytest.mark.parametrize(("cores", "budget", "at_once"), [(1, None, 1), (64, None, 6), (64, 16, 26), (8, 0.9, 1)])
def test_jobs_follow_the_cores_and_the_memory_budget(monkeypatch, cores, budget, at_once):
    monkeypatch.setattr(pl, "thread_pool_size", lambda: cores)
    with jobs.within_memory(budget):
        assert jobs.jobs_at_once() == at_once


def test_a_memory_budget_that_is_too_small_is_refused(analyst):
    assert "0.9 or more" in analyst("run", "--year", "2026/27", "--memory", "0.1", expect=2).err
