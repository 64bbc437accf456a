"""What a meter's reading is: its channel, unit, interval and stamp. Every file is synthetic."""

from datetime import datetime, timedelta

import pytest

KWH = "SELECT party_id, round(sum(import_mwh) * 1000, 6), round(sum(export_mwh) * 1000, 6) FROM gsp_demand "
KWH += "GROUP BY 1 ORDER BY 1"
PERIODS = "SELECT settlement_period, round(import_mwh * 1000, 6) FROM gsp_demand WHERE import_mwh > 0 ORDER BY 1"
MIDNIGHT = datetime(2026, 1, 15)
GMT_KWH = ("--clock", "gmt", "--unit", "kwh")


def times(form, first=0, count=48, minutes=30):
    return [f"{MIDNIGHT + timedelta(minutes=minutes * n):{form}}" for n in range(first, first + count)]


def numbered(form, count=48):
    return [form.format(n) for n in range(1, count + 1)]


def long(header, stamps, values):
    return "\n".join([header, *(f"M,{stamp},{value}" for stamp, value in zip(stamps, values, strict=False))])


def load(analyst, text, *options, expect=0):
    return analyst.ingest("--zone", "14", *options, meter=text, expect=expect).err


WIDE = {
    "numbers": numbered("HH{}"),
    "words": numbered("Consumption(KWh) HH{}"),
    "underscores": numbered("interval_{}"),
    "am and pm": times("%I:%M %p"),
    "brackets": times("[%H:%M]", 1),
    "letter": times("H%H%M"),
    "bare": [str(int(one)) for one in times("%H%M", 1, 47)] + ["2400"],
    "ranges": [f"{one} - {two}" for one, two in zip(times("%H:%M"), times("%H:%M", 1), strict=True)],
}


@pytest.mark.parametrize("headings", WIDE.values(), ids=WIDE)
def test_wide_headings(analyst, headings):
    cells = ["7" if period == 35 else "0" for period in range(1, 49)]
    load(analyst, f"MPAN,Date,{','.join(headings)}\nM,15/01/2026,{','.join(cells)}", *GMT_KWH)
    assert analyst.rows(PERIODS) == [(35, 7)]


def test_flags_dashes_and_a_footer(analyst):
    headings = ",".join(numbered("HH{}", 50))
    text = f"MPAN,Date,{headings},Total,{headings}\nM,15/01/2026{',2' * 47},n/a,-,-,94{',A' * 50}"
    text += "\n\nTimes are UK local time"
    said = load(analyst, text, "--unit", "kwh")
    assert analyst.rows(KWH) == [("M", 94, 0)]
    assert "footer" in said


def test_columns_for_the_repeated_hour_are_named(analyst):
    text = f"Meter Reference,Date,{','.join(times('%H:%M', 1))},DST +0:30,DST +1:00\nM,26/10/2025{',2' * 50}"
    said = analyst.ingest("--zone", "14", "--clock", "local", "--unit", "kwh", meter=text)
    assert "DST +0:30, DST +1:00" in said.out


def test_export_is_not_billed_as_import_and_reactive_rows_are_counted(analyst):
    days = ("2026-11-20", "2026-12-10", "2027-01-12")
    channels = (("1", "AI", 10), ("1", "RI", 3), ("2", "AE", 50))
    rows = [f"{meter},{day},{channel}{f',{kwh}' * 48}" for day in days for meter, channel, kwh in channels]
    said = load(analyst, "\n".join([f"MPAN,Date,Type,{','.join(numbered('P{}'))}", *rows]), *GMT_KWH)
    assert "3 rows left out: they are reactive" in said
    assert analyst.rows(KWH) == [("1", 1440, 0), ("2", 0, 7200)]
    triads = "charging_year,settlement_date,settlement_period\n" + "\n".join(f"2026/27,{day},35" for day in days)
    analyst.ingest(published_triads=triads)
    analyst("run", "--year", "2026/27")
    # Zone 14: 20 kW at £14.130209, and 100 kW paid at £17.2736.
    assert analyst.rows("SELECT known_gbp FROM bills ORDER BY payer_id") == [(282.60,), (-1727.36,)]


@pytest.mark.parametrize(
    "text",
    [
        "MPAN,Start,Direction,Value,UOM\nM,{0},Import,2,kWh\nM,{0},Export,3,kWh\nM,{0},Import,9,kVArh",
        "MPAN,Start,Import kWh,Export MWh,Reactive import kVArh\nM,{0},2,0.003,9",
        "MPAN,Start,Flag,kWh\nM,{0},I,2\nM,{0},E,3",
    ],
)
def test_channels_side_by_side(analyst, text):
    load(analyst, text.format("2026-01-15T00:00Z"))
    assert analyst.rows(KWH) == [("M", 2, 3)]


