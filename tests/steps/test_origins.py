"""Which figures a run uses, and the status that they give. Expected figures are NESO's, or worked out in the test."""

import json

import polars as pl
import pytest

from tnuos.schemas.built_in import published

import origin_docs
from fleets import YEAR, bills, found, output, registers
from support import reference, relabelled_workbook

NEXT = ("--year", "2027/28")
DOMESTIC = "SELECT gbp_per_site_day FROM residual_tariffs WHERE band = 'Domestic'"
HOMES = "charging_year,party_id,band,site_days\n{},ACME,Domestic,365000000"
TOTAL = "charging_year,name,value\n{},total_revenue_gbp,{}"
ZONE_1 = (
    "charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw,{}\n2026/27,1,4,20,10,{}"
)


def as_year(table, year):
    """NESO's 2026/27 rows, as a user's own for another year."""
    return published(table).filter(charging_year="2026/27").with_columns(charging_year=pl.lit(year)).drop("source")


def origins(analyst, figure):
    return analyst.rows(f"SELECT origin, stage, from_year, status FROM origins WHERE figure = '{figure}'")


def holds(analyst, name="revenue_recovered"):
    return analyst.value(f"SELECT holds FROM run_checks WHERE name = '{name}'")


def test_the_table_of_what_wins_is_current():
    assert origin_docs.PAGE.read_text(encoding="utf-8") == origin_docs.page()
    assert "| **Residual tariffs, and `revenue`** | 1 |" in origin_docs.page()


def test_a_small_change_to_a_workbooks_revenue_moves_the_residual(analyst):
    """£50m on a residual of £6,265.4m is 0.798% on NESO's £0.222566."""
    analyst("ingest", relabelled_workbook(analyst.folder / "tables.xlsx", "2028/29", 7660.0508609244835))
    analyst.ingest(residual_sites=HOMES.format("2028/29"))
    analyst("run", "--year", "2028/29")
    assert analyst.value(DOMESTIC) == 0.224342
    assert analyst.value("SELECT residual_gbp FROM residual_charges") == 81_884_830
    assert analyst.value("SELECT count(gap_to_final) FROM residual_tariffs") == 0
    assert holds(analyst) and origins(analyst, "total_revenue_gbp") == [("given", "final", None, "complete")]


@pytest.mark.parametrize("tables", [("demand_locational", "demand_bases"), ()])
def test_own_inputs_beat_the_built_in_forecast(analyst, tables):
    """£8bn leaves a residual of £6,655.3m: NESO's £0.222566 × 6,655.3 / 6,265.4 × 365 / 366."""
    own = {table: as_year(table, "2027/28") for table in tables}
    analyst.ingest(**own, parameters=TOTAL.format("2027/28", 8e9))
    analyst("run", *NEXT, "--set", "fill_from=2026/27")
    assert analyst.value(DOMESTIC) == pytest.approx(0.23577, abs=2e-5 if tables else 2e-3)
    assert holds(analyst) and origins(analyst, "residual_tariffs")[0][::3] == ("worked_out", "estimated")
    assert origins(analyst, "residual_bands") == [("borrowed", "final", "2026/27", "estimated")]
    assert origins(analyst, "published_residual_tariffs") == []


@pytest.mark.parametrize(
    ("year", "options", "stage"), [("2027/28", (), "forecast"), ("2025/26", ("--set", "fill_from=2026/27"), "final")]
)
def test_revenue_is_never_shown_beside_published_tariffs(analyst, year, options, stage):
    analyst.ingest(parameters=TOTAL.format(year, 8e9), demand_bases=as_year("demand_bases", year))
    analyst("run", "--year", year, *options)
    assert analyst.rows("FROM revenue") == [] and holds(analyst) is None
    assert origins(analyst, "residual_tariffs")[0][:2] == ("published", stage)
    assert "Your total_revenue_gbp is not used" in found(analyst, "input_outranked")[None]
    assert "revenue_recovered: the tariffs are as published" in found(analyst, "check_not_made")[None]


@pytest.mark.parametrize("options", [(), ("--set", "fill_from=2026/27")])
def test_cmp440_in_2030_31_is_on_that_years_signals(analyst, options):
    """The CMP440 report has −£75.78/MWh in zone 1, and −£47,106 with no floor."""
    asked = ("--year", "2030/31", "--format", "json", "--against", "baseline", *options)
    for mod, signal in (("cmp440-original", -75.78), ("no-floor", -47_106)):
        compared = analyst("compare", *asked, "--mod", mod)
        rows = {(row["section"], row["id"], row["measure"]): row for row in json.loads(compared.out)}
        assert rows["signal", "1", "hh_gbp_per_mwh"]["modified"] == pytest.approx(signal, rel=0.01)
        assert rows["signal", "1", "hh_gbp_per_mwh"]["status"] == "estimated"
        assert rows["demand_tariff", "14", "nhh_p_per_kwh"]["change"] == 0
        assert "like for like" not in compared.err
        assert ("lent by 2026/27" if options else "2026/27's ratios of 4-7pm") in compared.err


