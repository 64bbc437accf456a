"""Every column, row and option is used or reported. The files are synthetic, but for those from `reference`."""

import csv
import json
import shlex
import tempfile
from datetime import UTC, date, datetime
from functools import cache

import duckdb
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnuos.store import views

from support import Analyst, reference

METERED = "bmu_id,settlement_date,settlement_period,metered_mwh\nA,2026-01-15,1,4"
LEGACY = "BM Unit ID,Settlement Date,SP,Quantity (MW)\n"
READINGS = "SELECT bmu_id, settlement_period, metered_mwh FROM metered"


def test_an_unused_column_warns_where_an_optional_one_is_absent_and_the_advice_works(analyst):
    sites = "party_id,voltage,Agreed capacity (kVA),annual_mwh\nSHOP,lv,300,900"
    said = analyst.ingest(sites=sites)
    assert "Agreed capacity (kVA)" in said.out
    analyst.ingest(*shlex.split(said.err[said.err.index("--column") :]), sites=sites)
    analyst("run", "--year", "2026/27")
    assert analyst.value("SELECT band FROM residual_charges") == "LV4"


def test_a_refusal_shows_the_headings_and_a_command_that_loads_them(analyst):
    said = analyst.ingest(tec="Station,Effective From,TEC (kW)\nA,2026-04-01,2500", expect=2).err
    assert "Station, Effective From, TEC (kW)" in said
    analyst("ingest", *shlex.split(said.splitlines()[-1])[2:])
    assert analyst.rows("SELECT station_id, tec_mw FROM tec") == [("A", 2.5)]


def test_a_table_that_the_file_is_not_is_not_blamed(analyst):
    said = analyst.ingest(prices="settlement_date,settlement_period,price\n2026-01-15,1,3", expect=2).err
    assert "published_triads" not in said
    assert "price" in said


@pytest.mark.parametrize(
    "option",
    [
        "--unit mw",
        "--zone 3",
        "--stamp end",
        "--clock gmt",
        "--year 2026/27",
        "--non-final",
        "--column run_type=Nothing",
        "--column nothing=note",
    ],
)
def test_an_option_with_no_effect_is_refused(analyst, option):
    noted = METERED.replace("\n", ",note\n") + ",x"
    assert option.split()[0] in analyst.ingest(*option.split(), metered=noted, expect=2).err


def test_in_a_mixed_folder_an_option_serves_only_the_file_that_does_not_say(analyst):
    silent = "bmUnitID,settlementDate,settlementPeriod,quantity\nB,2026-01-15,1,4"
    assert "--unit" in analyst.ingest(other=silent, expect=2).err
    said = analyst.ingest("--unit", "mw", "--absent", "missing", metered=METERED, other=silent).err
    assert "metered.csv: --unit mw was not used" in said
    assert sorted(analyst.rows(READINGS)) == [("A", 1, 4), ("B", 1, 2)]


def test_legacy_b1610_under_a_clients_headings_is_in_mw(analyst):
    head = "documentType,timeSeriesID,settlementDate,bMUnitID,nGCBMUnitID,resolution,settlementPeriod,quantity\n"
    analyst.ingest(b1610=head + "\n".join(f"x,TS,2021-01-15,T_A,A,PT30M,{n},100" for n in range(1, 49)))
    assert analyst.value("SELECT sum(metered_mwh) FROM metered") == 2400


def test_absent_periods_are_zero_on_covered_days_and_never_replace_a_reading(analyst):
    analyst.ingest(metered=METERED.replace("A,", "PEAKER,"))
    analyst.ingest(
        monday=f"{LEGACY}BASE,2026-01-12,1,10\nPEAKER,2026-01-12,35,10",
        thursday=f"{LEGACY}BASE,2026-01-15,1,10",
        apart=f"{LEGACY}OTHER,2026-02-01,1,10",
    )
    totals = "SELECT bmu_id, count(*), sum(metered_mwh) FROM metered GROUP BY 1 ORDER BY 1"
    assert analyst.rows(totals) == [("BASE", 96, 10), ("OTHER", 48, 5), ("PEAKER", 96, 9)]
    analyst.ingest("--absent", "missing", "--replace", apart=f"{LEGACY}OTHER,2026-02-01,1,10")
    analyst.ingest("--absent", "zero", metered=METERED.replace("01-15", "03-29"))
    assert analyst.rows(totals)[:3] == [("A", 46, 4), ("BASE", 96, 10), ("OTHER", 1, 5)]


def test_a_run_column_is_found_under_any_heading(analyst):
    head = METERED.replace("\n", ",Version\n")
    analyst.ingest(metered=f"{head},RF")
    analyst.ingest(metered=f"{head}0,II")
    assert analyst.rows("SELECT metered_mwh, run_type FROM metered") == [(4, "RF")]


