"""Readings that cannot be true, estimates, interim runs and absent channels, on synthetic data."""

import shutil
import tempfile
from datetime import date
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fleets import registers
from support import Analyst, half_hours, reference

SITE_YEAR, STATION_YEAR = ("--year", "2025/26", "--set", "agic_gbp_per_kw=3"), ("--year", "2026/27")
SITE = "party_id,voltage,capacity_kva,demand_zone,line_loss_factor\nWORKS,hv,900,14,1"
PERIODS, TRIAD = half_hours("2025-04-01", "2026-03-31"), date(2026, 1, 5)
ON_TRIAD_DAY = pl.col("settlement_date") == TRIAD
AT_TRIAD = int(PERIODS.select(ON_TRIAD_DAY.arg_max()).item()) + 34


def bill(analyst, *year):
    analyst("run", *year)
    return analyst.rows("SELECT known_gbp, status FROM bills ORDER BY charge DESC")[0]


def export(analyst, name, rows, *options):
    """A meter export, with a row for each reading."""
    rows.with_columns(site=pl.lit("WORKS")).write_parquet(analyst.folder / f"{name}.parquet")
    return analyst("ingest", analyst.folder / f"{name}.parquet", *options, expect=(0, 2))


@pytest.fixture
def works(analyst):
    analyst.ingest(sites=SITE)
    return analyst


def triad_gbp(analyst, element):
    analyst("run", *SITE_YEAR)
    return analyst.rows(f"SELECT gbp, status FROM bill_lines WHERE element = '{element}'")[0]


def rate(analyst, name):
    return analyst.value(f"SELECT {name} FROM demand_tariffs WHERE demand_zone = 14")


@pytest.mark.parametrize("order", [("import", "export"), ("export", "import")])
def test_each_channel_may_come_in_a_file_of_its_own(works, order):
    for channel in order:
        export(works, channel, PERIODS.with_columns(**{f"{channel}_kwh": {"import": 200, "export": 10}[channel]}))
        assert (triad_gbp(works, "locational")[1] == "complete") == ("import" in (order[0], channel))
    export(works, "corrected", PERIODS.filter(ON_TRIAD_DAY).with_columns(import_kwh=350))
    # 2 × 200 kWh in two Triads and 2 × 350 in the third is 500 kW; and the export is 20 kW.
    assert triad_gbp(works, "locational") == (round(500 * rate(works, "hh_gbp_per_kw"), 2), "complete")
    paid = round(-20 * rate(works, "embedded_export_gbp_per_kw"), 2)
    assert triad_gbp(works, "embedded_export") == (paid, "complete")
    assert "Nothing changed" in export(works, "again", PERIODS.with_columns(export_kwh=10)).err


def test_a_channel_that_stops_before_the_triads_is_not_zero(works):
    export(works, "import", PERIODS.with_columns(import_kwh=200))
    export(works, "export", PERIODS.head(5000).with_columns(export_kwh=10))
    assert [triad_gbp(works, element)[1] for element in ("locational", "embedded_export")] == ["complete", "estimated"]


@pytest.mark.parametrize("order", ["AE", "EA"])
@pytest.mark.parametrize("flow", [False, True])
def test_an_estimate_marks_the_bill_and_never_replaces_an_actual(works, order, flow):
    export(works, "year", PERIODS.with_columns(import_kwh=200))
    for mark in order:
        kwh = {"A": 50, "E": 350}[mark]
        if flow:
            records = ["ZHV|1|D0036001|", "101|WORKS|AI|X|", "102|20260105|", *[f"103|{mark}|{kwh}|"] * 48, "ZPT|1|50|"]
            works("ingest", works.write("flow.txt", "\n".join(records)))
        else:
            export(works, mark, PERIODS.filter(ON_TRIAD_DAY).with_columns(import_kwh=kwh, status=pl.lit(mark)))
        kw, status = (500, "estimated") if (order[0], mark) == ("E", "E") else (300, "complete")
        assert triad_gbp(works, "locational") == (round(kw * rate(works, "hh_gbp_per_kw"), 2), status)


def test_an_estimate_of_one_channel_leaves_the_others_actual(works):
    day = PERIODS.filter(ON_TRIAD_DAY)
    for channel, kwh, mark in (("import", 1, "A"), ("export", 2, "E"), ("import", 9, "E"), ("export", 3, "A")):
        export(works, "day", day.with_columns(**{f"{channel}_kwh": kwh}, status=pl.lit(mark)))
    assert works.rows("SELECT DISTINCT import_mwh, export_mwh, estimated FROM gsp_demand") == [(0.001, 0.003, False)]


