"""Publishing, where it meets scenarios, corrections and upkeep. 2026/27's figures are NESO's."""

import json

import polars as pl
import pytest

import tnuos
from tnuos.engine.modifications import OWN_RULES

from fleets import registers

YEAR = "2026/27"
DOMESTIC = 0.222566
ON = ("--year", YEAR)
MORE_REVENUE = f"charging_year,name,value\n{YEAR},total_revenue_gbp,9e9"


@pytest.fixture
def setter(analyst):
    analyst.ingest(**registers(1, "W,S,onshore_wind,500 B,S,battery,300", "S,2015-04-01,500"))
    return analyst


def domestic(analyst, scenario="baseline"):
    return tnuos.result("residual_tariffs", YEAR, scenario, store=analyst.store).filter(band="Domestic")[
        "gbp_per_site_day"
    ][0]


def bill(analyst, scenario="baseline"):
    return analyst.value(f"SELECT total_gbp FROM bills WHERE payer_id = 'S' AND scenario = '{scenario}'")


def test_nothing_that_is_ingested_later_moves_a_published_tariff(setter):
    setter("publish", *ON, "--stage", "final")
    before, quoted = bill(setter), tnuos.quote(YEAR, 1, 100, ["onshore_wind:100"], store=setter.store)
    setter.ingest(
        parameters=MORE_REVENUE + f"\n{YEAR},adjustment_gbp_per_kw,-9",
        generation_locational="charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw"
        f"\n{YEAR},1,1,1,1",
        generic_alfs=f"charging_year,technology,alf\n{YEAR},onshore_wind,0.9",
        stations="station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw\nS,1,7,7",
    )
    assert "inputs_drifted" in setter("run", *ON).err
    assert (bill(setter), domestic(setter)) == (before, DOMESTIC)
    assert tnuos.quote(YEAR, 1, 100, ["onshore_wind:100"], store=setter.store).equals(quoted)
    drift = "SELECT published, today FROM tariff_drift WHERE id = '1' AND measure = 'adjustment_gbp_per_kw'"
    assert setter.rows(drift) == [(-2.47676, -9)]
    assert {name for (name,) in setter.rows("SELECT table_name FROM tariff_drift")} == {
        "wider_tariffs",
        "local_tariffs",
        "generic_alfs",
        "residual_tariffs",
    }
    assert "Bills are at the tariffs of 2026/27's Final" in setter("explain", "S", *ON).out


def test_a_change_of_tec_is_billed_at_the_published_tariffs(setter):
    setter("publish", *ON, "--stage", "final")
    before = bill(setter)
    setter.ingest(tec="station_id,effective_from,tec_mw\nS,2026-06-01,750")
    setter("run", *ON)
    assert bill(setter) == pytest.approx(1.5 * before, abs=0.02)


def test_a_second_final_needs_force_and_the_first_is_kept(setter):
    setter("publish", *ON, "--stage", "final")
    setter.ingest(parameters=MORE_REVENUE)
    manifest = (setter.store / "manifest.json").read_bytes()
    assert "already has a Final" in setter("publish", *ON, "--stage", "final", expect=2).err
    assert "not a stage" in setter("publish", *ON, "--stage", "forecast", expect=2).err
    assert "2041/42" in setter("publish", "--year", "2041/42", "--stage", "draft", expect=2).err
    assert (setter.store / "manifest.json").read_bytes() == manifest
    assert "Bills stay at 2026/27's Final" in setter("publish", *ON, "--stage", "draft").out
    assert domestic(setter) == DOMESTIC
    setter("publish", *ON, "--stage", "final", "--force")
    setter("prune")
    assert domestic(setter) > DOMESTIC
    assert setter.rows("SELECT stage, in_force FROM publications") == [
        ("final", False),
        ("draft", False),
        ("final", True),
    ]
    assert (
        setter.value("SELECT value FROM publication_tariffs WHERE publication_id = 1 AND id = 'Domestic' AND value > 0")
        == DOMESTIC
    )
    hashes = "SELECT count(DISTINCT hash) FROM publication_inputs WHERE input = '{} 2026/27'"
    assert [setter.value(hashes.format(name)) for name in ("parameters", "residual_bands")] == [2, 1]


