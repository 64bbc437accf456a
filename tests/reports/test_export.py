"""Handing the tables on: export, the views' comments, and the Python API."""

import csv
import json
import threading

import duckdb
import polars as pl
import pytest

import tnuos
from tnuos.store import folders

from fleets import YEAR, registers
from support import periods_of


@pytest.fixture
def farm(analyst):
    """A new wind farm, whose wider charge is £2,572,680.40, run with and without a modification."""
    analyst.ingest(**registers(1, "W,=FARM,onshore_wind,100", "=FARM,2026-04-01,100"))
    analyst("run", *YEAR, "--mod", "cmp440-original")
    analyst.out = analyst.folder / "out"
    return analyst


def test_every_result_with_all_scenarios_and_a_record(farm):
    farm("export", *YEAR, "--out", farm.out)
    record = json.loads((farm.out / "export.json").read_text())
    assert {path.name for path in farm.out.iterdir()} == {*record["files"], "export.json"}
    connection = tnuos.connect(farm.store)
    for name in record["files"]:
        table = name.removesuffix(".parquet")
        assert sorted(pl.read_parquet(farm.out / name).rows(), key=str) == sorted(
            connection.sql(f"FROM {table}").fetchall(), key=str
        )
    assert pl.read_parquet(farm.out / "bills.parquet").select("scenario", "total_gbp").rows() == [
        ("baseline", 2_572_680.40),
        ("cmp440-original", 2_572_680.40),
    ]
    hashes = [(run["run_id"], *read) for run in record["runs"] for read in run["inputs"].items()]
    assert sorted(hashes) == farm.rows("SELECT run_id, input, hash FROM run_inputs ORDER BY ALL")


def test_csv_is_safe_in_a_spreadsheet_and_replaces_a_stale_export_whole(farm):
    farm("export", *YEAR, "--out", farm.out)
    farm.ingest(tec="station_id,effective_from,tec_mw\n=FARM,2026-04-01,200")
    farm("export", *YEAR, "--out", farm.out, "--format", "csv")
    assert not list(farm.out.glob("*.parquet")) and not list(farm.folder.glob(".out*"))
    with (farm.out / "bills.csv").open(encoding="utf-8-sig") as file:
        assert [(row["payer_id"], float(row["total_gbp"])) for row in csv.DictReader(file)] == [
            ("'=FARM", 5_145_360.80)
        ] * 2


def test_a_folder_with_other_files_is_left_alone(farm):
    notes = farm.write("out/notes.txt", "mine")
    assert "holds notes.txt" in farm("export", *YEAR, "--out", farm.out, expect=2).err
    assert list(farm.out.iterdir()) == [notes]


@pytest.mark.parametrize("in_one_step", [True, False])
def test_a_failed_export_leaves_the_last_one(farm, monkeypatch, in_one_step):
    if not in_one_step:
        monkeypatch.setattr(folders, "_exchanged", lambda *_: False)
    for kind in ("csv", "parquet"):
        farm("export", *YEAR, "--out", farm.out, "--format", kind)
    before = {path.name: path.read_bytes() for path in farm.out.iterdir()}
    assert "bills.parquet" in before and "bills.csv" not in before

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(json, "dumps", full)
    farm("export", *YEAR, "--out", farm.out, "--format", "csv", expect=2)
    assert {path.name: path.read_bytes() for path in farm.out.iterdir()} == before and not list(
        farm.folder.glob(".out*")
    )


def test_a_reader_never_sees_half_an_export(farm):
    whole = [
        {path.name for path in tnuos.export("2026/27", farm.out, format=kind, store=farm.store)}
        for kind in ("csv", "parquet")
    ]
    seen, done = [], threading.Event()

    def look():
        while not done.wait(0.001):
            identity, names = farm.out.stat().st_ino, {path.name for path in farm.out.iterdir()}
            if identity == farm.out.stat().st_ino:  # Not a listing of the folder that has just been replaced.
                seen.append(names)

    reader = threading.Thread(target=look)
    reader.start()
    for kind in ("csv", "parquet") * 3:
        tnuos.export("2026/27", farm.out, format=kind, store=farm.store)
    done.set()
    reader.join()
    assert seen and all(names in whole for names in seen)


def test_compare_explain_report_and_backfill_from_python(farm):
    changes = tnuos.compare("2026/27", settings={"adjustment_gbp_per_kw": -3}, store=farm.store)
    assert changes.filter(section="station").select("id", "change").rows() == [("=FARM", -52_324)]
    assert "Total: £2,572,680.40" in tnuos.explain("=farm", "2026/27", store=farm.store)
    assert [path.name for path in tnuos.report("2026/27", farm.out, store=farm.store) if path.stat().st_size] == [
        "report.html",
        "charges.xlsx",
    ]
    years = tnuos.backfill("2025/26", "2026/27", store=farm.store)
    assert years.select("charging_year", "generation_tariffs").rows() == [
        ("2025/26", "forecast"),
        ("2026/27", "worked out"),
    ]


def test_every_view_and_column_has_a_comment_here_and_in_a_users_duckdb(farm):
    for connection in (tnuos.connect(farm.store), duckdb.connect().execute(farm("views").out)):
        for listed in ("duckdb_views()", "duckdb_columns()"):
            bare = f"FROM {listed} WHERE NOT internal AND coalesce(comment, '') = ''"
            assert connection.sql(bare).fetchall() == []
        (comment,) = connection.sql(
            "SELECT comment FROM duckdb_columns() WHERE table_name = 'alfs' AND column_name = 'alf'"
        ).fetchall()[0]
        assert comment == "Annual Load Factor, as a fraction"


def test_the_views_of_periods_and_zones(farm):
    days = (
        tnuos.connect(farm.store)
        .sql("SELECT settlement_date, count(*) FROM settlement_periods WHERE charging_year = '2023/24' GROUP BY 1")
        .fetchall()
    )
    assert len(days) == 366 and all(count == periods_of(day) for day, count in days)
    long_day = "FROM settlement_periods WHERE settlement_date = '2026-10-25'"
    assert farm.rows(f"SELECT min(settlement_period), max(settlement_period) {long_day} AND evening") == [(35, 40)]
    assert farm.rows(
        f"SELECT strftime(start_time, '%d %H:%M'), strftime(start_local, '%H:%M') {long_day}"
        " AND settlement_period IN (1, 3, 5)"
    ) == [
        ("24 23:00", "00:00"),
        ("25 00:00", "01:00"),
        ("25 01:00", "01:00"),
    ]
    assert farm.rows("SELECT name, gsp_group FROM zones WHERE side = 'demand' AND zone = 14") == [
        ("South Western", "_L")
    ]
    assert farm.value("SELECT count(*) FROM zones") == 27 + 14
