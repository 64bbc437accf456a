"""Synthetic files of awkward kinds. Each holds one day of 48 readings, 10 to 57 kWh, which add up to 1,608 kWh."""

import json
import shlex
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from itertools import accumulate

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tnuos

KWH = [10 + n * 7 % 48 for n in range(48)]
WHOLE, MPAN = 1608, "1200000000001"
STARTS = [datetime(2025, 7, 15) + timedelta(minutes=30 * n) for n in range(49)]
TIMES = ",".join(f"{start:%H:%M}" for start in STARTS[:48])
DAY = ",".join(map(str, KWH))
ZONE, GMT, LOCAL = ("--zone", "C"), ("--clock", "gmt"), ("--clock", "local")
UNSAID = (*ZONE, *GMT, "--party", "SHOP", "--unit", "kwh")


def long(heading, form, values=KWH):
    return "\n".join([heading, *(form.format(*row) for row in zip(STARTS, values, range(1, 50), strict=False))])


def load(analyst, content, *options, expect=0):
    path = analyst.folder / "readings"
    if isinstance(content, str):
        path.write_text(content + "\n")
    else:
        pq.write_table(pa.table(content), path)
    return analyst("ingest", path, *options, expect=expect).err


def stored(analyst):
    """The periods, kWh and first period of 15 July. A day on GMT starts at period 3 in summer."""
    first = "min(settlement_period) FILTER (settlement_date = '2025-07-15')"
    return analyst.rows(f"SELECT count(*), round(1000 * sum(import_mwh), 6), {first} FROM gsp_demand")[0]


def labelled(words):
    return f"MPAN,Date,{','.join(f'{words} {time}' for time in TIMES.split(','))}\n{MPAN},15/07/2025,{DAY}"


ROWS = f"MPAN,Date,Type,Units,{TIMES}\n{MPAN},15/07/2025,Electricity,kWh,{DAY}\n"
JUST_OFF = [start - timedelta(milliseconds=2 * (n % 2)) + timedelta(seconds=n % 3) for n, start in enumerate(STARTS)]
SINCE_1970 = [1000 * int(start.replace(tzinfo=UTC).timestamp()) for start in STARTS]
FILES = {
    "gas rows": (ROWS + f"9000000001,15/07/2025,Gas,kWh,{DAY}", GMT, 3),
    "lag and lead": (ROWS + "\n".join(f"{MPAN},15/07/2025,Electricity,{one},{DAY}" for one in ("LAG", "LEAD")), GMT, 3),
    "generator house": (labelled("Generator House Import kWh"), GMT, 3),
    "west wing": (labelled("West Wing kWh"), GMT, 3),
    "camel case": (
        long("MPANCore,UTCSettlementDate,SettlementPeriod,UTCPeriodConsumptionValue", MPAN + ",{0:%F},{2},{1}"),
        ("--unit", "kwh"),
        3,
    ),
    "footer": (ROWS + '\n"Time Zone: (UTC+00:00) Dublin, London (With Daylight Saving)"', (), 1),
    "times since 1970": (
        json.dumps([{"MPAN": MPAN, "Start": at, "kWh": kwh} for at, kwh in zip(SINCE_1970, KWH, strict=False)]),
        LOCAL,
        1,
    ),
    "decimal id": ({"MPAN": [Decimal(f"{MPAN}.000000000")] * 48, "Start": STARTS[:48], "kWh": KWH}, GMT, 3),
    "duration": (
        {"MPAN": [MPAN] * 48, "Date": [date(2025, 7, 15)] * 48, "kWh": KWH}
        | {"Start time": [start - STARTS[0] for start in STARTS[:48]]},
        LOCAL,
        1,
    ),
    "just off": ({"MPAN": [MPAN] * 48, "Start (local)": JUST_OFF[:48], "kWh": KWH}, (), 1),
    "stray row": (long("MPAN,Start,kWh", MPAN + ",{},{}") + f"\n{MPAN},2025-07-15 15:13:37,Null", GMT, 3),
    "unnamed index": (long(",MPAN,kWh", "{}+01:00," + MPAN + ",{}"), (), 1),
    "watt hours": (long("MPAN,Start,Value", MPAN + ",{},{}000"), (*GMT, "--unit", "wh"), 3),
    "named channel": (long("MPAN,Start,Imp/Exp kWh", MPAN + ",{},{}"), (*GMT, "--column", "import=Imp/Exp kWh"), 3),
}


