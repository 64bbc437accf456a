"""Outside layouts and untidy files. The fixtures are synthetic; the tests that use `reference` read real files."""

import contextlib
import csv
import gzip
import io
import tempfile
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnuos.readers.formats import limits
from tnuos.readers.formats.sources import find_sources
from tnuos.readers.options import ReadOptions
from tnuos.readers.read import read_source
from tnuos.schemas.errors import TnuosError

from support import reference

CLEAN = "bmu_id,settlement_date,settlement_period,metered_mwh\nÅ-1,2023-01-02,1,1234.5\n"
DAY = "MPAN,Date," + ",".join(f"{(n + 1) // 2:02}:{(n + 1) % 2 * 30:02}" for n in range(48))
P114 = "Settlement Date,Settlement Run Type,Settlement Period,Import/Export Indicator"
# Each file, and the key and reading of the first row that it must give.
LAYOUTS = {
    "B1610 CSV": ("BmUnit,HalfHourEndTime,Quantity\nT_A,08/01/2026 00:30:00,-1.5", ("T_A", date(2026, 8, 1), 3, -1.5)),
    "B1610 envelope": (
        '{"data": [{"bmUnit": "T_A", "settlementDate": "2026-08-01", "settlementPeriod": 3, "quantity": 2}]}',
        ("T_A", date(2026, 8, 1), 3, 2),
    ),
    "a quantity and its unit": (
        "bmu_id,settlement_date,settlement_period,quantity,unit\nB,2026-02-03,1,5,kWh",
        ("B", date(2026, 2, 3), 1, 0.005),
    ),
    "legacy B1610": (
        "*Actual Generation Output (B1610)\n*Type,BM Unit ID,Settlement Date,SP,Quantity (MW)\n"
        "x,T_A,2020-01-01,1,0.148\n<EOF>",
        ("T_A", date(2020, 1, 1), 1, 0.074),
    ),
    "ABV": (f"BM Unit Id,{P114},Meter Volume\nT_A,20230101,SF,1,I,3", ("T_A", date(2023, 1, 1), 1, -3)),
    "ABV with no run": (
        "BM Unit Id,Settlement Date,Settlement Period,Import/Export Indicator,Meter Volume\nT_A,20230101,1,I,3",
        ("T_A", date(2023, 1, 1), 1, -3, None),
    ),
    "AGV": (f"GSP Group Id,{P114},GSP Group Take Volume\n_A,20230101,SF,1,I,3", ("_A", date(2023, 1, 1), 1, 3)),
    "GP9": (f"GSP Id,GSP Group Id,{P114},Meter Volume\nG,_A,20230101,SF,1,E,3", ("G", "_A", date(2023, 1, 1), 1, 3)),
    "I029": (
        "AAA|C0291002|\nAGV|_A|20230101|SF|1|20230201|\nAGP|1|F|E|4|\nZZZ|4|1|\n",
        ("_A", date(2023, 1, 1), 1, -4),
    ),
    "I042": (
        "AAA|C0421002|\nABV|T_A|20230101|SF|1|20230201|\nABP|1|F|4|E|\nZZZ|4|1|\n",
        ("T_A", date(2023, 1, 1), 1, 4),
    ),
    "forecast rows": (
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,FORECAST_ACTUAL_INDICATOR\n01-Jan-23,2,0,F\n01-Jan-23,1,9,A",
        (date(2023, 1, 1), 1, 9),
    ),
    "UTC times": ("bmu_id,start_time,metered_mwh\nA,2021-03-31 23:00 UTC,1", ("A", date(2021, 4, 1), 1, 1)),
    "the second 01:00": ("bmu_id,start_time,metered_mwh\nA,2020-10-25T01:00+00:00,1", ("A", date(2020, 10, 25), 5, 1)),
    "the first 01:00": ("bmu_id,start_time,metered_mwh\nA,2020-10-25T01:00+01:00,1", ("A", date(2020, 10, 25), 3, 1)),
    "a GMT day in summer": (
        f"kWh (GMT)\n{DAY}\n007,01/07/2026," + ",".join(["500"] * 48),
        ("007", "_C", "hh", True, date(2026, 7, 1), 3, 0.5),
    ),
    "an export with our headings": (
        "party_id,settlement_date,settlement_period,kWh\nS,2026-07-01,1,250",
        ("S", "_C", "hh", True, date(2026, 7, 1), 1, 0.25),
    ),
    "a long export": (
        "Site,Date,End time (local),Import kWh\nS,01/07/2026,00:30,250",
        ("S", "_C", "hh", True, date(2026, 7, 1), 1, 0.25),
    ),
    "PHYBMDATA": ("HDR,PHYSICAL BM DATA,20220319,27\nPN,T_A,27,20220319130000,1,20220319133000,2\nFTR,1\n", ("T_A",)),
}


