"""Every face shows a bill's status, and none prints a total that lacks a part."""

import json
import sys

import openpyxl
import polars as pl
import pytest

import status_docs
from fleets import YEAR, registers

WHAT_IF = ("--set", "adjustment_gbp_per_kw=-3")


@pytest.fixture
def mixed(analyst):
    """Two new wind farms, each with a wider charge of £2,572,680.40. HALF has no circuit tariff."""
    units, tec = "A,WHOLE,onshore_wind,100 B,HALF,onshore_wind,100", "WHOLE,2026-04-01,100 HALF,2026-04-01,100"
    analyst.ingest(
        **registers(1, units, tec, local_circuit_gbp_per_kw=pl.Series([0, None]), local_substation_gbp_per_kw=1)
    )
    return analyst


def test_a_run_gives_its_answer_then_its_tables_then_its_caveats(mixed, capsys):
    from tnuos.cli.main import app

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.stderr", sys.stdout)
        app(["run", *YEAR, "--direct", "--store", str(mixed.store)], standalone_mode=False)
    said = capsys.readouterr().out
    places = [said.index(text) for text in ("1 complete, 1 incomplete", "demand residual", "Warning: HALF: ")]
    assert places == sorted(places)


def test_strict_stores_the_run_and_then_exits_3(mixed):
    assert "1 incomplete (HALF)" in mixed("run", *YEAR, "--strict", expect=3).err
    assert mixed.value("SELECT count(*) FROM runs") == 1
    backfill = ("backfill", "--from", "2026/27", "--to", "2026/27", "--strict")
    assert "up to date" in mixed(*backfill, expect=3).out
    mixed.ingest(stations="station_id,generation_zone,local_circuit_gbp_per_kw,substation_kv\nHALF,1,0,400")
    mixed(*backfill)
    mixed("run", *YEAR, "--strict")


def test_explain_and_compare(mixed):
    assert "Total: £2,672,680.40" in mixed("explain", "WHOLE", *YEAR).out
    said = mixed("explain", "HALF", *YEAR).out
    assert "The generation bill is incomplete" in said and "no_circuit_tariff" in said and "Total" not in said
    rows = json.loads(mixed("compare", *YEAR, *WHAT_IF, "--format", "json").out)
    figures = {(row["id"], row["measure"]): (row["baseline"], row["change"], row["status"]) for row in rows}
    assert figures["WHOLE", "total_gbp"] == (2_672_680.40, -52_324, "complete")
    assert figures["HALF", "wider_gbp"] == (2_572_680.40, -52_324, "complete")
    assert figures["HALF", "total_gbp"] == figures["stations", "local_gbp"] == (None, None, "incomplete")
    (total,) = (
        line for line in mixed("compare", *YEAR, *WHAT_IF).out.splitlines() if line.startswith("Total of all 2 ")
    )
    assert total.split()[4:] == ["incomplete"]


def test_the_report_and_the_workbook(mixed):
    mixed("report", *YEAR, "--out", mixed.folder)
    page = (mixed.folder / "report.html").read_text(encoding="utf-8")
    assert '>HALF</a></td><td class="n">not known<small>known parts: ' in page
    book = openpyxl.load_workbook(mixed.folder / "charges.xlsx")
    for sheet in ("Bills", "Generation charges"):
        header, *rows = book[sheet].iter_rows(min_row=3, values_only=True)
        shown = {row[1]: (row[header.index("Total (£)")], row[header.index("Status")]) for row in rows}
        assert shown == {"HALF": (None, "incomplete"), "WHOLE": (2_672_680.40, "complete")}


def test_sql_warns_of_stale_and_partial_results(mixed):
    mixed("run", *YEAR)
    assert mixed("sql", "FROM bills").err == ""
    assert "lack a part" in mixed("sql", "SELECT sum(total_gbp) FROM generation_charges").err
    mixed.ingest(tec="station_id,effective_from,tec_mw\nWHOLE,2026-06-01,120")
    assert "stale: 2026/27 baseline (tec changed)" in mixed("sql", "FROM bills").err
    assert mixed("sql", "FROM tec").err == ""
    mixed("run", *YEAR)
    assert mixed.rows("SELECT run_id, stale FROM runs") == [(1, True), (2, False)]


def test_the_page_of_codes_is_current():
    assert status_docs.PAGE.read_text(encoding="utf-8") == status_docs.page()
