"""Holding payments, against the CMP326 report's example and a plain loop."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support import reference

SERVICES = ("primary", "secondary", "high")
TABLE = [(0, 0, 0, 15), (10, 10, 10, 15), (20, 15, 20, 15), (30, 15, 25, 15), (90, 15, 25, 0)]
INSTRUCTIONS, LEVELS = (
    "bmu_id,start_time,end_time,primary,secondary,high,shortfall_primary\n",
    "bmu_id,start_time,mel_mw,deload_mw\n",
)
HOUR = INSTRUCTIONS + "W,2023-01-10T12:00,2023-01-10T13:00,true,false,false,\n"


def farm(analyst, unit="W", module=True, k_t=1, **tables):
    months = [f"{2022 + number // 12}-{number % 12 + 1:02}-01" for number in range(15)]
    given = {
        "response_units": f"bmu_id,power_park_module,registered_capacity_mw,k_t\n{unit},{module},100,{k_t}",
        "response_capability": "bmu_id,deload_mw,primary_mw,secondary_mw,high_mw\n"
        + "\n".join(",".join(map(str, (unit, *row))) for row in TABLE),
        "response_prices": "bmu_id,month,primary_gbp_per_mw_h,secondary_gbp_per_mw_h,high_gbp_per_mw_h\n"
        + "\n".join(f"{unit},{month},1,2,3" for month in months),
        "response_instructions": HOUR,
    }
    analyst.ingest(**(given | tables))


@pytest.mark.parametrize(
    ("mel", "deload", "module", "paid"),
    [(100, 30, True, 15), (80, 30, True, 12), (50, 30, True, 7.5), (80, 10, True, 10), (50, 30, False, 15)],
)
def test_the_reports_example(analyst, mel, deload, module, paid):
    farm(analyst, module=module, response_levels=LEVELS + f"W,2021-06-01T00:00,{mel},{deload}")
    analyst("run", "--year", "2022/23")
    assert analyst.rows("SELECT month, payment_gbp FROM holding_payments") == [("2023-01-01", paid)]
    assert f"paid £{paid:.2f}" in analyst("explain", "w", "--year", "2022/23", "--month", "2023-01").out


@pytest.mark.parametrize("seed", range(3))
def test_random_cases_agree_with_a_plain_loop(analyst, seed):
    dice, instructions, levels = random.Random(seed), [], []
    for moment in (
        "2022-03-31T23:00",
        "2022-06-30T23:00",
        "2022-10-30T01:00",
        "2022-12-01T00:00",
        "2023-03-26T01:00",
        "2023-03-31T23:00",
    ):
        start = datetime.fromisoformat(moment).replace(tzinfo=UTC) - timedelta(minutes=dice.randint(1, 90))
        instructions.append(
            (start, start + timedelta(minutes=200), *(dice.random() < 0.8 for _ in SERVICES), dice.choice([0, 0.25]))
        )
        levels += [
            (start + timedelta(minutes=offset), dice.randint(20, 100), dice.uniform(0, 90)) for offset in (-7, 40, 95)
        ]
    farm(
        analyst,
        k_t=0.9,
        response_instructions=INSTRUCTIONS + "\n".join(",".join(map(str, ("W", *row))) for row in instructions),
        response_levels=LEVELS + "\n".join(",".join(map(str, ("W", *row))) for row in levels),
    )
    analyst("run", "--year", "2022/23")
    paid, uncapped = Counter(), Counter()
    for start, _, *asked, shortfall in instructions:
        for minute in (start + timedelta(minutes=number) for number in range(200)):
            month = f"{minute.astimezone(ZoneInfo('Europe/London')):%Y-%m}-01"
            _, mel, deload = max(level for level in levels if level[0] <= minute)
            for price in (price for price in (1, 2, 3) if asked[price - 1] and "2022-04" < month < "2023-04"):
                mw = np.interp(deload, [row[0] for row in TABLE], [row[price] for row in TABLE])
                cap = mel / 100 * max(row[price] for row in TABLE) if month >= "2022-12" else mw
                rate = price * 0.9 * (1 - shortfall if price == 1 else 1) / 60
                paid[month] += rate * min(mw, cap)
                uncapped[month] += rate * mw
    rows = analyst.rows("SELECT month, payment_gbp, uncapped_gbp FROM holding_payments")
    assert {month: gbp for month, gbp, _ in rows} == pytest.approx(dict(paid), abs=0.016)
    assert {month: gbp for month, _, gbp in rows} == pytest.approx(dict(uncapped), abs=0.016)
    assert all(capped <= full for _, capped, full in rows)


def test_power_available_keeps_its_last_value(analyst):
    flat = "bmu_id,start_time,end_time,from_mw,to_mw\nW,2023-01-10T12:00,2023-01-10T13:00,{0},{0}"
    available = (
        "bmu_id,start_time,power_available_mw\nW,2022-12-31T23:00,65\nW,2023-01-10T12:10,\nW,2023-01-10T12:30,70"
    )
    farm(analyst, mel_segments=flat.format(100), pn_segments=flat.format(60), power_available=available)
    analyst("run", "--year", "2022/23")
    assert analyst.value("SELECT payment_gbp FROM holding_payments") == 7.5  # Half an hour each at 5 and 10 MW.


def test_a_real_curtailed_farm(analyst):
    """CAIRW-2 on 1 January 2022. Acceptance 34221 takes it from 42 MW at 18:21 to 5 MW at 18:24, and holds it to 19:04.

    It would then climb back by 19:07, but acceptance 34222 keeps it at 5 MW. The files have no MEL, so 50 MW is made
    up.
    """
    analyst("ingest", reference("elexon", "pn_segments.parquet"), reference("elexon", "boalf_segments.parquet"))
    farm(
        analyst,
        "2__PSTAT001",
        response_instructions=INSTRUCTIONS + "2__PSTAT001,2022-01-01T18:21,2022-01-01T19:10,true,false,false,",
        mel_segments="bmu_id,start_time,end_time,from_mw,to_mw\n2__PSTAT001,2022-01-01T18:00,2022-01-01T20:00,50,50",
    )
    analyst("run", "--year", "2021/22")
    deloads = [row[0] for row in analyst.rows("SELECT deload_mw FROM derived_levels ORDER BY start_time")]
    assert deloads == pytest.approx([8, 8 + 37 / 3, 8 + 74 / 3, 45])


@pytest.mark.parametrize(
    ("changes", "code", "said"),
    [
        (
            {"response_levels": LEVELS + "W,2023-01-10T12:01,80,10"},
            2,
            "instructed at 2023-01-10 12:00 UTC, but has no level",
        ),
        ({"response_levels": LEVELS + "W,2023-01-10T12:00,80,95"}, 0, "W: A de-load is beyond the capability table"),
        ({"response_instructions": HOUR + "W,2023-01-10T12:30,2023-01-10T14:00,true,true,false,"}, 2, "overlaps"),
        (
            {"response_capability": "bmu_id,deload_mw,primary_mw,secondary_mw,high_mw\nX,0,1,1,1"},
            2,
            "response_capability has no row for W",
        ),
        (
            {
                "response_prices": "bmu_id,month,primary_gbp_per_mw_h,secondary_gbp_per_mw_h,high_gbp_per_mw_h\n"
                "W,2022-12,1,1,1"
            },
            2,
            "response_prices has no row for W",
        ),
    ],
)
def test_faults(analyst, changes, code, said):
    farm(analyst, **{"response_levels": LEVELS + "W,2023-01-01T00:00,80,10", **changes})
    assert said in analyst("run", "--year", "2022/23", expect=code).err


def test_services_that_start_together_may_have_rows_of_their_own(analyst):
    both = HOUR + "W,2023-01-10T12:00,2023-01-10T12:20,false,false,true,"
    farm(analyst, response_instructions=both, response_levels=LEVELS + "W,2023-01-01T00:00,100,10")
    analyst("run", "--year", "2022/23")
    assert analyst.rows("SELECT primary_gbp, high_gbp, instructed_minutes FROM holding_payments") == [(10, 15, 60)]


def test_an_end_before_its_start(analyst):
    assert "row 2, column end_time" in analyst.ingest(response_instructions=HOUR.replace("T13", "T11"), expect=2).err


@pytest.mark.parametrize(
    ("given", "paid", "status", "codes"),
    [
        (("segments", "power_available"), 0, "complete", []),
        (("segments",), 15, "estimated", ["no_power_available"]),
        (("segments", "power_available", "response_levels"), 0, "complete", ["old_level_passed_over"]),
        (("response_levels",), 10, "estimated", ["level_from_earlier_year"]),
    ],
)
def test_what_stands_in_for_a_level_is_reported(analyst, given, paid, status, codes):
    flat = "bmu_id,start_time,end_time,from_mw,to_mw\nW,2023-01-10T12:00,2023-01-10T13:00,{0},{0}"
    tables = {
        "segments": {"mel_segments": flat.format(100), "pn_segments": flat.format(40)},
        "power_available": {"power_available": "bmu_id,start_time,power_available_mw\nW,2023-01-10T00:00,40"},
        "response_levels": {"response_levels": LEVELS + "W,2021-01-01T00:00,100,10"},
    }
    farm(analyst, **{name: rows for one in given for name, rows in tables[one].items()})
    analyst("run", "--year", "2022/23")
    assert analyst.rows("SELECT payment_gbp, status FROM holding_payments") == [(paid, status)]
    assert analyst.rows("SELECT code FROM findings WHERE payer_id = 'W'") == [(code,) for code in codes]


@pytest.mark.parametrize(("start", "paid"), [("2022-06-01", 24), ("2022-06-11", 27), ("never", 30)])
def test_the_cap_from_another_date(analyst, start, paid):
    """An hour on each of 10 and 20 June 2022 pays £15, or £12 under the cap."""
    hours = "".join(f"W,2022-06-{day}T12:00,2022-06-{day}T13:00,true,false,false,\n" for day in (10, 20))
    farm(analyst, response_instructions=INSTRUCTIONS + hours, response_levels=LEVELS + "W,2022-06-01T00:00,80,30")
    asked = "--year", "2022/23", "--set", f"cmp326_from={start}"
    assert f"holding_payment,W,total_gbp,30.0,{paid}.0," in analyst("compare", *asked, "--format", "csv").out
    analyst("report", *asked, "--out", analyst.folder)
    assert "<h2>Holding payments</h2>" in (analyst.folder / "report.html").read_text()


def test_a_turbine_that_is_out_halves_the_payment_from_its_day(analyst):
    """15 MW of primary response at £1 for the last two hours of 4 December and the first two of the 5th."""
    units = "bmu_id,power_park_module,registered_capacity_mw,k_grc,effective_from\nW,false,450,"
    farm(
        analyst,
        response_units=units + "0.5,2022-12-05",
        response_instructions=INSTRUCTIONS + "W,2022-12-04T22:00,2022-12-05T02:00,true,false,false,",
        response_levels=LEVELS + "W,2022-11-01T00:00,450,30",
    )
    assert "its first row starts on 2022-12-05" in analyst("run", "--year", "2022/23", expect=2).err
    analyst.ingest(response_units=units + "1,2022-11-01")
    said = analyst("explain", "W", "--year", "2022/23").out
    assert "60 MWh" in said and "K_GRC 0.75 = £45.00" in said and "the payment on 2023-01-31" in said
    analyst.ingest(response_units=units + "0.1,2023-04-01")
    assert analyst.value("SELECT bool_or(stale) FROM runs") is False


def test_a_dated_row_that_may_not_mean_what_it_says_is_remarked_on(analyst):
    units = "bmu_id,power_park_module,registered_capacity_mw,k_grc,effective_from"
    farm(analyst, k_t=0.9, response_levels=LEVELS + "W,2022-11-01T00:00,100,30")
    analyst.ingest(response_units=units + "\nW,true,100,0.5,2023-01-05")
    assert "From 2023-01-05, its k_t goes from 0.9 to 1" in analyst("run", "--year", "2022/23").err
    said = analyst("explain", "W", "--year", "2022/23").out
    assert "from 2023-01-01: 100 MW, K_T 0.9, K_GRC 1" in said and "from 2023-01-05: 100 MW, K_T 1, K_GRC 0.5" in said
    assert "W's until 2023-01-05" in analyst.ingest(response_units=units + "\nW,true,100,0.7,").err
    ended = units + ",effective_to\nW,true,100,0.5,2023-01-05,2023-01-09"
    assert "column effective_to" in analyst.ingest(response_units=ended, expect=2).err
