"""Whatever is dropped from a complete case, each bill that changes for it is no longer complete."""

import shutil
import tempfile
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnuos

from fleets import TRIAD_DAYS, TRIADS, demand, output, registers
from support import Analyst, half_hours

UNITS = {"W": 30, "B": 4, "G1": 100, "G2": 140, "S": 12}
PARTIES = ("WORKS", "HOMES", "SHOP", "NORTH", "STORE")
SCENARIOS = ("baseline", "cmp316-wacm1+cmp440-original")


def tables():
    """A hybrid, a gas station that imports in the Triads, one on a negative tariff, one with a published ALF."""
    units = """W,HYBRID,onshore_wind,80 B,HYBRID,battery,40,2022-04-01 G1,GAS,ccgt_chp,200 G2,GAS,ccgt_chp,200
        S,SOUTH,solar,50 K,KNOWN,nuclear,500"""
    tec = "HYBRID,2015-04-01,100 GAS,2015-04-01,400 SOUTH,2015-04-01,50 KNOWN,2015-04-01,500"
    zones = {
        "generation_zone": pl.Series([1, 2, 27, 11]),
        "demand_zone": pl.Series([None, 14, None, None]),
    }
    runs = [
        (unit, f"{year}-04-01", f"{year + 1}-03-31", mw + year % 5)
        for unit, mw in UNITS.items()
        for year in (*range(2022 if unit == "B" else 2020, 2025), 2026)
    ]
    data = output(*runs)
    importing = pl.when(TRIAD_DAYS & pl.col("bmu_id").str.starts_with("G")).then(-2.0).otherwise("metered_mwh")
    exports = pl.when(TRIAD_DAYS & (pl.col("settlement_date").dt.month() == 1)).then(1.0).otherwise(0.0)
    series = [
        demand("WORKS", "_L", 2, 1),
        demand("HOMES", "_L", 3, demand_class="nhh"),
        demand("SHOP", "_P", 0.002),
        demand("NORTH", "_B", 5, exports),
        demand("STORE", "_P", 5),
    ]
    return {
        **registers(1, units, tec, **zones),
        "metered": data["metered"].with_columns(metered_mwh=importing),
        "fpn": data["fpn"].with_columns(pl.col("fpn_mwh") * 1.1),
        "station_alfs": "charging_year,station_id,alf\n2026/27,KNOWN,0.7",
        "gsp_demand": pl.concat(series),
        "sites": "party_id,voltage,capacity_kva,final_demand\n"
        "WORKS,hv,2500,\nSHOP,lv,,\nNORTH,ehv,9000,\nSTORE,ehv,9000,no",
        "residual_sites": "charging_year,party_id,band,site_days\n2026/27,HOMES,Domestic,36500",
        "published_triads": TRIADS,
        "system_demand": half_hours("2026-11-01", "2027-01-31", demand_mw=pl.int_range(pl.len())),
        # So that one station's data moves no other's bill.
        "parameters": "charging_year,name,value\n2026/27,adjustment_gbp_per_kw,-2",
    }


def billed(store, scenario):
    tnuos.run("2026/27", mods=[scenario], store=store)
    rows = tnuos.result("bills", "2026/27", scenario, store=store)
    return {
        (payer, charge): rest
        for payer, charge, *rest in rows.select("payer_id", "charge", "total_gbp", "status").rows()
    }


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("whole"))
    analyst.ingest(**tables())
    before = {scenario: billed(analyst.store, scenario) for scenario in SCENARIOS}
    assert len(before["baseline"]) == 10 and {status for _, status in before["baseline"].values()} == {"complete"}
    return analyst.store, before


def assert_no_quiet_change(whole, scenario, *removals, payers=None):
    """Returns how many bills changed. `payers` are those whose own data goes; by default, everyone's does."""
    store, before = whole
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        shutil.copytree(store, Path(folder, "store"))
        for removal in removals:
            analyst("remove", *removal)
        after = billed(analyst.store, scenario)
    changed = [key for key, (total, _) in before[scenario].items() if key not in after or after[key][0] != total]
    for key in changed:
        if payers is None or key[0] in payers:
            assert key in after and after[key][1] != "complete", (key, before[scenario][key], after.get(key))
    return len(changed)


@pytest.mark.parametrize("table", sorted(set(tables()) - {"parameters", "system_demand"}))
def test_dropping_a_table(whole, table):
    assert assert_no_quiet_change(whole, "baseline", (table, "--all"), payers=None)


OWNERS = {"W": "HYBRID", "B": "HYBRID", "G1": "GAS", "G2": "GAS", "S": "SOUTH"}


@settings(max_examples=8)
@given(
    st.sampled_from(list(UNITS)),
    st.sampled_from(["2022/23", "2023/24", "2024/25", "2026/27"]),
    st.sampled_from([["metered"], ["fpn"], ["metered", "fpn"]]),
    st.sampled_from(SCENARIOS),
)
def test_dropping_a_units_year(whole, unit, year, names, scenario):
    removals = ((name, "--id", unit, "--year", year) for name in names)
    assert_no_quiet_change(whole, scenario, *removals, payers=[OWNERS[unit]])


@settings(max_examples=8)
@given(
    st.sampled_from(PARTIES),
    st.sampled_from(["2026-04", "2026-08", "2026-11", "2027-01", "2027-03"]),
    st.sampled_from(SCENARIOS),
)
def test_dropping_a_partys_month(whole, party, month, scenario):
    removal = ("gsp_demand", "--id", party, "--from", f"{month}-01", "--to", f"{month}-30")
    assert_no_quiet_change(whole, scenario, removal, payers=[party])


def test_losing_the_only_month_with_export_is_noticed(whole):
    removal = ("gsp_demand", "--id", "NORTH", "--from", "2027-01-01", "--to", "2027-01-31")
    assert assert_no_quiet_change(whole, "baseline", removal, payers=["NORTH"]) == 1