@pytest.mark.parametrize(("content", "options", "first"), FILES.values(), ids=FILES)
def test_it_loads(analyst, content, options, first):
    load(analyst, content, *ZONE, *options)
    assert stored(analyst) == (48, WHOLE, first)
    assert analyst.rows("SELECT DISTINCT party_id, estimated FROM gsp_demand") == [(MPAN, False)]


def test_a_gas_meter_gives_nothing(analyst):
    assert "not electricity" in load(
        analyst, f"MPRN,Date,{TIMES}\n9000000001,15/07/2025,{DAY}", *UNSAID[:-2], "--unit", "kwh"
    )
    assert stored(analyst)[0] == 0


def test_a_heading_that_says_two_things_is_refused(analyst):
    assert "more than one kind" in load(analyst, labelled("Import/Export kWh"), *ZONE, *GMT, expect=2)


def test_an_error_code_or_a_zero_of_unknown_quality_is_a_missing_period(analyst):
    values = ["4294967.295,Actual", "0,Unknown", "12,Estimated", *(f"{kwh},Actual" for kwh in KWH[3:])]
    assert "error code" in load(analyst, long("MPAN,Start (UTC),kWh,Data Quality", MPAN + ",{},{}", values), *ZONE)
    assert stored(analyst)[:2] == (46, WHOLE - sum(KWH[:3]) + 12)
    assert analyst.value("SELECT import_mwh FROM gsp_demand WHERE estimated") == 0.012


def test_a_block_of_flags_marks_its_readings(analyst):
    heading, row = labelled("kWh").split("\n")
    flags = ",".join(f"Flag {time}" for time in TIMES.split(","))
    load(analyst, f"{heading},{flags}\n{row},E{',A' * 47}", *ZONE, *GMT)
    assert analyst.rows("SELECT settlement_period FROM gsp_demand WHERE estimated") == [(3,)]


def test_readings_that_contradict_their_own_total_are_estimates(analyst):
    rows = f"MPAN,Date (UTC),Total kWh,{TIMES}\n{MPAN},15/07/2025,{WHOLE / 2},{DAY}\n{MPAN},16/07/2025,{WHOLE},{DAY}"
    assert "row 2 do not add up to column Total kWh" in load(analyst, rows, *ZONE)
    assert analyst.value("SELECT count(*) FROM gsp_demand WHERE estimated") == 48


def totals(start):
    return list(accumulate(KWH, initial=start))


@pytest.mark.parametrize(
    ("readings", "lost"),
    [
        ([total % 1_000_000 for total in totals(999_500)], []),
        ([0 if n == 20 else total for n, total in enumerate(totals(500_000))], [19, 20]),
        ([total - 500_000 * (n >= 20) for n, total in enumerate(totals(500_000))], [19]),
        ([totals(500_000)[20] if 20 < n < 24 else total for n, total in enumerate(totals(500_000))], [20, 21, 22, 23]),
    ],
    ids=["rolls over", "drops to zero", "is reset", "sticks"],
)
def test_a_running_total_that(analyst, readings, lost):
    content = long("Time stamp,Value", "{},{}", readings)
    assert "--readings" in load(analyst, content, *UNSAID, "--stamp", "end", expect=2)
    load(analyst, content, *UNSAID, "--readings", "cumulative")
    assert stored(analyst)[:2] == (48 - len(lost), WHOLE - sum(KWH[n] for n in lost))


def test_one_refusal_asks_for_everything(analyst):
    told = load(analyst, long("Time,Value", "{},{}"), expect=2)
    assert all(option in told for option in ("--party", "--id", "--unit", "--clock", "--zone"))


METERED = """SELECT bmu_id, sum(metered_mwh), min(settlement_period) FILTER (settlement_date = '2025-07-15')
FROM metered GROUP BY 1"""


def test_a_utc_date_in_a_table_of_ours(analyst):
    load(analyst, long("BMU,Date (UTC),Period,metered_mwh", "T_X-1,{0:%F},{2},{1}"))
    assert analyst.rows(METERED) == [("T_X-1", WHOLE, 3)]


