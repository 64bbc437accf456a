"""100 MW of wind at a generic ALF of 0.4 pays 0.4 × 20 + 10 − 2 = £16/kW, or £1.6m."""

import json
import os
import shutil
import subprocess

import openpyxl
import pytest

from one_station import station

YEAR = ("--year", "2026/27")
WHAT_IF = ("--set", "adjustment_gbp_per_kw=-3")
MARKUP, FORMULA = "<b>x</b>", "=1+1"


@pytest.fixture
def wind(analyst):
    station(analyst, {"W": ("onshore_wind", 100)})
    return analyst


@pytest.fixture
def awkward(wind):
    """Two more stations like it, with ids that look like code, and the report of a what-if."""
    wind.ingest(
        stations=f"station_id,generation_zone\n{MARKUP},1\n{FORMULA},1",
        units="bmu_id,station_id,technology,installed_capacity_mw\n"
        f"A,{MARKUP},onshore_wind,100\nB,{FORMULA},onshore_wind,100",
        tec=f"station_id,effective_from,tec_mw\n{MARKUP},2010-04-01,100\n{FORMULA},2010-04-01,100",
    )
    wind("report", *YEAR, *WHAT_IF, "--out", wind.folder)
    return wind


def test_compare_prices_a_pound_off_the_adjustment(wind):
    rows = json.loads(wind("compare", *YEAR, *WHAT_IF, "--format", "json").out)
    found = [
        (row["id"], row["baseline"], row["modified"], row["change"]) for row in rows if row["section"] == "station"
    ]
    assert found == [("S", 1_600_000, 1_500_000, -100_000)]


def test_compare_needs_a_scenario(wind):
    assert "--mod or --set" in wind("compare", *YEAR, expect=2).err


@pytest.mark.parametrize("name", ["S", "s", "w"])
def test_explain_puts_the_numbers_in(wind, name):
    said = wind("explain", name, *YEAR).out
    assert "0.400000 × shared 20.000000 + not shared 10.000000 + adjustment -2.000000 = 16.000000 £/kW" in said
    assert "16.000000 £/kW × 100 MW = £1,600,000.00" in said


def test_explain_warns_of_a_stale_run(wind):
    assert "stale" not in wind("explain", "S", *YEAR).err
    wind.ingest(tec="station_id,effective_from,tec_mw\nS,2026-06-01,200")
    outcome = wind("explain", "S", *YEAR)
    assert "stale" in outcome.err
    assert "£1,600,000.00" in outcome.out


def test_ids_stay_text_in_spreadsheets(awkward):
    book = openpyxl.load_workbook(awkward.folder / "charges.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert {cell.data_type for cell in cells if cell.value == 1_600_000} == {"n"}
    assert f"station,'{FORMULA},total_gbp," in awkward("compare", *YEAR, *WHAT_IF, "--format", "csv").out


def test_a_browser_shows_the_report_with_ids_as_text(awkward):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={awkward.folder / 'profile'}",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    address = (awkward.folder / "report.html").as_uri()
    page = subprocess.run(
        [browser, *flags, "--dump-dom", address], capture_output=True, text=True, check=True, timeout=120
    ).stdout
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert MARKUP not in page
    assert "<svg" in page
    assert "Triads used for charges" not in page