def test_an_error_cell_is_refused_unless_it_is_a_reading(analyst):
    def workbook(name, *rows):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None, *row])
        book.create_sheet("Old").append(["x"])
        book["Old"].sheet_state = "hidden"
        book.save(analyst.folder / name)
        return analyst.folder / name

    sites = workbook("sites.xlsx", ["party_id", "voltage", "final_demand"], ["S", "lv", "#N/A"])
    assert "row 2, column final_demand: '#N/A'" in analyst("ingest", sites, expect=2).err
    rows = [METERED.split()[0].split(","), ["A", "2026-01-15", 1, "#DIV/0!"], ["A", "2026-01-15", 2, 3]]
    said = analyst("ingest", workbook("metered.xlsx", *rows)).err
    assert "1 rows left out" in said
    assert "sheet Old: the sheet was skipped, because it is hidden" in said


def test_spaces_make_no_second_id_and_a_rounded_id_is_refused(analyst):
    analyst.ingest(tec="station_id,effective_from,tec_mw\nGlen Wind,2024-04-01,100\nGlen\xa0Wind,2026-04-01,200")
    assert analyst.rows("SELECT DISTINCT station_id FROM tec") == [("Glen Wind",)]
    assert "rounded" in analyst.ingest(sites="party_id,voltage\n2.3E+12,lv", expect=2).err


def test_any_column_may_come_from_a_folder(analyst):
    rows = "SELECT 'A B/1' party_id, '_P' gsp_group, 'hh' demand_class, false final_demand, 5 import_mwh, "
    rows += "DATE '2026-06-01' settlement_date, 1 settlement_period"
    folder = analyst.folder / "gsp_demand"
    duckdb.sql(f"COPY ({rows}) TO '{folder}' (FORMAT parquet, PARTITION_BY (final_demand, party_id, settlement_date))")
    for name in ("_metadata", "_common_metadata", "_SUCCESS"):
        (folder / name).write_bytes(b"PAR1")
    analyst("ingest", folder)
    assert analyst.rows("FROM gsp_demand")[0][:9] == ("A B/1", "_P", "hh", False, "2026-06-01", 1, 5, 0, None)


