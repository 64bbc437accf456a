"""Triads, demand volumes and demand bills through the command line, with model-labelled answers."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tnuos.schemas import calendar

from support import half_hours, periods_of, spikes

TRIADS = (
    "charging_year,settlement_date,settlement_period\n2026/27,2026-11-20,35\n2026/27,2026-12-10,35\n"
    "2026/27,2027-01-15,35"
)


@given(st.integers(0, 60 * 17532))
@example(int((datetime(2020, 10, 25, 1) - datetime(2000, 1, 1)).total_seconds() // 1800))
@example(int((datetime(2021, 3, 31, 23) - datetime(2000, 1, 1)).total_seconds() // 1800))
def test_the_calendar_round_trips_with_utc(half_hour):
    moment = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(minutes=30 * half_hour)
    day, period = calendar.settlement_date(pl.lit(moment)), calendar.settlement_period(pl.lit(moment))
    found = pl.select(
        day=day, period=period, length=calendar.periods_in_day(day), back=calendar.period_start(day, period)
    ).row(0)
    local = moment.astimezone(ZoneInfo("Europe/London")).date()
    assert (found[0], found[2], found[3]) == (local, periods_of(local), moment)
    assert 1 <= found[1] <= found[2]


def test_leap_years():
    assert [calendar.ChargingYear(start).periods for start in (2022, 2023)] == [17520, 17568]
    assert calendar.ChargingYear(2023).winter[1] == date(2024, 2, 29)


def test_triads_are_ten_clear_days_apart_and_ties_go_to_the_earlier(analyst):
    peaks = {"2026-12-01": 50, "2026-12-11": 49, "2026-12-12": 48, "2027-02-01": 47, "2027-02-20": 47, "2027-03-01": 60}
    analyst.ingest(system_demand=half_hours("2026-11-01", "2027-03-01", demand_mw=spikes(peaks, 30.0)))
    analyst("run", "--year", "2026/27")
    assert analyst.rows("SELECT settlement_date, basis FROM triads") == [
        (day, "measured") for day in ("2026-12-01", "2026-12-12", "2027-02-01")
    ]


def test_group_take_stands_in_as_indicative(analyst):
    winter = half_hours(
        "2026-11-01", "2027-02-28", take_mwh=spikes({"2026-11-05": 9, "2026-12-05": 6, "2027-01-05": 3}, 1.0)
    )
    analyst.ingest(
        gsp_group_take=pl.concat(winter.with_columns(gsp_group=pl.lit(f"_{letter}")) for letter in "ABCDEFGHJKLMNP")
    )
    analyst("run", "--year", "2026/27")
    assert analyst.rows("SELECT demand_mw, basis FROM triads") == [(mwh * 28, "indicative") for mwh in (9, 6, 3)]
    assert analyst.rows("SELECT DISTINCT triad_mw, evening_mwh, annual_mwh FROM group_take_volumes") == [
        (12, 735, 5775)
    ]


@pytest.mark.parametrize(
    ("switch", "total"), [("clock", sum(range(35, 41)) + sum(range(31, 37))), ("periods", 2 * sum(range(33, 39)))]
)
def test_the_evening_when_the_clocks_change(analyst, switch, total):
    columns = {"party_id": "P", "gsp_group": "_L", "demand_class": "nhh", "import_mwh": pl.col("settlement_period")}
    analyst.ingest(gsp_demand=pl.concat(half_hours(day, day, **columns) for day in ("2026-10-25", "2027-03-28")))
    analyst("run", "--year", "2026/27", "--set", f"evening={switch}")
    assert analyst.rows("SELECT evening_mwh, triad_mw FROM demand_volumes") == [(total, None)]


def test_bills(analyst):
    def party(name, group, kind="hh", final=True):
        columns = {"party_id": name, "gsp_group": group, "demand_class": kind, "final_demand": final}
        return half_hours("2026-04-01", "2027-03-31", **columns, import_mwh=0.5, export_mwh=0.25)

    analyst.ingest(
        gsp_demand=pl.concat(
            [
                party("HH", "_L"),
                party("NHH", "_L", "nhh"),
                party("NORTH", "_P"),
                party("STORE", "_P", final=False),
                party("SHARED", "_C"),
            ]
        ),
        demand_locational="charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n2026/27,1,0,-5",
        parameters="charging_year,name,value\n2026/27,agic_gbp_per_kw,3",
        sites="party_id,voltage,capacity_kva,final_demand,shared_gsp\nHH,hv,1100,,\nNORTH,transmission,,,\nSTORE,ehv,9000,no,\nSHARED,transmission,,,bark",
    )
    analyst("run", "--year", "2026/27")
    assert (
        analyst.value("SELECT locational_gbp FROM demand_charges WHERE party_id = 'HH'") is None
    )  # No Triads yet: not £0.
    analyst.ingest(published_triads=TRIADS)
    analyst("run", "--year", "2026/27")
    bills = {
        name: rest
        for name, *rest in analyst.rows("SELECT party_id, locational_gbp, embedded_export_gbp FROM demand_charges")
    }
    # Zone 14 is £14.130209/kW and 2.071095 p/kWh; Barking is £3.258166/kW; export in zone 1 is floored at −5 + 3.
    assert bills == {
        "HH": [14130.21, -8565.10],
        "NHH": [22678.49, -8565.10],
        "NORTH": [0, 0],
        "STORE": [0, 0],
        "SHARED": [3258.17, 0],
    }
    bands = dict(analyst.rows("SELECT party_id, band FROM residual_charges"))
    assert bands == {"HH": "HV2", "NORTH": "T-Demand1", "SHARED": "T-Demand1"}
    analyst("run", "--year", "2026/27", "--mod", "no-floor")
    credits = analyst.rows(
        "SELECT party_id, locational_gbp FROM demand_charges WHERE scenario = 'no-floor' AND demand_zone = 1"
    )
    assert credits == [("NORTH", -5000), ("STORE", 0)]


def test_bases_are_forecast_from_the_latest_complete_year(analyst):
    analyst.ingest(
        gsp_demand=half_hours(
            "2025-04-01", "2026-03-31", party_id="P", gsp_group="_L", demand_class="nhh", import_mwh=1.0
        ),
        demand_locational="charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n2027/28,14,10,0.95",
    )
    assert "forecast from gsp_demand for 2025/26" in analyst("run", "--year", "2027/28").err
    assert analyst.value("SELECT nhh_p_per_kwh FROM demand_tariffs") == 1.0  # 100 × 10.95 × 2 MW / 2,190 MWh.


def test_final_beats_draft_and_a_site_pays_by_the_day(analyst):
    portal = """
        Publication,Year_FY,Published_Date,TDR Band,TDR Tariff in £/(Site Day)
        Final,2024,30/11/2023,Domestic,0.5
        Final,2024,2024-01-31,Domestic,0.10
        Draft,2024,01/03/2024,Domestic,0.9
    """
    analyst.ingest(portal=portal, residual_sites="charging_year,party_id,band,site_days\n2023/24,P,Domestic,30")
    analyst("run", "--year", "2023/24")
    assert analyst.value("SELECT residual_gbp FROM residual_charges") == 3.00