def test_published_residual_tariffs_pay_for_a_modification(analyst):
    """The credits are L × Triad demand in the negative zones, shared over 2026/27's sites."""
    analyst("compare", "--year", "2029/30", "--mod", "cmp440-wacm1")
    elements = published("published_hh_tariffs").filter(charging_year="2029/30")
    credits = sum(
        -min(zone["peak_gbp_per_kw"] + zone["year_round_gbp_per_kw"], 0) * (zone["hh_triad_mw"] + zone["nhh_triad_mw"])
        for zone in elements.join(as_year("demand_bases", "2029/30"), on="demand_zone").to_dicts()
    )
    before, after = analyst.rows(
        "SELECT sum(365 * gbp_per_site_day * coalesce(b.site_count, 0) + 1e4 * p_per_kwh * consumption_gwh) FROM "
        "residual_tariffs JOIN residual_bands b USING (band) WHERE b.charging_year = '2026/27' "
        "GROUP BY scenario ORDER BY scenario"
    )
    assert after[0] - before[0] == pytest.approx(credits * 1000, rel=1e-4)


def test_a_later_publication_brings_its_own_elements(analyst):
    analyst("run", *NEXT, "--mod", "no-floor")
    heading = "Publication,Year_FY,Published_Date,Zone_No,HHTariff(Floored)_£/kW,Peak_£/kW,YearRound_£/kW"
    analyst.ingest(portal=f"{heading}\nDraft,2028,2026-11-30,1,0,-5,-45")
    assert analyst.value("SELECT stale FROM runs")
    analyst("run", *NEXT, "--mod", "no-floor")
    assert analyst.value("SELECT hh_gbp_per_kw FROM demand_tariffs WHERE demand_zone = 1") == -50


def test_the_reports_own_bases_are_not_called_borrowed(analyst):
    analyst("ingest", reference("cmp440"))
    assert "cmp440_profiles_borrowed" not in analyst("run", *YEAR, "--mod", "cmp440-original").err


@pytest.mark.parametrize(
    ("column", "value", "status"),
    [
        ("source", "NESO draft tariffs", "provisional"),
        ("source", "NESO Draft tariffs", "provisional"),
        ("source", "NESO_DRAFT_2026.xlsx", "provisional"),
        ("source", "Final tariffs from the forecast team", "complete"),
        ("source", "Final Demand forecasts", "estimated"),
        ("source", "not final", "provisional"),
        ("source", "lent by a colleague", "complete"),
        ("source", "the overdraft model", "complete"),
        ("stage", "Forecast", "estimated"),
        ("source,stage", "Draft,final", "complete"),
    ],
)
def test_a_status_follows_the_stage_and_only_in_its_zone(analyst, column, value, status):
    fleet = registers(1, "A,ONE,solar,10 B,TWO,solar,10", "ONE,2026-04-01,10 TWO,2026-04-01,10")
    fleet["stations"] = fleet["stations"].with_columns(generation_zone=pl.Series([1, 2]))
    said = analyst.ingest(**fleet, generation_locational=ZONE_1.format(column, value)).err
    assert ("more than one stage" in said) == ("team" in value)
    analyst("run", *YEAR)
    assert [bill[1] for bill in bills(analyst).values()] == [status, "complete"]
    assert analyst.rows("SELECT status FROM wider_tariffs WHERE generation_zone < 3") == [(status,), ("complete",)]


@pytest.mark.parametrize(
    ("table", "rows", "charge"),
    [
        ("generic_alfs", "technology,alf,stage\n2026/27,solar,0.1,draft", "generation"),
        ("station_alfs", "station_id,alf,stage\n2026/27,ONE,0.1,draft", "generation"),
        ("parameters", "name,value,stage\n2026/27,eur_per_gbp,1.2,draft", "generation"),
        ("parameters", "name,value,stage\n2026/27,total_revenue_gbp,8e9,draft", "demand"),
        ("residual_sites", "party_id,band,site_days,stage\n2026/27,ACME,Domestic,1,draft", "demand"),
        ("demand_locational", "demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw,stage\n2026/27,9,1,1,draft", "demand"),
    ],
)
def test_any_draft_input_makes_what_rests_on_it_provisional(analyst, table, rows, charge):
    analyst.ingest(**registers(1, "A,ONE,solar,10", "ONE,2026-04-01,10"), residual_sites=HOMES.format("2026/27"))
    analyst.ingest(**{table: f"charging_year,{rows}"})
    analyst("run", *YEAR)
    element = "wider" if charge == "generation" else "residual"
    assert analyst.value(f"SELECT status FROM bill_lines WHERE element = '{element}'") == "provisional"
    assert ("given", "draft") in analyst.rows("SELECT origin, stage FROM origins")


def test_a_users_source_does_not_make_a_station_part_of_the_real_fleet(analyst):
    for source in (pl.lit(None, pl.String), pl.lit("our asset register")):
        analyst.ingest(**registers(1, "A,ONE,solar,10", "ONE,2026-04-01,10", demand_zone=1, source=source))
        analyst("run", *YEAR)
        assert bills(analyst, charge="demand") == {"ONE": (0, "complete")}


