"""Why a bill changed. The change itself comes from the two runs' stored bills."""

import json
import random

import polars as pl
import pytest

import tnuos

from fleets import TRIADS, YEAR, demand, registers
from support import Analyst

ZONE = "charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw\n2026/27,1,{},{},{}"
SITE = "party_id,voltage,capacity_kva,line_loss_factor,connected_from\nSITE,hv,{},{},{}"
# For each cause, a payer and a scenario that changes only that: the table, and its row for a random figure from 1 to 2.
ONE_INPUT = {
    "peak tariff": ("GAS", "generation_locational", lambda x: ZONE.format(4 + x, 20, 10)),
    "shared tariff": ("GAS", "generation_locational", lambda x: ZONE.format(4, 20 + x, 10)),
    "not shared tariff": ("MIXED", "generation_locational", lambda x: ZONE.format(4, 20, 10 + x)),
    "ALF": ("GAS", "generic_alfs", lambda x: f"charging_year,technology,alf\n2026/27,ccgt_chp,{x / 2:.4f}"),
    "capacity": ("GAS", "tec", lambda x: f"station_id,effective_from,tec_mw\nGAS,2026-04-01,{400 / x:.3f}"),
    "local tariff": ("GAS", "stations", lambda x: f"station_id,local_circuit_gbp_per_kw\nGAS,{x}"),
    "zone": ("GAS", "stations", lambda x: f"station_id,generation_zone\nGAS,{round(x * 3)}"),
    "band": ("SITE", "sites", lambda x: SITE.format(round(2000 * x), 1, "2020-01-01")),
    "volume": ("SITE", "sites", lambda x: SITE.format(900, 1 + x / 20, "2020-01-01")),
    "days": ("SITE", "sites", lambda x: SITE.format(900, 1, f"2026-05-{round(x * 10)}")),
}
FIXED = {"adjustment_gbp_per_kw": -2, "wider_revenue_gbp": 5e8, "local_revenue_gbp": 9e8, "generation_base_mw": 1e5}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("bridge"))
    units = "G,GAS,ccgt_chp,400 W,MIXED,onshore_wind,100 B,MIXED,battery,50 N,NEW,solar,60"
    tables = registers(
        1, units, "GAS,2026-04-01,400 MIXED,2026-04-01,110 NEW,2027-04-01,60", local_circuit_gbp_per_kw=0.5
    )
    readings = [demand("SITE", "_L", 0.6), demand("HOMES", "_P", 30, demand_class="nhh"), demand("HOMES", "_C", 9, 1)]
    analyst.ingest(
        **tables,
        generation_locational=ZONE.format(4, 20, 10),
        parameters="charging_year,name,value\n" + "\n".join(f"2026/27,{name},{value}" for name, value in FIXED.items()),
        sites=SITE.format(900, 1, "2020-01-01"),
        residual_sites="charging_year,party_id,band,site_days\n2026/27,HOMES,Domestic,3650000\n2026/27,HOMES,LV1,730",
        gsp_demand=pl.concat(readings),
        published_triads=TRIADS,
    )
    return analyst


def scenario(analyst, name, tables):
    for table, rows in tables.items():
        analyst.write(f"{name}/{table}.csv", rows)
    files = (f"[[tables.{table}]]\nfile = '{table}.csv'" for table in tables)
    return analyst.write(f"{name}/{name}.toml", "\n".join([f"name = '{name}'", *files]))


def total(analyst, payer, year="2026/27", scenario="baseline"):
    where = f"payer_id = '{payer}' AND charging_year = '{year}' AND scenario = '{scenario}'"
    return analyst.value(f"SELECT coalesce(sum(total_gbp), 0) FROM bills WHERE {where}")


@pytest.mark.parametrize("cause", ONE_INPUT)
def test_changing_one_input_shows_as_that_one_cause(store, cause):
    (payer, table, row), name = ONE_INPUT[cause], cause.lower().replace(" ", "-")
    file = scenario(store, name, {table: row(random.Random(cause).uniform(1.1, 1.9))})
    causes = tnuos.bridge(payer, "2026/27", scenario=file, store=store.store)
    assert causes.rows() == [(cause, round(total(store, payer, scenario=name) - total(store, payer), 2))]


def test_the_adjustment_and_a_modification_are_causes_of_their_own(store):
    causes = tnuos.bridge("GAS", "2026/27", settings={"adjustment_gbp_per_kw": -2.5}, store=store.store)
    assert causes.rows() == [("adjustment", -0.5 * 400_000)]
    causes = tnuos.bridge("MIXED", "2026/27", mods=["cmp316-wacm1"], store=store.store)
    assert causes["cause"].to_list() == ["charging unit by unit"]
    causes = tnuos.bridge("HOMES", "2026/27", mods=["cmp440-original"], store=store.store)
    assert set(causes["cause"]) == {"demand tariff", "residual tariff"}


@pytest.mark.parametrize("seed", range(3))
def test_the_causes_add_up_to_the_penny(store, seed):
    dice = random.Random(seed)
    tables = {table: row(dice.uniform(1.1, 1.9)) for _, table, row in dice.sample(list(ONE_INPUT.values()), 6)}
    mods = [["cmp316-original"], ["cmp316-wacm1", "cmp440-original"], ["cmp440-wacm1"]][seed]
    name = tnuos.run("2026/27", scenario=scenario(store, f"mixed-{seed}", tables), mods=mods, store=store.store)
    for payer in ("GAS", "MIXED", "SITE", "HOMES"):
        causes = tnuos.bridge(payer, "2026/27", scenario=name, store=store.store)
        change = total(store, payer, scenario=name) - total(store, payer)
        assert round(causes["gbp"].sum() - change, 2) == 0 and "a rule of your own" not in causes["cause"]


def test_a_bridge_is_from_the_year_before_unless_told(store):
    for payer in ("GAS", "NEW"):
        causes = json.loads(store("bridge", payer, "--year", "2027/28", "--format", "json").out)
        change = total(store, payer, "2027/28") - total(store, payer)
        assert round(sum(row["gbp"] for row in causes) - change, 2) == 0
    assert causes == [{"cause": "capacity", "gbp": change}]


def test_a_year_with_no_data_is_not_taken_for_a_bill_of_nothing(store):
    assert "no readings or sites of HOMES in 2025/26" in store("bridge", "HOMES", *YEAR, expect=2).err