def test_a_failed_check_is_published_only_by_force_and_goes_on_failing(setter):
    over = (*ON, "--stage", "final", "--set", "adjustment_gbp_per_kw=0")
    assert "generation_limit fails" in setter("publish", *over, expect=2).err
    assert not setter.rows("FROM publications") and not setter.rows("FROM runs")
    assert "under --force" in setter("publish", *over, "--force").err
    assert setter("run", *ON, "--strict", expect=3).out.startswith("The check generation_limit fails")


def test_a_published_modification_becomes_the_years_rule(setter):
    mods = ("--mod", "cmp316-wacm1", "--mod", "cmp440-original")
    setter("run", *ON, *mods)
    modified = "cmp316-wacm1+cmp440-original"
    before = bill(setter, modified), domestic(setter, modified)
    setter("publish", *ON, "--stage", "final", *mods)
    assert (bill(setter), domestic(setter)) == before
    assert not setter.rows("FROM tariff_drift") and not setter.rows("FROM runs WHERE latest AND stale")


def test_a_published_scenario_file_or_rule_is_frozen_without_it(setter, monkeypatch):
    file = setter.write("high.toml", '[[tables.parameters]]\nname = "total_revenue_gbp"\nvalue = 9e9')
    monkeypatch.setitem(OWN_RULES, "dearer", None)

    @tnuos.rule("dearer", step="demand_zones")
    def dearer(demand_zones):
        return demand_zones.with_columns(pl.col("peak_gbp_per_kw") + 1)

    tnuos.publish(YEAR, "final", scenario=file, mods=["dearer"], store=setter.store)
    del OWN_RULES["dearer"]
    assert "inputs_drifted" in setter("run", *ON).err
    assert domestic(setter) > DOMESTIC
    assert setter.rows("SELECT DISTINCT hh_gbp_per_kw FROM demand_tariffs WHERE demand_zone = 14") == [(15.130209,)]


def test_a_what_if_is_set_from_todays_inputs_and_says_so(setter):
    setter("publish", *ON, "--stage", "final")
    compared = setter("compare", *ON, "--set", "total_revenue_gbp=9e9").err
    assert "not billed at 2026/27's Final" in compared and "like for like" not in compared
    assert domestic(setter, "baseline+total_revenue_gbp=9e9") > DOMESTIC
    setter.ingest(parameters=MORE_REVENUE)
    assert "includes the drift" in setter("compare", *ON, "--mod", "cmp440-original").err


def test_publishing_makes_that_years_other_runs_stale(setter):
    setter("run", *ON, "--set", "evening=periods")
    setter("run", "--year", "2023/24")
    setter("publish", *ON, "--stage", "draft")
    assert setter.rows("SELECT scenario, changed FROM runs WHERE latest AND stale") == [
        ("baseline+evening=periods", "publications")
    ]


def test_a_damaged_publication_is_never_dropped(setter):
    setter("publish", *ON, "--stage", "final")
    next((setter.store / "publications" / "wider_tariffs").iterdir()).write_bytes(b"torn")
    assert "cannot be made again" in setter("prune", "--damaged", expect=2).err


def test_a_what_if_keeps_the_published_modifications_unless_it_names_an_alternative(setter):
    def change(*options):
        rows = json.loads(setter("compare", *ON, *options, "--format", "json").out)
        return {row["id"]: round(row["change"]) for row in rows if row["section"] == "revenue" and row["change"]}

    setter("publish", *ON, "--stage", "draft", "--mod", "cmp440-original")
    assert change("--set", "total_revenue_gbp=7710050860.92") == {"demand_residual": 100_000_000}
    assert "demand_nhh" not in change("--mod", "cmp316-wacm1")
    assert "under cmp440-wacm1, and" in setter("run", *ON, "--mod", "cmp440-wacm1").err
    assert "set without cmp440-original" in setter("publish", *ON, "--stage", "draft").err


def test_a_parameter_that_was_set_for_a_publication_hides_no_later_ingest(setter):
    setter("publish", *ON, "--stage", "final", "--set", "total_revenue_gbp=8e9")
    setter.ingest(parameters=MORE_REVENUE)
    assert "22 in residual_tariffs" in setter("run", *ON).err
