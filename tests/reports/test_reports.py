"""Comparison and explanation, and users' text staying text."""

import json

import openpyxl
import pytest

from one_station import station, steady

YEAR = ("--year", "2026/27")
WHAT_IF = ("--set", "adjustment_gbp_per_kw=-3")
MARKUP, FORMULA = "<b>x</b>", "=1+1"


@pytest.fixture
def wind(analyst):
    """100 MW of wind at a generic ALF of 0.4 pays 0.4 × 20 + 10 − 2 = £16/kW, or £1.6m."""
    station(analyst, {"W": ("onshore_wind", 100)})
    return analyst


@pytest.fixture
def awkward(wind):
    """Two more stations like it, with ids that look like code, and the report of a what-if."""
    wind.ingest(
        stations="station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw\n"
        f"{MARKUP},1,0,0\n{FORMULA},1,0,0",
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


def test_ids_stay_text_in_spreadsheets(awkward):
    book = openpyxl.load_workbook(awkward.folder / "charges.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert {cell.data_type for cell in cells if cell.value == 1_600_000} == {"n"}
    assert f"station,'{FORMULA},total_gbp," in awkward("compare", *YEAR, *WHAT_IF, "--format", "csv").out


def test_compare_runs_what_is_stale_and_explain_prints_what_was_stored(analyst):
    def change():
        rows = json.loads(analyst("compare", "--year", "2026/27", "--mod", "cmp316-original", "--format", "json").out)
        assert sum(row["change"] for row in rows if row["section"] == "revenue") == pytest.approx(0, abs=0.01)
        return [(row["baseline"], row["modified"]) for row in rows if row["section"] == "station"]

    station(analyst, {"W": ("onshore_wind", 100), "B": ("battery", 25)}, metered=steady(W=40, B=2))
    # As one wind farm: 100 MW × (0.42 × 20 + 10 − 2). By unit: the first case in cmp316_cases.toml.
    assert change() == change() == [(1_640_000, 1_332_000)]
    assert analyst.value("SELECT count(*) FROM runs") == 2
    analyst.ingest(tec="station_id,effective_from,tec_mw\nS,2026-10-01,125")
    explained = analyst("explain", "s", "--year", "2026/27")
    assert "stale" in explained.err
    for step in (
        "2021/22  not used",
        "(0.420000 + 0.420000 + 0.420000) / 3",
        "16.400000 £/kW × 100 MW = £1,640,000.00",
        "[U]",
    ):
        assert step in explained.out
    assert change() == [(2_050_000, 1_665_000)]
    assert "no station, party or unit" in analyst("explain", "NOBODY", "--year", "2026/27", expect=2).err


def test_ids_stay_text(analyst):
    ids = ["=1+1", "<b>x</b>", "[red]'); --\x1b[2J"]
    analyst.ingest(
        residual_sites="charging_year,party_id,band,site_days\n" + "\n".join(f"2026/27,{one},LV1,365" for one in ids)
    )
    analyst("report", "--year", "2026/27", "--mod", "no-floor", "--out", analyst.folder)
    page = (analyst.folder / "report.html").read_text(encoding="utf-8")
    assert "<b>x</b>" not in page and "&lt;b&gt;x&lt;/b&gt;" in page and "ALFs by technology" not in page
    cells = {
        cell.value: cell.data_type
        for cell in openpyxl.load_workbook(analyst.folder / "charges.xlsx")["Residual charges"]["B"]
    }
    assert (cells["=1+1"], cells["<b>x</b>"]) == ("s", "s")
    query = "SELECT party_id, -1 AS n FROM residual_sites"
    assert "'=1+1,-1" in analyst("sql", query, "--format", "csv").out
    assert "[red]'); --\\x1b[2J" in analyst("sql", query).out
    assert sorted(row["party_id"] for row in analyst.sql(query)) == sorted(ids)


def test_sql_errors_and_empty_answers(analyst):
    assert "no store" in analyst("sql", "FROM alfs", expect=2).err
    analyst("run", "--year", "2026/27")
    assert "Did you mean revenue" in analyst("sql", "FROM revenu", expect=2).err
    assert analyst.sql("FROM metered") == []
    assert analyst.sql("SELECT sum(2) AS a, 1.5 AS a, NULL AS b") == [{"a": 2, "a_1": 1.5, "b": None}]
    assert ("demand_tariffs",) in analyst.rows("SHOW TABLES")


def test_the_demo_keeps_out_of_a_store_with_real_data(analyst):
    analyst.ingest(stations="station_id,generation_zone\nS,1")
    assert "your own data" in analyst("demo", expect=2).err