def test_elexons_estimates_rank_within_their_run(analyst):
    heading = "BM Unit Id,Settlement Date,Settlement Period,Settlement Run Type,Estimate Indicator,Meter Volume,"
    for row, kept in (("SF,F,1", (1, False)), ("SF,T,2", (1, False)), ("R1,T,3", (3, True)), ("R1,F,4", (4, False))):
        analyst.ingest(abv=f"{heading}Import/Export Indicator\nT_A,2025-04-01,1,{row},E")
        assert analyst.rows("SELECT metered_mwh, estimated FROM metered") == [kept]


def test_a_bill_on_the_interim_run_is_provisional(works):
    for run, status in (("II", "provisional"), ("SF", "complete")):
        export(works, "year", PERIODS.with_columns(import_kwh=200, run_type=pl.lit(run)))
        assert triad_gbp(works, "locational")[1] == status


@pytest.mark.parametrize("site_first", [True, False])
def test_an_impossible_reading_is_set_aside_whenever_the_site_is_ingested(analyst, site_first):
    rows = PERIODS.with_columns(import_kwh=pl.when(pl.int_range(pl.len()) == AT_TRIAD).then(999_999).otherwise(150))
    loads = [lambda: analyst.ingest(sites=SITE), lambda: export(analyst, "year", rows, "--zone", "14")]
    for load in loads if site_first else reversed(loads):
        load()
    assert triad_gbp(analyst, "locational") == (round(200 * rate(analyst, "hh_gbp_per_kw"), 2), "estimated")


@pytest.mark.parametrize(("tec_mw", "status"), [(100, "complete"), (1000, "estimated"), (100_000, "estimated")])
def test_tec_far_above_the_units(analyst, tec_mw, status):
    analyst.ingest(
        **registers(1, "W,S,onshore_wind,100", f"S,2026-04-01,{tec_mw}"),
        station_alfs="charging_year,station_id,alf\n2026/27,S,0.4",
    )
    assert bill(analyst, *STATION_YEAR)[1] == status


FAULTS = ("times 1000", "over 1000", "times 2", "sign", "error code", "nines", "minus nines")
CODES = {"error code": 4294967.295, "nines": 99_999, "minus nines": -999}


def spoilt(values, fault, at, length):
    """A wrong unit or sign is in the whole series, or in one file's stretch of it. A code is in one reading."""
    values = values.copy()
    if fault in CODES:
        values[at] = CODES[fault]
    else:
        stretch = slice(at, at + length) if fault == "times 1000" and length else slice(None)
        values[stretch] *= {"times 1000": 1000, "over 1000": 0.001, "times 2": 2, "sign": -1}[fault]
    return values


@cache
def site_kwh():
    """A site that peaks at 80% of its capacity."""
    return np.random.default_rng(28).uniform(60, 360, PERIODS.height).round(1)


def site_bill(values, *, running):
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        analyst.ingest(sites=SITE)
        ends = pl.datetime_range(pl.datetime(2025, 3, 31, 23), pl.datetime(2026, 3, 31, 23), "30m", time_zone="UTC")
        rows = pl.select(end=ends).tail(len(values)).with_columns(import_kwh=values)
        if export(analyst, "year", rows, "--readings", "cumulative" if running else "energy").code:
            return None, "refused"
        return bill(analyst, *SITE_YEAR)


@cache
def good_site_bill():
    return site_bill(site_kwh(), running=False)


@settings(max_examples=20)
@given(
    fault=st.sampled_from([*FAULTS, "stuck", "stuck for good", "reset", "drop out"]),
    at=st.integers(AT_TRIAD - 3, AT_TRIAD + 1) | st.integers(1, 17_000),
    length=st.integers(0, 3) | st.integers(0, 3000),
)
@example("times 2", 1, 0)
@example("sign", 1, 0)
@example("over 1000", 1, 0)
@example("minus nines", AT_TRIAD, 0)
@example("stuck", AT_TRIAD - 1, 1)
@example("stuck for good", 9000, 0)
@example("drop out", AT_TRIAD, 0)
def test_a_spoilt_site_has_the_same_bill_or_one_that_is_not_complete(fault, at, length):
    assert good_site_bill()[1] == "complete"
    total = np.concatenate([[5e6], 5e6 + site_kwh().cumsum()]).round(1)
    if fault.startswith("stuck"):
        total[at : at + length + 1 if fault == "stuck" else None] = total[at]
    elif fault == "reset":
        total[at:] -= total[at]
    elif fault == "drop out":
        total[at : at + length + 1] = 0
    running = fault not in FAULTS
    gbp, status = site_bill(total if running else spoilt(site_kwh(), fault, at, length), running=running)
    assert status != "complete" or gbp == good_site_bill()[0]