def test_one_unit_with_no_id_and_a_column_for_each_unit(analyst):
    load(analyst, long("timestamp,mwh", "{}+01:00,{}"), "--as", "metered", "--id", "T_X-1")
    wide = long("local_datetime,T_A-1,T_B-1", "{}+01:00,{},100")
    assert "--as metered --id" in load(analyst, wide, expect=2)
    assert "--unit" in load(analyst, wide, "--as", "metered", "--id", "T_B-1", expect=2)
    load(analyst, wide, "--as", "metered", "--id", "T_B-1", "--unit", "mw")
    assert sorted(analyst.rows(METERED)) == [("T_B-1", 2400, 1), ("T_X-1", WHOLE, 1)]


def test_headings_of_other_tables(analyst):
    load(analyst, "Publication,Year_FY,Published_Date,TDR Band,TDR Tariff\nFinal,2033,2032-01-30,HV1,150.5")
    assert analyst.value("SELECT tariff FROM published_residual_tariffs WHERE charging_year = '2032/33'") == 150.5
    levels = "timeFrom,timeTo,levelFrom,levelTo,soFlag,unit{}\n2025-07-15T09:00Z,2025-07-15T10:00Z,10,10,true,X-1{}"
    for options in ((), ("--as", "pn_segments")):
        assert "--as acceptance_segments" in load(analyst, levels.format("", ""), *options, expect=2)
    load(analyst, levels.format(",bidOfferAcceptanceNumber", ",7"))
    assert analyst.value("SELECT acceptance_number FROM acceptance_segments") == 7


def test_a_column_that_only_later_json_records_have_is_read(analyst):
    row = {"party_id": "A", "gsp_group": "_C", "demand_class": "hh", "settlement_period": 1, "import_mwh": 1}
    rows = [row | {"settlement_date": str(date(2020, 1, 1) + timedelta(n))} for n in range(1200)]
    load(analyst, json.dumps([*rows[:-1], rows[-1] | {"export_mwh": 5}]))
    assert analyst.value("SELECT sum(export_mwh) FROM gsp_demand") == 5


