"""A store written by a released version opens whole, and can be added to and run.

format_1.zip has a small synthetic store that commit 55fb91d wrote, with every kind of table and two runs. format_2.zip
has that store after commit ef136da added rows and three runs. Each one's `tables` folder has what the views showed
then. Neither is ever written again.
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import tnuos
from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import INPUTS

from support import KILLER, half_hours, posix

YEAR = ("--year", "2026/27")


@pytest.fixture(params=[1, 2])
def released(analyst, request):
    with zipfile.ZipFile(Path(__file__).with_name(f"format_{request.param}.zip")) as archive:
        archive.extractall(analyst.folder)
    analyst.format = request.param
    return analyst


def assert_whole(released, *, added_to=()):
    """Every row that the release showed is still there, in the columns that it had."""
    connection, paths = tnuos.connect(released.store), sorted((released.folder / "tables").iterdir())
    assert len(paths) >= 70
    for path in paths:
        then = pl.read_parquet(path)
        now = connection.sql(f"FROM {path.stem}").pl().select(then.columns)
        if path.stem == "band_thresholds":  # Those of these years are built in, and have been corrected.
            then = then.filter(~pl.col("charging_year").is_in(["2024/25", "2025/26"]))
        if path.stem in added_to or (path.stem in INPUTS and built_in(INPUTS[path.stem]).height):
            now = now.join(then, on=then.columns, how="semi", nulls_equal=True)
        assert_frame_equal(now, then, check_row_order=False, check_exact=True)


def test_it_opens_whole(released):
    assert "Every file matches its hash" in released("status").out
    assert_whole(released)
    assert {1: "£1,558,753.74", 2: "£1,737,484.68"}[released.format] in released("explain", "WIND", *YEAR).out


def test_it_can_be_added_to_and_run(released):
    released.ingest(
        metered=half_hours("2026-10-31", "2026-11-01", bmu_id="wind-1", metered_mwh=1.0),
        units="bmu_id,station_id,technology,installed_capacity_mw\nNEW-1,NEW,solar,10",
        stations="station_id,generation_zone\nNEW,1",
        tec="station_id,effective_from,tec_mw\nNEW,2026-04-01,10",
    )
    assert_whole(released, added_to=("metered", "units", "stations", "tec", "ingested_files"))
    assert released.value("SELECT count(*) FROM metered WHERE bmu_id = 'WIND-1'") == 1486 + 96
    released("run", *YEAR)
    wider = "SELECT station_id, wider_gbp FROM history.generation_charges WHERE station_id <> 'NEW' AND run_id = "
    assert released.rows(wider + "(SELECT max(run_id) FROM runs)") == released.rows(wider + "1")
    assert released.value("SELECT count(*) FROM generation_charges WHERE scenario = 'baseline'") == 4
    released("report", *YEAR, "--out", released.folder)


def test_a_new_run_gives_the_demand_charges_that_it_had(released):
    last = "(SELECT max(run_id) FROM runs WHERE scenario = 'baseline' AND charging_year = '2026/27')"
    queries = [
        f"SELECT {columns} FROM history.{table} WHERE run_id = {last} ORDER BY ALL"
        for table, columns in (
            ("demand_charge_lines", "party_id, line, gbp"),
            ("residual_charges", "party_id, band, residual_gbp"),
        )
    ]
    then = list(map(released.rows, queries))
    released("run", *YEAR)
    assert all(then) and list(map(released.rows, queries)) == then


def format_of(released):
    return json.loads((released.store / "manifest.json").read_text())["format_version"]


@posix
def test_the_migration_is_part_of_the_first_commit(released):
    released.ingest(stations="station_id,generation_zone\nS,99", expect=2)
    killed = subprocess.run([sys.executable, "-Pc", KILLER, "4", "run", *YEAR, "--direct", "--store", released.store])
    assert (killed.returncode, format_of(released)) == (-9, released.format)
    assert_whole(released)
    released.ingest(
        units="bmu_id,station_id,technology,installed_capacity_mw,effective_from\nLATER,GAS,battery,5,2031-01-01"
    )
    assert format_of(released) == 3
    assert_whole(released, added_to=("units", "ingested_files"))


# Runs the command line as if every write within the store were refused.
READ_ONLY = """
import os, sys
from tnuos.cli.main import main
def refuse(event, given):
    writes = event in ("os.mkdir", "os.rename", "os.remove") or event == "open" and given[2] & (os.O_WRONLY | os.O_RDWR)
    if writes and str(given[0]).startswith(sys.argv[-1]):
        raise PermissionError(13, "Read-only file system")
sys.addaudithook(refuse)
main()
"""


@pytest.mark.parametrize("released", [1], indirect=True)
def test_it_can_be_queried_where_it_cannot_be_written(released):
    before = sorted(released.store.rglob("*"))
    query = "SELECT sum(local_gbp) AS gbp, (SELECT count(effective_from) FROM units) AS dated FROM generation_charges"
    arguments = [sys.executable, "-Pc", READ_ONLY, "sql", query, "--format", "json", "--store", released.store]
    (row,) = json.loads(subprocess.check_output(arguments))
    assert row == {"gbp": pytest.approx(2 * (24_466.60 + 6_116.65 + 178_730.94)), "dated": 0}
    assert (sorted(released.store.rglob("*")), format_of(released)) == (before, 1)


@pytest.mark.parametrize("released", [2], indirect=True)
def test_stored_rows_take_their_stage_from_their_source(released):
    stages = "SELECT stage FROM demand_locational WHERE charging_year = '2031/32' ORDER BY demand_zone"
    assert released.rows(stages) == [("draft",), ("forecast",), ("final",)]
    assert released.value("SELECT stage FROM station_alfs") == "draft"
    released.ingest(station_alfs="charging_year,station_id,alf\n2031/32,WIND,0.3")
    assert released.rows("SELECT stage FROM station_alfs ORDER BY charging_year") == [("draft",), (None,)]
    bases = "".join(f"\n2031/32,{zone},1,1,1000,0" for zone in (1, 2, 3))
    released.ingest(
        demand_bases="charging_year,demand_zone,hh_triad_mw,nhh_triad_mw,nhh_evening_mwh,embedded_export_mw" + bases
    )
    released("run", "--year", "2031/32")
    statuses = released.rows("SELECT status FROM demand_tariffs WHERE charging_year = '2031/32' ORDER BY demand_zone")
    assert statuses == [("provisional",), ("estimated",), ("complete",)]


def test_its_readings_are_actual_ones_of_both_channels(released):
    before = released.rows("SELECT DISTINCT estimated FROM metered UNION SELECT estimated FROM gsp_demand")
    key = "party_id, gsp_group, demand_class, final_demand, settlement_date, settlement_period, run_type"
    stored = f"SELECT {key}, import_mwh FROM gsp_demand ORDER BY ALL LIMIT 1"
    (row,) = released.sql(stored)
    told = released.ingest(gsp_demand=pl.DataFrame([row | {"import_mwh": 99.0, "estimated": True}])).err
    assert before == [(False,)] and "as estimates to actual readings" in told and released.sql(stored) == [row]