@pytest.fixture(scope="module")
def wind_farm(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("wind"))
    rows = half_hours("2022-04-01", "2025-03-31", bmu_id="W")
    fpn = np.random.default_rng(28).uniform(0, 50, rows.height).round(2)
    series = {"fpn": fpn, "metered": fpn * np.random.default_rng(29).choice([1, 1, 0], rows.height)}  # Often curtailed.
    analyst.ingest(
        **registers(1, "W,S,onshore_wind,100", "S,2022-04-01,100"),
        **{name: rows.with_columns(**{f"{name}_mwh": values}) for name, values in series.items()},
    )
    return analyst.store, rows, series, bill(analyst, *STATION_YEAR)


@settings(max_examples=15)
@given(
    fault=st.sampled_from(FAULTS[:-1]),
    tables=st.sampled_from([["metered"], ["fpn"], ["metered", "fpn"]]),
    at=st.integers(0, 50_000),
    length=st.integers(0, 3000),
)
@example("times 2", ["metered", "fpn"], 0, 0)
@example("sign", ["metered", "fpn"], 0, 0)
@example("over 1000", ["fpn"], 0, 0)
def test_a_spoilt_station_has_the_same_bill_or_one_that_is_not_complete(wind_farm, fault, tables, at, length):
    store, rows, series, good = wind_farm
    assert good[1] == "complete"
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        shutil.copytree(store, analyst.store)
        analyst.ingest(
            **{name: rows.with_columns(**{f"{name}_mwh": spoilt(series[name], fault, at, length)}) for name in tables}
        )
        gbp, status = bill(analyst, *STATION_YEAR)
    assert status != "complete" or gbp == good[0]


@pytest.mark.parametrize("fault", ["stuck", "reversed in spring"])
def test_a_station_that_is_wrong_for_some_months(analyst, wind_farm, fault):
    store, rows, series, _ = wind_farm
    shutil.copytree(store, analyst.store)
    spring, mwh = pl.col("settlement_date").dt.month() <= 5, pl.lit(series["metered"])
    analyst.ingest(
        metered=rows.with_columns(metered_mwh=pl.when(spring).then(49.37 if fault == "stuck" else -mwh).otherwise(mwh))
    )
    assert bill(analyst, *STATION_YEAR)[1] == "estimated"


@pytest.mark.parametrize(("month", "kwh", "status"), [(1, 0, "estimated"), (1, -200, "estimated"), (8, 0, "complete")])
def test_a_dead_month_marks_the_triads_only_in_winter(works, month, kwh, status):
    dead = pl.col("settlement_date").dt.month() == month
    export(works, "year", PERIODS.with_columns(import_kwh=pl.when(dead).then(kwh).otherwise(200)))
    assert triad_gbp(works, "locational")[1] == status


def test_fpns_in_mw_are_noticed_even_within_capacity(analyst):
    rows = half_hours("2022-04-01", "2025-03-31", bmu_id="W")
    analyst.ingest(
        **registers(1, "W,S,onshore_wind,100", "S,2022-04-01,100"),
        metered=rows.with_columns(metered_mwh=20),
        fpn=rows.with_columns(fpn_mwh=40),
    )
    assert bill(analyst, *STATION_YEAR)[1] == "estimated"
    assert analyst.value("SELECT count(*) FROM findings WHERE message LIKE '%FPNs are 2 times its metering%'") == 3


def test_real_wind_farms_raise_an_alarm_only_where_an_fpn_is_far_above_capacity(analyst):
    analyst("ingest", reference("offshore_wind"))
    analyst("run", *STATION_YEAR)
    above = """SELECT DISTINCT station_id FROM fpn JOIN units USING (bmu_id)
        WHERE 2 * fpn_mwh > 1.25 * installed_capacity_mw AND settlement_date BETWEEN '2020-04-01' AND '2025-03-31'"""
    alarms = "SELECT DISTINCT payer_id FROM findings WHERE code LIKE 'reading%' OR code = 'capacity_unlikely'"
    assert set(analyst.rows(alarms)) == set(analyst.rows(above)) != set()


@pytest.mark.parametrize(("mwh", "status"), [(2, "complete"), (2_000, "estimated")])
def test_a_supplier_that_is_larger_than_its_zone_is_doubted_and_a_heading_with_no_unit_is_reported(
    analyst, mwh, status
):
    """NESO's base for zone 14 is under 2 TWh from 4pm to 7pm. 2,000 MWh in each of 2,190 periods is 4.38 TWh."""
    rows = half_hours("2026-04-01", "2027-03-31", party_id="ACME", gsp_group="_L", demand_class="nhh", volume=mwh)
    (folder := analyst.folder / "fy=2026").mkdir()
    rows.write_parquet(folder / "part.parquet")
    said = analyst("ingest", folder, "--as", "gsp_demand", "--column", "import_mwh=volume").err
    assert "volume names no unit" in said and "column fy was not used, and" not in said
    analyst.ingest(residual_sites="charging_year,party_id,band,site_days\n2026/27,ACME,Domestic,365")
    assert bill(analyst, "--year", "2026/27")[1] == status