@pytest.fixture
def new_and_mixed(analyst):
    units = "N1,NEW,battery,1000 W,MIXED,onshore_wind,1000 B,MIXED,battery,900"
    fleet = registers(1, units, "NEW,2026-04-01,1000 MIXED,2015-04-01,1000", generation_zone=pl.Series([15, 1]))
    analyst.ingest(**fleet)
    return analyst


def change_of_new(analyst, *options):
    rows = json.loads(analyst("compare", *YEAR, *options, "--format", "json").out)
    return next((round(row["change"]), row["status"]) for row in rows if row["id"] == "NEW")


def test_status_passes_through_the_adjustment_tariff(new_and_mixed):
    assert change_of_new(new_and_mixed, "--mod", "cmp316-wacm1") == (-51_047, "estimated")
    statuses = "SELECT DISTINCT scenario, status FROM {} ORDER BY scenario"
    assert new_and_mixed.rows(statuses.format("wider_tariffs"))[1] == ("cmp316-wacm1", "estimated")
    assert {status for _, status in new_and_mixed.rows(statuses.format("residual_tariffs"))} == {"complete"}
    new_and_mixed.ingest(**output(("W", "2020-04-01", "2025-03-31", 400), ("B", "2020-04-01", "2025-03-31", 50)))
    assert change_of_new(new_and_mixed, "--mod", "cmp316-wacm1")[1] == "complete"


def test_status_passes_from_a_station_that_a_scenario_closes(new_and_mixed):
    closed = new_and_mixed.write("closed.toml", 'tables.tec = [{station_id = "MIXED", tec_mw = 0}]')
    assert change_of_new(new_and_mixed, "--scenario", closed)[1] == "estimated"
    smaller = new_and_mixed.write("smaller.toml", 'tables.tec = [{station_id = "NEW", tec_mw = 900}]')
    assert change_of_new(new_and_mixed, "--scenario", smaller)[1] == "complete"


def test_under_a_given_adjustment_tariff_status_passes_to_the_residual(new_and_mixed):
    new_and_mixed("run", *YEAR, "--mod", "cmp316-wacm1", "--set", "adjustment_gbp_per_kw=-3")
    assert new_and_mixed.value("SELECT status FROM bills WHERE payer_id = 'NEW'") == "complete"
    assert new_and_mixed.value("SELECT DISTINCT status FROM residual_tariffs") == "estimated"


ELEMENTS = "charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n{},14,10,20"
BAND = "charging_year,publication,published_date,band,tariff\n{},Final,2027-03-01,Domestic,0.3"


def test_a_years_published_elements_come_before_borrowed_ones_in_the_zones_that_a_user_leaves(analyst):
    analyst.ingest(demand_locational=ELEMENTS.format("2025/26"))
    analyst("run", "--year", "2025/26", "--set", "fill_from=2026/27")
    tariffs = "SELECT hh_gbp_per_kw FROM demand_tariffs WHERE demand_zone IN (10, 14) ORDER BY demand_zone"
    assert analyst.rows(tariffs) == [(6.885043,), (30,)]


def test_a_final_that_loses_to_the_years_inputs_is_named(analyst):
    hh = "charging_year,publication,published_date,demand_zone,hh_gbp_per_kw\n2026/27,Final,2026-03-01,14,30"
    analyst.ingest(published_residual_tariffs=BAND.format("2026/27"), published_hh_tariffs=hh)
    told = analyst("run", *YEAR).err
    assert "HH tariffs in zone 14 follow" in told and "Residual tariffs in band Domestic follow" in told


def test_each_published_band_has_its_own_status(analyst):
    analyst.ingest(published_residual_tariffs=BAND.format("2027/28"), residual_sites=HOMES.format("2027/28"))
    analyst("run", *NEXT)
    assert analyst.rows("SELECT band FROM residual_tariffs WHERE status = 'complete'") == [("Domestic",)]
    assert analyst.value("SELECT status FROM bill_lines WHERE element = 'residual'") == "complete"


def test_own_local_revenue_moves_the_residual_or_is_said_to_be_unused(analyst):
    analyst.ingest(parameters="charging_year,name,value\n2027/28,local_revenue_gbp,2e9")
    assert "Your local_revenue_gbp is not used" in analyst("run", *NEXT).err
    analyst("run", *NEXT, "--set", "fill_from=2026/27")
    assert analyst.value("SELECT gbp FROM revenue WHERE component = 'generation_local'") == 2e9


def test_a_forecast_of_wider_revenue_alone_is_named_and_is_not_apart_from_the_tariffs(analyst):
    analyst.ingest(parameters="charging_year,name,value,stage\n2026/27,wider_revenue_gbp,6e8,forecast")
    told = analyst("run", *YEAR).err
    assert "wider_revenue_gbp are of the forecast stage" in told and "tariffs_apart_from_revenue" not in told