def test_a_register_is_refused_until_it_is_called_one(analyst):
    text = long("MPAN,Time stamp,kWh", times("%F %R", count=49)[::-1], range(5096, 4999, -2))
    assert "only rise" in load(analyst, text, expect=2)
    load(analyst, text, "--readings", "cumulative")
    assert analyst.rows(PERIODS) == [(period, 2) for period in range(1, 49)]


def test_hours_are_refused_or_split_and_quarters_add_up(analyst):
    hourly = long("MPAN,Start,kWh", times("%F %R", count=24, minutes=60), [100] * 24)
    assert "hourly" in load(analyst, hourly, expect=2)
    stated = "MPAN,interval_start,interval_end,kWh\nM,2026-01-15T00:00Z,2026-01-15T01:00Z,100"
    assert "hourly" in load(analyst, stated, "--interval", "30", expect=2)
    assert "estimates" in load(analyst, hourly, "--interval", "60")
    assert analyst.rows(PERIODS) == [(period, 50) for period in range(1, 49)]
    load(analyst, long("MPAN,Start,kW", times("%F %R", count=96, minutes=15), [4, 8] * 48))
    assert analyst.rows(PERIODS) == [(period, 3) for period in range(1, 49)]


def test_the_first_and_last_times_show_the_stamp_or_the_file_is_refused(analyst):
    load(analyst, long("MPAN,DateTime,kWh", times("%d/%m/%Y %R", 19, 29), [0] * 15 + [7] + [0] * 13))
    assert analyst.rows(PERIODS) == [(35, 7)]
    assert "--stamp" in load(analyst, long("MPAN,DateTime,kWh", times("%F %R", 1, 47), [1] * 47), expect=2)
    assert "--stamp end was not used" in load(
        analyst, "MPAN,Start,kWh\nM,2026-01-15 00:30,1", "--stamp", "end", expect=2
    )


@pytest.mark.parametrize(
    ("day", "stamps"),
    [
        ("2025-10-26", "00:30 01:00 01:30 01:00 01:30 02:00 02:30"),
        ("2025-10-26", "00:30 01:00 01:30 02:00 01:30 02:00 02:30"),
        ("2026-03-29", "00:30 02:00 02:30"),
        ("2026-03-29", "00:30 01:00 02:30"),
    ],
)
def test_local_end_stamps_as_the_clocks_change(analyst, day, stamps):
    text = long("MPAN,timestamp,kWh", [f"{day} {one}" for one in stamps.split()], range(1, 8))
    load(analyst, text, "--clock", "local-ordered", "--stamp", "end")
    assert analyst.rows(PERIODS) == [(n, n) for n in range(1, len(stamps.split()) + 1)]


def test_meters_that_run_side_by_side_are_stored_apart_and_listed_as_one_site(analyst):
    text = "Site,MPR,ReadDatetime,kWh\nDepot,1,15 Jan 2026 00:30:00,2\nDepot,2,15 Jan 2026 00:30:00,3"
    load(analyst, text)
    assert analyst.rows(KWH) == [("1", 2, 0), ("2", 3, 0)]
    assert analyst.rows("SELECT meter_id, party_id FROM meters") == [("1", "Depot"), ("2", "Depot")]
    assert "has 1 at Depot" in load(analyst, text, "--party", "YARD", expect=2)


LONG = {
    "periods": ("MPANCore,Sett Date,Sett Period,Type,Meter Read\nM,15/01/2026,1,A,2", "--unit kwh"),
    "title": ("Import kWh, GMT\nMPAN,Start,kWh\nM,2026-01-15 00:00,2", ""),
    "hhmm": ("MPAN,Date,Time,kWh\nM,15/01/2026,0000,2", ""),
    "actual": ("Read date,Time,Site Name, Actual (KWH)\n15/01/2026,00:00,Depot,2", "--party M"),
    "two dates": ("MPAN,Start Date,Reading Time,End Date,End Time,kWh\nM,15-01-26,00:00,15-01-26,00:30,2", ""),
    "smart": ("timestamp (UTC),energyConsumption (kWh)\n2026-01-15 00:30,2", "--party M --stamp end"),
    "json": ('{"results": [{"consumption": 2, "interval_start": "2026-06-15T00:00+01:00"}]}', "--party M --unit kwh"),
    "spaced unit": ("MPAN,Start,k Wh\n99 0000 0000 001,2026-01-15 00:00,2", ""),
    "named": ("A,B,C (Wh)\nM,2026-01-15 00:00,2000", "--column meter=A --column time=B --column value=C(Wh)"),
}


