"""Bases that are measured from half-hourly demand. Each expected figure has its working beside it."""

import shutil
import tempfile
from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tnuos

from support import Analyst, half_hours, spikes

YEAR = "2031/32"
ELEMENTS = f"charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n{YEAR},13,2,4\n{YEAR},14,4,10"


def triad_days(start):
    return [f"{start}-11-20", f"{start}-12-12", f"{start + 1}-01-15"]


def triads(*starts):
    rows = (f"{start}/{start % 100 + 1},{day},35" for start in starts for day in triad_days(start))
    return "\n".join(["charging_year,settlement_date,settlement_period", *rows])


def demand(start, mwh=50.0, at_triad=None, groups=("_H", "_L"), party="GB"):
    reading = spikes(dict.fromkeys(triad_days(start), at_triad or mwh), mwh)
    year = half_hours(f"{start}-04-01", f"{start + 1}-03-31", party_id=party, import_mwh=reading)
    return pl.concat(
        year.with_columns(gsp_group=pl.lit(group), demand_class=pl.lit(kind))
        for group in groups
        for kind in ("hh", "nhh")
    )


def run(analyst, *settings):
    told = analyst("run", "--year", YEAR, *(word for one in settings for word in ("--set", one)))
    scenario = "+".join(["baseline", *sorted(settings)])
    rates = tnuos.result("demand_tariffs", YEAR, scenario, store=analyst.store)
    return {zone: (rate, status) for zone, rate, status in rates["demand_zone", "nhh_p_per_kwh", "status"].rows()}, told


def test_a_lost_triad_day_fails_the_check_and_does_not_lower_the_rate(analyst):
    lost = (pl.col("settlement_date") == date(2029, 12, 12)) & (pl.col("gsp_group") == "_L")
    analyst.ingest(gsp_demand=demand(2029).filter(~lost), published_triads=triads(2029), demand_locational=ELEMENTS)
    rates, told = run(analyst, "national=yes")
    # 100 × £14/kW × 100 MW / (365 × 6 × 50 MWh), and likewise at £6/kW.
    assert rates == {13: (0.547945, "complete"), 14: (1.278539, "estimated")}
    assert told.out.startswith("The check bases_complete fails") and "NHH demand in zone 14" in told.out
    assert "Triad of 2029-12-12" in told.out
    assert "bases_complete" in analyst("publish", "--year", YEAR, "--stage", "draft", expect=2).err


@pytest.mark.parametrize(
    ("first", "last", "said"),
    [((2029, 12, 12), (2029, 12, 12), "in the Triad of 2029-12-12"), ((2029, 6, 1), (2029, 6, 30), "from 2029-06-01")],
)
def test_a_loss_that_arrives_as_zeros_fails_the_check(analyst, first, last, said):
    lost = pl.col("settlement_date").is_between(date(*first), date(*last)) & (pl.col("gsp_group") == "_L")
    rows = demand(2029).with_columns(import_mwh=pl.when(lost).then(0.0).otherwise("import_mwh"))
    analyst.ingest(gsp_demand=rows, published_triads=triads(2029), demand_locational=ELEMENTS)
    rates, told = run(analyst, "national=yes")
    assert f"All NHH demand in zone 14 reads 0 {said}" in told.out and rates[14][1] == "estimated"


def test_one_sites_later_year_does_not_displace_the_base_year(analyst):
    site = demand(2030, 1.0, groups=["_L"], party="SITE").filter(demand_class="hh")
    rows = pl.concat([demand(2029), site])
    analyst.ingest(gsp_demand=rows, published_triads=triads(2029, 2030), demand_locational=ELEMENTS)
    rates, told = run(analyst)
    assert rates[14][0] == 1.278539 and "2030/31 is not used for the bases, because it lacks most" in told.err