def test_int96_times_are_utc_and_nested_columns_are_listed(analyst):
    columns = {"tags": [["a", "b"]], "bmu_id": ["A"], "start_time": [datetime(2026, 6, 30, 23, tzinfo=UTC)]}
    table = pa.table(columns | {"meta": [{"by": "x"}], "metered_mwh": [4.0]})
    pq.write_table(table, analyst.folder / "part.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert "tags, meta" in analyst("ingest", analyst.folder / "part.parquet").out
    assert analyst.rows("FROM metered") == [("A", "2026-07-01", 1, 4, None, False)]


RECORD = {"bmu_id": "A", "end_time_utc": "2026-01-15T00:30:00", "metered_mwh": 5.5}
JSON = {
    "any key": {"count": 1, "links": [{"next": None}], "results": [RECORD]},
    "deeper": {"response": {"items": [RECORD]}},
    "split": {"columns": list(RECORD), "index": [0], "data": [list(RECORD.values())]},
    "table": {"schema": {"fields": [{"name": "bmu_id"}]}, "data": [RECORD]},
    "columns": {name: {"0": value} for name, value in RECORD.items()},
    "index": {"0": RECORD},
    "lists": {name: [value] for name, value in RECORD.items()},
    "epoch": [RECORD | {"end_time_utc": 1768437000000}],
}


@pytest.mark.parametrize("content", JSON.values(), ids=JSON)
def test_json_layouts(analyst, content):
    analyst("ingest", analyst.write("file.json", json.dumps(content)))
    assert analyst.rows(READINGS) == [("A", 1, 5.5)]


def test_a_clients_pn_and_an_i030_with_mpd(analyst):
    analyst.ingest(
        pn="recordType,bmUnitID,settlementDate,settlementPeriod,timeFrom,pnLevelFrom,timeTo,pnLevelTo\n"
        "PN,T_A,2021-01-15,1,2021-01-15 00:00:00,100,2021-01-15 00:30:00,100",
        flow="AAA|C0301002|\nMPD|_A|20260115|SF|2|20260119|\nGP9|G|\nGMP|1|F|100.5|I|\nZZZ|5|0|",
    )
    assert analyst.rows("SELECT settlement_period, fpn_mwh FROM fpn") == [(1, 50)]
    assert analyst.rows("FROM gsp_metered") == [("G", "_A", "2026-01-15", 1, -100.5, "SF")]


def rows_below(path, skipped):
    with path.open(encoding="utf-8", errors="replace") as file:
        return list(csv.DictReader(file.readlines()[skipped:]))


def test_real_b1610_in_three_forms(analyst):
    total = "SELECT sum(metered_mwh) FROM metered"
    as_found, tidy = reference("fleet", "b1610_mw_as_found.parquet"), reference("fleet", "metered_2023.parquet")
    assert "--unit" in analyst("ingest", as_found, expect=2).err
    analyst("ingest", as_found, "--unit", "mw")
    distinct = pl.read_parquet(as_found).unique(["bmUnitID", "settlementDate", "settlementPeriod"])
    assert analyst.value(total) == pytest.approx(distinct["quantity"].sum() / 2)

    analyst.store = analyst.folder / "tidy"
    analyst("ingest", tidy, "--absent", "zero")
    rows = pl.read_parquet(tidy)
    assert analyst.value(total) == pytest.approx(rows["metered_mwh"].sum())
    short_day = 2 * (date(2023, 3, 26) in rows["settlement_date"])
    assert analyst.value("SELECT count(*) FROM metered") == 276 * (169 * 48 - short_day)

    analyst.store, download = analyst.folder / "download", reference("fleet", "b1610_legacy_download.csv")
    analyst("ingest", download)
    assert analyst.value(total) == pytest.approx(
        sum(float(row["Quantity (MW)"]) for row in rows_below(download, 1)) / 2
    )
    assert analyst.rows("SELECT DISTINCT count(*) FROM metered GROUP BY bmu_id") == [(46,)]


def test_the_real_registered_units(analyst):
    path = reference("fleet", "registered_bm_units.csv")
    analyst("ingest", path)
    rows = rows_below(path, 2)
    expected = (len(rows), pytest.approx(sum(float(row["GC"] or 0) for row in rows)))
    assert analyst.rows("SELECT count(*), sum(generation_capacity_mw) FROM bm_units") == [expected]


VALID = {
    "metered": (METERED, ()),
    "sites": ("party_id,voltage\nS,lv", ()),
    "tec": ("station_id,effective_from,tec_mw\nA,2026-04-01,5", ()),
    "long": ("MPAN,Channel,Start,kWh\n1,AI,2026-07-15T00:00Z,4", ("--zone", "1")),
    "wide": (
        f"MPAN,Channel,Date,{','.join(f'kWh {n}' for n in range(1, 49))}\n1,AI,2026-07-15{',4' * 48}",
        ("--zone", "1", "--clock", "gmt"),
    ),
}
HEADINGS = ("Notes", "Capacity (kVA)", "Export kWh", "kVArh", "Run", "Flag", "final_demand", "Value", "Region")
OPTIONS = ("--unit mw", "--party P", "--stamp end", "--non-final", "--absent zero", "--voltage hv", "--year 2020/21")
CHANGES = (
    st.tuples(st.just("column"), st.sampled_from(HEADINGS), st.sampled_from(["0", "7", "SF", "text"]))
    | st.tuples(st.just("row"), st.sampled_from(["AE", "RI", "RE", "Export", "kVArh", "Z9"]), st.none())
    | st.tuples(st.just("option"), st.sampled_from([*OPTIONS, "--clock local", "--interval 60"]), st.none())
)


@cache
def outcome(name, text, options):
    """What was stored and what was said. A refusal stores nothing."""
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        said = analyst.ingest(*options, expect=(0, 2), **{name: text})
        if said.code:
            return [], said.err
        tables = ("metered", "sites", "tec", "gsp_demand")
        with views.connect(analyst.store, " ".join(tables)) as connection:
            return [connection.sql(f"FROM {table} ORDER BY ALL").fetchall() for table in tables], said.out + said.err


@settings(max_examples=60)
@given(st.sampled_from(sorted(VALID)), CHANGES)
def test_whatever_is_added_is_in_the_result_or_in_the_summary(name, change):
    (text, options), (kind, added, cell) = VALID[name], change
    header, row = text.splitlines()
    if kind == "column":
        changed, trace = outcome(name, f"{header},{added}\n{row},{cell}", options), [added]
    elif kind == "row" and ",AI," in row:
        changed, trace = outcome(name, f"{text}\n{row.replace('AI', added)}", options), ["rows left out", added]
    elif kind == "option":
        changed, trace = outcome(name, text, (*options, *added.split())), added.split()[:1]
    else:
        return
    stored, said = changed
    agrees = (added, cell) == ("Export kWh", "0") or added == "--absent zero"  # Each may be used, and change nothing.
    assert stored != outcome(name, text, options)[0] or any(word in said for word in trace) or agrees
    assert stored or any(word in said for word in [*trace, "row 2"])


@pytest.mark.parametrize(
    ("table", "text", "column", "heading", "stored"),
    [
        ("stations", "station_id,generation_zone,{}\nA,3,150", "local_circuit_gbp_per_kw", "Circuit (p/kW)", 1.5),
        ("billed", "payer_id,charge,month,{}\nA,demand,2026-04-01,2", "billed_gbp", "Billed (£k)", 2000),
        ("sites", "party_id,voltage,{}\nA,hv,true", "final_demand", "Non-Final Demand", False),
        ("metered", "bmu_id,settlement_date,settlement_period,{}\nA,2026-01-15,1,9", "metered_mwh", "Import MWh", -9),
        ("tec", "station_id,effective_from,{},unit\nA,2025-04-01,50000,kW", "tec_mw", "Capacity", 50),
    ],
)
def test_what_a_heading_says_of_its_column(analyst, table, text, column, heading, stored):
    said = analyst.ingest("--column", f"{column}={heading}", **{table: text.format(heading)}).err
    assert analyst.value(f"SELECT {column} FROM {table}") == stored and heading in said