@pytest.mark.parametrize(("text", "options"), LONG.values(), ids=LONG)
def test_long_headings(analyst, text, options):
    load(analyst, text, *options.split())
    assert analyst.rows(PERIODS) == [(1, 2)]


def test_d0036_is_kwh_in_utc(analyst):
    def channel(name):
        return [f"101|M|{name}|TEST|", "102|20260701|", *["103|A|2.0|"] * 48]

    lines = ["ZHV|1|D0036001|C|TEST|", *channel("AI"), *channel("RI"), "ZPT|1|100||2|"]
    load(analyst, "\n".join(lines))
    assert analyst.rows(KWH) == [("M", 96, 0)]
    assert analyst.value("SELECT min(settlement_period) FROM gsp_demand WHERE settlement_date = '2026-07-01'") == 3
    assert "cut off" in load(analyst, "\n".join(lines[:-1]), expect=2)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Export MPAN,Start,kWh\nM,2026-01-15 00:00,2", ()),
        ("MPAN,Start,Description,kWh\nM,2026-01-15 00:00,Solar export,2", ()),
        ("MPAN,Start,Generation kWh\nM,2026-01-15 00:00,2", ()),
        ("MPAN,Start,I/E,kWh\nM,2026-01-15 00:00,E,2", ()),
        ("MPAN,Start,OBIS,kWh\nM,2026-01-15 00:00,2.8.0,2", ()),
        ("Solar export report\nMPAN,Start,kWh\nM,2026-01-15 00:00,2", ()),
        (
            '{"mpan": "M", "unit": "MWh", "channel": "export", "data": [{"start": "2026-01-15 00:00","value":0.002}]}',
            (),
        ),
    ],
)
def test_other_ways_of_saying_export(analyst, text, options):
    load(analyst, text, *options)
    assert analyst.rows(KWH) == [("M", 0, 2)]


def test_a_midnight_that_closes_its_date(analyst):
    load(analyst, "MPAN,Date,End Time,kWh,Final Demand\nM,15/01/2026,23:30,2,no\nM,15/01/2026,00:00,3,no")
    assert analyst.rows("SELECT DISTINCT settlement_date, final_demand FROM gsp_demand") == [("2026-01-15", False)]


def test_doubts_that_name_their_option(analyst):
    hours = "\n".join(f"M,2026-01-{day},{hour},{hour % 3}" for day in (15, 16) for hour in range(1, 25))
    assert "--interval 30" in load(analyst, f"MPAN,Date,Period,kWh\n{hours}", expect=2)
    assert "--unit" in load(analyst, "MPAN,Start,Value,Max Demand kW\nM,2026-01-15 00:00,2,4", expect=2)
    total = "MPAN,Start,Cumulative kWh\nM,2026-01-15 00:00,2\nM,2026-01-15 00:30,5"
    assert "--readings" in load(analyst, total, "--column", "value=Cumulative kWh", expect=2)


@pytest.mark.parametrize("minutes", ["15", "60"])
def test_an_interval_that_the_times_rule_out(analyst, minutes):
    text = long("MPAN,Start,kWh", times("%F %R"), [1] * 48)
    assert "30 minutes apart" in load(analyst, text, "--interval", minutes, expect=2)


def test_a_registers_multiplier(analyst):
    text = long("MPAN,Time,Reading kWh,Multiplier", times("%F %R", count=3), ["500,10", "501,10", "503,10"])
    load(analyst, text, "--readings", "register")
    assert analyst.rows(KWH) == [("M", 30, 0)]


def test_a_bill_on_a_split_triad_is_estimated_until_half_hours_replace_it(analyst):
    days = ("2026-11-20", "2026-12-10", "2027-01-12")
    triads = "charging_year,settlement_date,settlement_period\n" + "\n".join(f"2026/27,{day},35" for day in days)
    analyst.ingest(published_triads=triads)
    for columns, kwh, options, split in ((24, 20, ("--interval", "60"), [("M",)]), (48, 10, ("--replace",), [])):
        rows = [f"M,{day}{f',{kwh}' * columns}" for day in days]
        load(analyst, "\n".join([f"MPAN,Date,{','.join(numbered('P{}', columns))}", *rows]), *GMT_KWH, *options)
        analyst("run", "--year", "2026/27")
        assert analyst.rows("SELECT payer_id FROM findings WHERE code = 'triad_hour_split'") == split
        # Zone 14: 20 kW at £14.130209.
        assert analyst.rows("SELECT known_gbp, 'triad_hour_split' IN reasons FROM bills") == [(282.60, bool(split))]