def read(content, name="file.csv", **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        sources, _ = find_sources([path], Path(folder))
        return [
            row
            for one in sources
            for batch in read_source(one, ReadOptions(**options))
            for row in batch.rows.drop("_row").rows()
        ]


def zipped(name, content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def excel(*rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text, expected):
    assert read(text, zone="London")[0][: len(expected)] == expected


UNTIDY = {
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{
        day: CLEAN.replace("2023-01-02", day)
        for day in ("02-Jan-23", "02-JAN-2023", "02/01/2023", "20230102", "44928", "2 January 2023")
    },
    "semicolons": CLEAN.replace(",", ";").replace("1234.5", "1.234,5"),
    "totals": CLEAN + "Total,,1,1234.5\n",
    "a row of units": CLEAN.replace("mwh\n", "mwh\n,,-,[MWh]\n"),
    "units in cells": CLEAN.replace("1234.5", "1234.5 MWh"),
    "a code fence": f"```csv\n{CLEAN}```\n",
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "title and gaps": "My export\r\n\r\n" + CLEAN.upper().replace("_", " ").replace("\n", "\r\n,,,\r\n"),
    "other order": "note\tmetered_mwh\tsettlement_period\tsettlement_date\tbmu_id\nx\t 1234.5 \t1.0\t2023-01-02\t Å-1",
    "excel": excel(["Title"], [], CLEAN.split()[0].split(","), ["Å-1", date(2023, 1, 2), 1, 1234.5]),
    "nested archives": zipped("../../outside.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)),
}


@pytest.mark.parametrize("content", UNTIDY.values(), ids=UNTIDY)
def test_untidy_files_read_as_clean_ones(content):
    assert read(content) == [("Å-1", date(2023, 1, 2), 1, 1234.5, None, False)]


@pytest.mark.parametrize("written", ['"1,200,012,345,678"', "1.200.012.345.678", "1200012345678.0", "1200012345678.00"])
def test_a_long_id_that_was_formatted_as_a_number(written):
    assert read(f"meter_id,party_id\n{written},1.0")[0][:2] == ("1200012345678", "1.0")


def test_a_row_of_units_is_believed_and_one_that_contradicts_a_heading_is_refused():
    day = DAY + ",Total\n,," + "kW," * 48 + "kWh\nM,15/01/2026," + "500," * 48 + "12000"
    assert read(day, zone="1", clock="gmt")[0][6] == 0.25
    assert read("station_id,effective_from,TEC\n,,kW\nS,2026-04-01,500", column=["tec_mw=TEC"])[0][2] == 0.5
    for wrong in (CLEAN.replace("mwh\n", "mwh\n,,,kWh\n"), CLEAN.replace("1234.5", "1234.5 kWh")):
        with pytest.raises(TnuosError, match=r"column metered_mwh: (with row 2|.1234.5 kWh)"):
            read(wrong)


def test_a_row_of_units_may_give_the_clock_and_the_order_of_a_date_and_tell_headings_apart():
    text = "Date,Start time,Import,Import\nmm/dd/yyyy,hh:mm GMT,kVArh,kW\n07/01/2026,00:00,9,500\n,Total,9,500"
    assert [row[4:7] for row in read(text, zone="1", party="P")] == [(date(2026, 7, 1), 3, 0.25)]


def test_a_unit_in_a_number_format():
    def sheet(heading, number_format):
        book, buffer = openpyxl.Workbook(), io.BytesIO()
        book.active.append([None, "station_id", "effective_from", heading])
        book.active.append([None, "S", date(2026, 4, 1), 50_000])
        book.active["D2"].number_format = number_format
        book.save(buffer)
        return buffer.getvalue()

    assert read(sheet("TEC", '#,##0" kW"'), column=["tec_mw=TEC"])[0][2] == 50
    assert read(sheet("TEC (kW)", '0.0," MW"'), column=["tec_mw=TEC (kW)"])[0][2] == 50  # Shown in thousands.
    assert read(sheet("TEC", '#,##0.0, "MW"'), column=["tec_mw=TEC"])[0][2] == 50
    with pytest.raises(TnuosError, match="number format, it is in kw and mw"):
        read(sheet("tec_mw", r"0\ \k\W"))


def invoice(heading, number_format, title=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in ([title], ["payer_id", "month", heading], ["S", date(2026, 4, 1), 2]):
        book.active.append(row)
    book.active["C3"].number_format = number_format
    book.save(buffer)
    return read(buffer.getvalue(), column=[f"billed_gbp={heading}"])


@pytest.mark.parametrize(
    ("heading", "number_format", "gbp"),
    [
        ("Paid (£ million)", "General", 2e6),
        ("Paid GBPm", "General", 2e6),
        ("Paid, £bn", "General", 2e9),
        ("Paid", '"£"0.0"k"', 2e3),
        ("Paid", '"£"#,##0,"k"', 2),  # It shows £0k.
        ("Paid", '"£"0.000,"m"', 2e3),  # It shows £0.002m.
        ("Paid", '0.0" million"', 2e6),
        ("Paid", '"£"#,##0.00', 2),
    ],
)
def test_thousands_and_millions_of_pounds(heading, number_format, gbp):
    assert invoice(heading, number_format)[0][3] == pytest.approx(gbp)


@pytest.mark.parametrize(
    ("heading", "number_format", "title"),
    [("Paid (£m)", '£0.0,,"m"', None), ("Paid (£k)", "#,##0,", None), ("Paid", "General", "All figures in £ million")],
)
def test_a_scale_that_is_in_doubt_is_refused(heading, number_format, title):
    with pytest.raises(TnuosError, match="its unit in its heading"):
        invoice(heading, number_format, title)


def test_a_parameter_in_millions_is_refused():
    text = "charging_year,name,Value (£m)\n2026/27,total_revenue_gbp,8000"
    with pytest.raises(TnuosError, match="Multiply"):
        read(text, table="parameters", column=["value=Value (£m)"])


def test_a_total_that_adds_up_is_no_unit():
    curve = "bmu_id,deload_mw,primary_mw,secondary_mw,high_mw\nA,10,1,2,3\nA,20,4,5,6\nTotal,"
    assert [len(read(curve + last)) for last in ("30,5,7,9", "40,6,8,1")] == [2, 3]


def test_parquet_with_the_types_that_pandas_writes():
    buffer = io.BytesIO()
    columns = {"bmu_id": [7.0], "settlement_date": [datetime(2023, 1, 2)], "settlement_period": [1.0]}
    pl.DataFrame(columns).with_columns(metered_mwh=pl.lit(0.1, pl.Float32)).write_parquet(buffer)
    assert read(buffer.getvalue()) == [("7", date(2023, 1, 2), 1, 0.1, None, False)]


def test_limits_and_cut_off_files(monkeypatch):
    nested = CLEAN.encode()
    for _ in range(limits.ARCHIVE_NESTING + 1):
        nested = gzip.compress(nested)
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 10**6)
    for content, said in (
        (nested, "nested past the limit"),
        (zipped("metered.csv", b"0" * 10**7), "unpacks to more than the limit"),
        (CLEAN + "x" * 3 * 10**6, "longer than the limit"),
        (LAYOUTS["I029"][0].replace("ZZZ|4", "ZZZ|5"), "cut off"),
        (LAYOUTS["B1610 envelope"][0][:-2], "cut off"),
        (gzip.compress(CLEAN.encode())[:-9], "cut off"),
        (CLEAN + "Å-1,2023-01-02,2", "cut off"),
    ):
        with pytest.raises(TnuosError, match=said):
            read(content)


SEEDS = [
    content if isinstance(content, bytes) else content.encode()
    for content in (
        *(text for text, _ in LAYOUTS.values()),
        *(content for name, content in UNTIDY.items() if name != "excel"),
    )
]
EDIT = st.tuples(
    st.floats(0, 1),
    st.integers(0, 12),
    st.binary(max_size=2) | st.text('0123456789,;|"\n-:./{}[] TZe', max_size=4).map(str.encode),
)


@settings(max_examples=400)
@given(st.sampled_from(SEEDS), st.lists(EDIT, min_size=1, max_size=3))
def test_mutated_files_give_rows_or_a_clear_error(content, edits):
    for where, removed, added in edits:
        at = int(where * len(content))
        content = content[:at] + added + content[at + removed :]
    with contextlib.suppress(TnuosError):
        assert all(cell == cell for row in read(content, zone="1") for cell in row)  # No NaN gets in.


def test_a_template_loads_once_filled_in(analyst):
    path = analyst.folder / "tec.xlsx"
    analyst("template", "tec", "--out", path)
    book = openpyxl.load_workbook(path)
    book.active.append(["S", date(2026, 4, 1), 12.3456789012])
    book.save(path)
    analyst("ingest", path)
    assert analyst.rows("SELECT * EXCLUDE (assumed, source) FROM tec") == [
        ("S", "2026-04-01", 12.3456789012, None, "tec")
    ]
    assert "already exists" in analyst("template", "tec", "--out", path, expect=2).err


def total(path, column, keep=lambda row: True):
    with path.open(encoding="utf-8-sig") as file:
        return sum(float(row[column]) for row in csv.DictReader(file) if keep(row))


def test_real_historic_demand(analyst):
    analyst("ingest", reference("neso_demand"))
    assert analyst.value("SELECT count(*) FROM system_demand WHERE year(settlement_date) <= 2025") == 298_032
    assert analyst.value("SELECT sum(demand_mw) FROM system_demand") == sum(
        total(path, "ND") for path in reference("neso_demand").iterdir()
    )
    analyst.store = analyst.folder / "other"
    analyst("ingest", reference("neso_demand_other"))
    actual = sum(
        total(path, "ND", lambda row: row.get("FORECAST_ACTUAL_INDICATOR") != "F")
        for path in reference("neso_demand_other").iterdir()
    )
    assert analyst.value("SELECT sum(demand_mw) FROM system_demand") == actual


def test_real_elexon_files(analyst):
    folder = reference("elexon")
    analyst("ingest", folder)
    metered = total(next(folder.glob("S0142*")), "BM Unit Metered Volume") + total(
        folder / "b1610_saved_as.csv", "quantity"
    )
    assert analyst.value("SELECT sum(metered_mwh) FROM metered") == pytest.approx(metered)
    lines = [
        line.split(",") for line in next(folder.glob("Physical*")).read_text().splitlines() if line.startswith("PN,")
    ]
    mwh = sum((float(one[4]) + float(one[6])) / 2 * (int(one[5][10:12]) - int(one[3][10:12])) / 60 for one in lines)
    assert analyst.value("SELECT sum(fpn_mwh) FROM fpn WHERE settlement_date = '2022-03-19'") == pytest.approx(mwh)
    draft = {
        row["bmu_id"]: row["technology"]
        for row in csv.DictReader(io.StringIO(analyst("template", "units", "--draft").out))
    }
    assert (draft["T_DRAXX-1"], draft["T_ABRBO-1"], draft["E_ABERDARE"]) == ("biomass", "", "")


def test_a_real_site_meter(analyst):
    path = reference("site_meters", "campus_day_by_48.xlsx")
    analyst("ingest", path, "--party", "CAMPUS", "--zone", "2", "--voltage", "hv", "--capacity-kva", "1500")
    kwh = sum(
        sum(row[6:54])
        for row in openpyxl.load_workbook(path, data_only=True).active.iter_rows(min_row=2, values_only=True)
    )
    assert analyst.value("SELECT sum(import_mwh) FROM gsp_demand WHERE party_id = 'CAMPUS'") == pytest.approx(
        kwh / 1000
    )
    analyst("run", "--year", "2026/27")
    assert analyst.rows("SELECT band, residual_gbp FROM residual_charges") == [("HV3", round(365 * 185.418505, 2))]


def test_a_missing_column_called_id_is_named():
    with pytest.raises(TnuosError, match="missing column"):
        read("file,note\na,b", table="published_figures")