SHAPES = {
    "pairs": (
        json.dumps({"data": [[at // 1000, kwh] for at, kwh in zip(SINCE_1970, KWH, strict=False)]}),
        "SELECT to_timestamp(pair[1]) AS start, pair[2] AS kwh FROM (SELECT unnest(data) AS pair FROM ({}))",
    ),
    "nested": (
        json.dumps({"devices": [{"values": [{"t": str(t), "v": v} for t, v in zip(STARTS, KWH, strict=False)]}]}),
        "SELECT one.t AS start, one.v AS kwh FROM (SELECT unnest(devices[1].values) AS one FROM ({}))",
    ),
    "two header rows": (
        f",Settlement Period,{','.join(map(str, range(1, 49)))}\nMPAN,Date,{TIMES}\n{MPAN},2025-07-15,{DAY}",
        "SELECT #2 AS date, COLUMNS('^[0-9]+$') FROM ({}) OFFSET 1",
    ),
    "no header": (
        f"{MPAN},15/07/25,{DAY}",
        "SELECT column01 AS date, right(name, 2)::INT - 1 AS period, value FROM "
        "(UNPIVOT (FROM read_csv('{path}', header = false, all_varchar = true)) ON * EXCLUDE (column00, column01))",
    ),
    "date spelling": (
        long("Time stamp,Value", '"{} +0H, GMT",{}'),
        'SELECT left("Time stamp", 19) AS start, Value FROM ({})',
    ),
}


@pytest.mark.parametrize(("content", "query"), SHAPES.values(), ids=SHAPES)
def test_a_refusal_offers_a_query_that_can_be_built_on(analyst, content, query):
    (offered,) = [line for line in load(analyst, content, *UNSAID, expect=2).splitlines() if "ingest --query" in line]
    query = query.format(shlex.split(offered)[3], path=analyst.folder / "readings")
    analyst("ingest", "--query", query, "--as", "gsp_demand", *UNSAID)
    assert stored(analyst) == (48, WHOLE, 3)
    assert analyst.value("SELECT file FROM ingested_files").startswith("the query (SELECT")


FRAME = pl.DataFrame({"settlement_period": range(1, 49), "metered_mwh": KWH}).with_columns(
    bmu_id=pl.lit("T_X-1"), settlement_date=date(2025, 7, 15)
)


def indexed():
    import pandas as pd

    return FRAME.drop("settlement_period").to_pandas().set_index(pd.RangeIndex(1, 49, name="settlement_period"))


@pytest.mark.parametrize("make", [FRAME.clone, FRAME.lazy, FRAME.to_arrow, indexed, lambda: duckdb.from_arrow(FRAME)])
def test_a_data_frame(analyst, make):
    assert tnuos.ingest(make(), table="metered", store=analyst.store)["file"].to_list() == ["data frame 1"]
    assert analyst.rows(METERED) == [("T_X-1", WHOLE, 1)]


def test_queries_and_frames_are_checked_like_files(analyst):
    with pytest.raises(tnuos.InputError, match="data frame 1, row 48, column settlement_period"):
        tnuos.ingest(FRAME.with_columns(pl.col("settlement_period") + 1), table="metered", store=analyst.store)
    with pytest.raises(tnuos.InputError, match="is a dict"):
        tnuos.ingest({"a": 1}, store=analyst.store)
    told = analyst("ingest", "--query", "SELECT 'S' AS station_id, 99 AS generation_zone", "--as", "stations", expect=2)
    assert "row 1, column generation_zone" in told.err
    assert "--query failed" in analyst("ingest", "--query", "SELEC 1", expect=2).err
    assert "give --query" in analyst("ingest", expect=2).err


@pytest.mark.parametrize(
    ("heading", "first", "others", "estimates"),
    [
        ("Actual", "N", "Y", 1),
        ("IsActual", "false", "true", 1),
        ("Substituted", "1", "0", 1),
        ("Not Estimated", "N", "Y", 1),
        ("Data Source", "Estimated", "Meter", 1),
        ("Est", "*", "", 1),
        ("Read Type", "E", "Not estimated", 1),
        ("Energisation Status", "E", "E", 0),
        ("Supplier", "British Gas", "British Gas", 0),
        ("Category", "Water", "Water", 0),
    ],
)
def test_a_column_marks_estimates_or_leaves_the_readings_alone(analyst, heading, first, others, estimates):
    values = [f"{kwh},{others if place else first}" for place, kwh in enumerate(KWH)]
    load(analyst, long(f"MPAN,Start (UTC),Import kWh,{heading}", MPAN + ",{},{}", values), *ZONE)
    assert stored(analyst) == (48, WHOLE, 3)
    assert analyst.value("SELECT count(*) FROM gsp_demand WHERE estimated AND settlement_period = 3") == estimates
    assert analyst.value("SELECT count(*) FROM gsp_demand WHERE estimated") == estimates


@pytest.mark.parametrize(
    ("title", "periods"),
    [("Fuel: Gas", 0), ("MPRN: 1234567890", 0), ("Gas consumption report", 0), ("British Gas half-hourly data", 48)],
)
def test_a_title_may_name_another_fuel(analyst, title, periods):
    told = load(analyst, long(f"{title}\n\nStart (UTC),kWh", "{},{}"), *ZONE, "--party", "SHOP")
    assert stored(analyst)[0] == periods and ("not electricity" in told) == (not periods)


def test_a_refusal_never_advises_one_channel_for_the_net_or_a_time_for_a_reading(analyst):
    both = long("Start,Export MWh,Import MWh", "{},{},1")
    assert "metered_mwh=HEADING" in load(analyst, both, "--as", "metered", "--id", "T_A-1", expect=2)
    exports = long("party_id,gsp_group,demand_class,start,export_mwh", "A,_C,hh,{},{}")
    assert "import_mwh=HEADING" in load(analyst, exports, "--as", "gsp_demand", expect=2)


def test_any_column_can_be_named_as_the_estimates(analyst):
    values = [f"{kwh},{place == 0}" for place, kwh in enumerate(KWH)]
    load(analyst, long("MPAN,Start (UTC),kWh,Q", MPAN + ",{},{}", values), *ZONE, "--column", "estimated=Q")
    assert analyst.rows("SELECT settlement_period FROM gsp_demand WHERE estimated") == [(3,)]