def test_a_period_49_overrules_gmt(analyst):
    analyst.write("gmt.csv", "MPAN,Start,kWh\nA,2026-07-15 00:00,1")
    local = "MPAN,Settlement Date,Settlement Period,kWh\nB,2025-10-26,49,2"
    assert "--clock gmt was not used" in load(analyst, local, analyst.folder / "gmt.csv", "--clock", "gmt")
    assert analyst.rows(PERIODS) == [(3, 1), (49, 2)]


def test_a_units_output_is_pointed_to_metered(analyst):
    output = {"wind": "BMU,Date,Period,Export (kWh)\nT_W,2026-01-15,1,500"}
    assert "--as metered" in analyst.ingest(**output, expect=2).err
    analyst.ingest(units="bmu_id,station_id,technology,installed_capacity_mw\nT_W,S,onshore_wind,9")
    assert "T_W is a BM Unit" in analyst.ingest("--column", "meter=BMU", "--zone", "1", **output).err
    analyst.ingest("--as", "metered", "--column", "metered_mwh=Export (kWh)", **output)
    assert analyst.rows("SELECT bmu_id, metered_mwh FROM metered") == [("T_W", 0.5)]


@pytest.mark.parametrize(
    "title", ["Maximum demand: 200 kW", "Peak demand (kW),200", "Depot with 50kW solar", "Annual total: 1.2 GWh"]
)
def test_a_figure_in_the_title_does_not_give_the_unit(analyst, title):
    text = f"{title}\nMPAN,Start,Consumption\nM,2026-01-15 00:00,100"
    assert "--unit kwh" in load(analyst, text, expect=2)
    load(analyst, text, "--unit", "kwh")
    assert analyst.rows(PERIODS) == [(1, 100)]


@pytest.mark.parametrize("title", ["January 2026 kW", "To 31/01/26 23:30 kW", "Readings in kW. Capacity 2 MW"])
def test_a_unit_in_the_title(analyst, title):
    load(analyst, f"{title}\nMPAN,Start,Consumption\nM,2026-01-15 00:00,100")
    assert analyst.rows(PERIODS) == [(1, 50)]  # 100 kW for half an hour.


def test_a_repeated_quarter_does_not_stand_in_for_a_missing_one(analyst):
    stamps = [f"2026-01-15 {time}" for time in ("00:00", "00:00", "00:30", "00:45")]
    assert "2 rows left out" in load(analyst, long("MPAN,Start,kWh", stamps, [10, 11, 5, 6]))
    assert analyst.rows(PERIODS) == [(2, 11)]


@pytest.mark.parametrize("title", ["All times are local", "Time zone,Local", "UK local time", "Clock time"])
def test_a_title_gives_the_clock(analyst, title):
    load(analyst, f"{title}\nMPAN,Start,kWh\nM,2026-07-15 16:00,10")
    assert analyst.rows(PERIODS) == [(33, 10)]


@pytest.mark.parametrize(
    "title",
    [
        "",
        "Site: Corner Local",
        "Clock Tower House",
        "Times not adjusted for BST",
        "Times are GMT+1",
        "Zone: (GMT+00:00) London",
    ],
)
def test_a_name_is_not_a_clock(analyst, title):
    text = f"{title}\nStart,MPAN,Local Authority,kWh\n2026-07-15 16:00,M,Kent,10"
    assert "--clock" in load(analyst, text, expect=2)
    load(analyst, text, "--clock", "gmt")
    assert analyst.rows(PERIODS) == [(35, 10)]  # 17:00 in summer time.


def test_output_under_a_heading_of_both_directions_keeps_its_sign(analyst):
    output = "BMU,Date,Period,IMPORT/EXPORT MWH\nT_W,2026-01-15,1,5"
    analyst.ingest("--as", "metered", "--column", "metered_mwh=IMPORT/EXPORT MWH", wind=output)
    assert analyst.rows("SELECT metered_mwh FROM metered") == [(5,)]


def test_what_a_title_only_mentions_is_a_warning_and_gives_way_to_an_option(analyst):
    text = "MW Foods. Printed 09:15 BST\nMPAN,Start,Consumption\nM,2026-07-15 16:00,10"
    said = load(analyst, text)
    assert "unit was taken as mw" in said and "clock was taken as local" in said
    load(analyst, text, "--unit", "kwh", "--clock", "gmt", "--replace")
    assert analyst.rows(PERIODS) == [(35, 10)]