def test_a_stations_triad_import_comes_off_the_residual(analyst):
    rows = "".join(f"\nT_B,{day},35,-50" for day in triad_days(2031))
    values = {"agic_gbp_per_kw": 3, "total_revenue_gbp": 1e8, "adjustment_gbp_per_kw": 0}
    analyst.ingest(
        gsp_demand=demand(2031, 200.0, groups=["_L"]),
        published_triads=triads(2031),
        demand_locational=ELEMENTS.replace(f"\n{YEAR},13,2,4", ""),
        parameters="charging_year,name,value" + "".join(f"\n{YEAR},{name},{one}" for name, one in values.items()),
        residual_bands=f"charging_year,band,consumption_gwh,site_count\n{YEAR},HV1,100,10",
        residual_sites=f"charging_year,party_id,band,site_days\n{YEAR},GB,HV1,3660",
        stations="station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw,demand_zone\nB,27,0,0,14",
        units="bmu_id,station_id,technology,installed_capacity_mw\nT_B,B,battery,100",
        tec="station_id,effective_from,tec_mw\nB,2031-04-01,100",
        station_alfs=f"charging_year,station_id,alf\n{YEAR},B,0.05",
        generation_locational="charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw"
        f"\n{YEAR},27,1,0,0",
        metered="bmu_id,settlement_date,settlement_period,metered_mwh" + rows,
    )
    analyst("run", "--year", YEAR)
    revenue = dict(analyst.rows("SELECT component, gbp FROM revenue"))
    # 100 MW × £14/kW; and £100m less that, less 2 × 400 MW × £14/kW, less 100 MW × £1/kW.
    assert (revenue["demand_non_final"], revenue["demand_residual"]) == (1.4e6, 87.3e6)
    assert analyst.value("SELECT sum(total_gbp) FROM bills") == pytest.approx(1e8, rel=1e-6)


def test_bases_are_the_mean_of_several_years_and_are_set_against_the_year_before(analyst):
    years = pl.concat([demand(2028, at_triad=80.0), demand(2029, at_triad=50.0), demand(2031, at_triad=500.0)])
    analyst.ingest(gsp_demand=years, published_triads=triads(2028, 2029, 2031), demand_locational=ELEMENTS)
    rates, told = run(analyst, "national=yes")
    assert rates[14] == (1.278539, "estimated") and "is 100 in 2029/30, against 160 in 2028/29" in told.err
    # The mean Triad demand is 130 MW, and the mean evening energy 109,500 + 45 MWh.
    assert run(analyst, "base_years=2")[0][14][0] == round(100 * 14 * 130 / 109_545, 6)
    assert "base_years is 3" in run(analyst, "base_years=3")[1].err


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("whole"))
    analyst.ingest(published_triads=triads(2029), demand_locational=ELEMENTS)
    seasons = 1 + pl.col("settlement_date").dt.month() / 20 + pl.col("settlement_period") / 100
    rows = pl.concat([demand(2029, at_triad=90.0), demand(2029, 5.0, groups=["_L"], party="SMALL")])
    rows = rows.with_columns(pl.col("import_mwh") * seasons)
    empty = shutil.copytree(analyst.store, analyst.folder / "empty")
    analyst.ingest(gsp_demand=rows)
    return empty, rows, run(analyst, "national=yes")[0]


@settings(max_examples=25)
@given(
    start=st.integers(0, 17_519),
    length=st.integers(1, 60) | st.integers(1, 17_000),
    party=st.sampled_from([None, "GB", "SMALL"]),
    group=st.sampled_from([None, "_H", "_L"]),
    kind=st.sampled_from([None, "hh", "nhh"]),
)
@example(0, 17_520, "GB", "_H", "nhh")
@example(0, 3000, "SMALL", None, None)
@example(16_000, 1520, None, None, None)
@example(255 * 48 + 36, 1, "GB", "_L", "nhh")
def test_a_stretch_that_is_lost_moves_no_rate_unless_it_is_named(whole, start, length, party, group, kind):
    empty, rows, before = whole
    assert {status for _, status in before.values()} == {"complete"}
    lost = half_hours("2029-04-01", "2030-03-31").slice(start, length)
    chosen = {name: one for name, one in {"party_id": party, "gsp_group": group, "demand_class": kind}.items() if one}
    gone = rows.filter(True, **chosen).join(lost, on=lost.columns)
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        shutil.copytree(empty, analyst.store)
        analyst.ingest(gsp_demand=rows.join(gone, on=rows.columns, how="anti"))
        after, _ = run(analyst, "national=yes")
        said = " ".join(message for (message,) in analyst.rows("SELECT message FROM findings"))
    first, last = lost["settlement_date"][0], lost["settlement_date"][-1]
    for zone, (rate, status) in after.items():
        if rate != before[zone][0]:
            assert status != "complete" and str(zone) in said
            assert (f"on {first}" if last < first + timedelta(1) else f"from {first} to {last}") in said