@pytest.mark.parametrize(("zone", "period"), [("GMT", 35), ("BST", 33)])
def test_a_column_gives_the_clock(analyst, zone, period):
    load(analyst, f"MPAN,Start,Time zone,kWh\nM,2026-07-15 16:00,{zone},10")
    assert analyst.rows(PERIODS) == [(period, 10)]


@pytest.mark.parametrize(
    ("title", "kwh"), [("Multiplication Factor,10", 30), ("MF: 2", 6), ("CT ratio x2.5", 7.5), ("Multiplier,1", 3)]
)
def test_a_multiplier_in_the_title(analyst, title, kwh):
    text = long("MPAN,Time,Register reading (kWh)", times("%F %R", count=3), [500, 501, 503])
    load(analyst, f"{title}\n{text}", "--readings", "cumulative")
    assert analyst.rows(KWH) == [("M", kwh, 0)]
    assert "no one plain multiplier" in load(analyst, f"CT ratio 200/5\n{text}", "--readings", "cumulative", expect=2)
    assert "include the multiplier" in load(analyst, f"Multiplier: 10\n{text}", "--readings", "energy")


@pytest.mark.parametrize("scaled", ["kWh (000s)", "kWh ('000)", "kWh x10", "thousand kWh", "kWh/1000"])
def test_a_scale_is_refused(analyst, scaled):
    text = long(f"MPAN,Start,{scaled}", times("%F %R"), [1] * 48)
    assert "scales its figures" in load(analyst, text, "--column", f"value={scaled}", expect=2)
    text = f"Readings in {scaled}\n" + long("MPAN,Start,Value", times("%F %R"), [1] * 48)
    assert "scales its figures" in load(analyst, text, expect=2)


def test_an_mpan_with_separators_in_a_title_or_a_column(analyst):
    analyst.ingest(meters="meter_id,party_id\n1200012345671,SHOP")
    load(analyst, "MPAN: 12 0001 2345 671\nStart,kWh\n2026-01-15T00:00Z,1")
    load(analyst, "MPAN,Start,kWh\n12-0001-2345-671,2026-01-15T00:30Z,20\n'1200012345671,2026-01-15T01:00Z,300")
    assert analyst.rows(KWH) == [("1200012345671", 321, 0)]


def test_a_titles_labels_come_before_its_other_words(analyst):
    readings = "\nMPAN,Start,Value\nM,2026-01-15 00:00,100\nM,2026-01-15 00:30,0\nTotal,,100\nMaximum,,100"
    title = "Half Hourly Consumption Report\nTotal (kWh),50\nChannel,AE\nUnits,kW"
    assert "row 9 looks like a row of totals" in load(analyst, title + readings)
    assert analyst.rows(KWH) == [("M", 0, 50)]
    assert "it is in kvarh" in load(analyst, title.replace("Units,kW", "Units,kVArh") + readings, expect=2)
    assert "--unit kwh" in load(analyst, "Demand (kW). Total (kWh),50" + readings, expect=2)


@pytest.mark.parametrize(
    ("label", "flows"), [("Channel,2.8.0", (0, 1)), ("OBIS code: 1-0:2.8.0", (0, 1)), ("Channel,AI", (1, 0))]
)
def test_a_labelled_channel_leaves_no_doubt(analyst, label, flows):
    assert "taken as import" not in load(analyst, f"Data export\n{label}\nMPAN,Start,kWh\nM,2026-01-15 00:00,1")
    assert analyst.rows(KWH) == [("M", *flows)]


@pytest.mark.parametrize("bad", ["inf", "NaN"])
@pytest.mark.parametrize("wide", [True, False])
def test_infinity_and_nan_are_refused_in_the_files_own_column(analyst, wide, bad):
    times = [f"{slot // 2:02d}:{slot % 2 * 30:02d}" for slot in range(48)]
    kwh = [bad if time == "10:00" else "1" for time in times]
    long = "Timestamp,kWh" + "".join(f"\n2026-01-05 {time},{one}" for time, one in zip(times, kwh, strict=True))
    text = f"kWh\nDate,{','.join(times)}\n2026-01-05,{','.join(kwh)}" if wide else long
    options = ("--party", "WORKS", "--zone", "14", "--clock", "gmt")
    said = analyst("ingest", analyst.write("meter.csv", text), *options, expect=2).err
    assert ("row 3, column 10:00" if wide else "row 22, column kWh") in said and "not a usable number" in said
