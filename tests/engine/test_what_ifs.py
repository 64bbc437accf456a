"""Scenario files, users' rules, two-sided comparisons and quotes. Zone 1 of `station` is £4, £20 and £10/kW."""

import json
import tempfile

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnuos
from tnuos.engine.modifications import OWN_RULES

from fleets import YEAR, output, registers
from one_station import station
from support import Analyst, reference

STATIONS = "SELECT station_id, alf, wider_gbp_per_kw, wider_gbp, local_gbp FROM generation_charges"


def scenario(analyst, text, name="what-if.toml"):
    return "--scenario", analyst.write(name, text)


def changes(analyst, *options):
    rows = json.loads(analyst("compare", *YEAR, *options, "--format", "json").out)
    return {(row["section"], row["id"], row["measure"]): row for row in rows}


def farm(analyst):
    analyst.ingest(**registers(1, "WIND,FARM,onshore_wind,100", "FARM,2026-04-01,100"))


@settings(max_examples=3)
@given(st.integers(1, 300), st.integers(50, 200), st.integers(-30, 30), st.sampled_from(["baseline", "cmp316-wacm1"]))
def test_a_scenario_equals_a_store_with_its_rows(battery_mw, tec_mw, shared, mod):
    def load(analyst, battery_mw, tec):
        units = f"WIND,FARM,onshore_wind,100 BESS,FARM,battery,{battery_mw}"
        analyst.ingest(**registers(1, units, tec), **output(("WIND", "2024-04-01", "2025-03-31", 40)))

    fixed = ("--mod", mod, "--set", "adjustment_gbp_per_kw=-2")
    zone = "charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw\n"
    zone += f"2026/27,1,3.62806,{shared},17.674559"
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        asking, ingested = Analyst(one), Analyst(other)
        load(asking, 50, "FARM,2015-04-01,100")
        asking("run", *YEAR)
        queries = ("FROM units", "FROM tec", "FROM generation_locational", f"{STATIONS} WHERE scenario = 'baseline'")
        before = [asking.rows(query) for query in queries]
        asking.write("tec.csv", f"station_id,effective_from,tec_mw\nfarm,01/10/2024,{tec_mw}")
        text = f"""
            tables.tec = "tec.csv"
            tables.units = [{{bmu_id = "bess", installed_capacity_mw = {battery_mw}}}]
            tables.generation_locational = [{{generation_zone = 1, shared_gbp_per_kw = {shared}}}]
        """
        asking("run", *YEAR, *scenario(asking, text), *fixed)
        load(ingested, battery_mw, f"FARM,2015-04-01,100 FARM,2024-10-01,{tec_mw}")
        ingested.ingest(generation_locational=zone)
        ingested("run", *YEAR, *fixed)
        for query in (STATIONS, "SELECT station_id, alf FROM alfs", "SELECT bmu_id, alf, wider_gbp FROM unit_charges"):
            assert asking.rows(f"{query} WHERE scenario LIKE 'what-if%'") == ingested.rows(query)
        assert [asking.rows(query) for query in queries] == before
        assert asking.rows("SELECT DISTINCT stale FROM runs") == [(False,)]


def test_published_totals_move_with_a_new_station(analyst):
    """1,000 MW at £3.62806 + 0.4154 × £44.207276 wider and £2 local, on NESO's table 23."""
    text = """
        [[tables.stations]]
        station_id = "NEW"
        generation_zone = 1
        local_circuit_gbp_per_kw = 2
        local_substation_gbp_per_kw = 0
        [[tables.units]]
        bmu_id = "NEW-1"
        station_id = "new"
        technology = "CCGT"
        installed_capacity_mw = 1000
        [[tables.tec]]
        station_id = "NEW"
        effective_from = 2026-04-01
        tec_mw = 1000
    """
    found = changes(analyst, *scenario(analyst, text))
    wider = 1e6 * (3.62806 + 0.4154 * 44.207276)
    assert found["revenue", "generation_wider", "gbp"]["change"] == pytest.approx(wider, abs=1)
    assert found["revenue", "demand_residual", "gbp"]["change"] == pytest.approx(-2e6, abs=0.02)
    adjustment = (-251_745_050.65 - wider) / 102_642_880
    assert found["wider_tariff", "1", "adjustment_gbp_per_kw"]["modified"] == pytest.approx(adjustment, abs=1e-6)
    assert found["station", "NEW", "total_gbp"]["baseline"] == 0


def test_a_run_keeps_its_overlay(analyst):
    farm(analyst)
    asked = scenario(analyst, 'name = "half"\n[[tables.tec]]\nstation_id = "FARM"\ntec_mw = 50')
    analyst("run", *YEAR, *asked)
    asked[1].unlink()
    text = analyst("explain", "FARM", *YEAR, "--scenario", "half").out
    assert "changes tec: station_id = FARM, tec_mw = 50" in text and "highest TEC 50 MW" in text
    analyst.ingest(tec="station_id,effective_from,tec_mw\nFARM,2026-04-01,200")
    assert analyst.rows("SELECT scenario, changed FROM runs") == [("half", "tec")]
    analyst("export", *YEAR, "--out", analyst.folder / "out")
    assert tnuos.result("generation_charges", "2026/27", "half", store=analyst.store)["tec_mw"].item() == 50
    asked = scenario(analyst, 'name = "half"\n[[tables.tec]]\nstation_id = "FARM"\ntec_mw = 70')
    assert "highest TEC 70 MW" in analyst("explain", "FARM", *YEAR, *asked).out


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("mod = []", "Did you mean mods"),
        ('name = "cmp316-wacm1"', "cannot name a scenario"),
        ("[tables.units", "not TOML"),
        ('[[tables.metered]]\nbmu_id = "WIND"', "only registers and by-year tables"),
        ('[[tables.units]]\nbmu_id = "WIND"\ninstalled_mw = 1', "Did you mean installed_capacity_mw"),
        ('[[tables.units]]\nbmu_id = "WINDY"\ninstalled_capacity_mw = 1', "Did you mean WIND?"),
        ('[[tables.units]]\nbmu_id = "WIND"\ninstalled_capacity_mw = -1', "row 1, column installed_capacity_mw"),
        ("[[tables.units]]\ninstalled_capacity_mw = 1", "column bmu_id: it is not given"),
        ('[[tables.stations]]\nstation_id = "FARM"\ngeneration_zone = "__import__(1)"', "is not a number"),
        ('tables.units = "lost.csv"', "lost.csv is not a file"),
        ("[set]\ntotal_revenue = 1", "Did you mean total_revenue_gbp"),
    ],
)
def test_a_faulty_file_is_refused_by_name(analyst, text, said):
    farm(analyst)
    refused = analyst("run", *YEAR, *scenario(analyst, text), expect=2).err
    assert said in refused and "what-if.toml" in refused


def test_rows_that_nothing_uses_are_reported(analyst):
    asked = scenario(analyst, '[[tables.fuel_types]]\nnational_grid_id = "A"')
    assert "rows of fuel_types changed nothing" in analyst("run", *YEAR, *asked).err


@pytest.fixture
def own_rules():
    yield
    OWN_RULES.clear()


def test_a_rule_from_python(analyst, own_rules):
    station(analyst, {"W": ("onshore_wind", 100)})
    for alf in (0.2, 0.3):  # The second takes the first one's place.

        @tnuos.rule("flat", step="alfs")
        def flat(alfs):
            return alfs.with_columns(alf=alf)  # noqa: B023

        found = tnuos.compare("2026/27", mods=["flat"], store=analyst.store).filter(section="station")
        assert found["modified"].item() == pytest.approx((alf * 20 + 10 - 2) * 100_000)
    OWN_RULES.clear()
    analyst("export", *YEAR, "--out", analyst.folder / "out")
    assert "flat" in pl.read_parquet(analyst.folder / "out" / "bills.parquet")["scenario"]


def test_a_rule_from_an_installed_package_rebalances(analyst, own_rules, monkeypatch):
    rules = """
        import polars as pl
        import tnuos

        @tnuos.rule("capped", step="generation_zones")
        def capped(generation_zones):
            return generation_zones.with_columns(pl.col("not_shared_gbp_per_kw").clip(upper_bound=10))
    """
    analyst.write("site/my_rules-1.dist-info/METADATA", "Name: my-rules\nVersion: 1")
    analyst.write("site/my_rules-1.dist-info/entry_points.txt", "[tnuos.rules]\ncapped = my_rules")
    monkeypatch.syspath_prepend(analyst.write("site/my_rules.py", rules).parent)
    farm(analyst)
    found = changes(analyst, "--mod", "capped")
    assert found["revenue", "generation_wider", "gbp"]["change"] == pytest.approx(-767_455.9, abs=0.02)
    assert found["revenue", "generation_adjustment", "gbp"]["change"] == pytest.approx(767_455.9, abs=0.02)


def test_against_holds_a_setting_on_both_sides(analyst):
    options = "--mod", "cmp440-original", "--set", "total_revenue_gbp=8e9"
    key = "revenue", "demand_residual", "gbp"
    alone, mixed = changes(analyst, *options[:2])[key], changes(analyst, *options)[key]
    held = changes(analyst, *options, "--against", "baseline")[key]
    assert held["change"] == pytest.approx(alone["change"], abs=0.02)
    assert mixed["change"] == pytest.approx(alone["change"] + 8e9 - 7_610_050_860.92, abs=0.02)
    assert "not a scenario file" in analyst("compare", *YEAR, "--against", "lost.toml", expect=2).err


def test_two_years(analyst):
    row = changes(analyst, "--against-year", "2023/24")["residual_bill", "Domestic", "annual_gbp"]
    assert (row["baseline"], row["modified"], row["change_pct"]) == (
        43.65,
        81.24,
        86.12,
    )  # 0.119264 and 0.222566 a day.


def test_a_quote_needs_no_store(analyst):
    quoted = analyst("quote", *YEAR, "--zone", 1, "--tec", 120, "--unit", "solar:120:12%", "--format", "json").out
    assert [row["scenario"] for row in json.loads(quoted)] == ["baseline", "cmp316-original", "cmp316-wacm1"]
    assert not analyst.store.exists()


@pytest.mark.parametrize("unit", ["wind:10", "solar", "solar:0", "solar:10:38", "solar:10:0.1:2"])
def test_a_faulty_unit_is_refused(analyst, unit):
    assert f"--unit {unit}" in analyst("quote", *YEAR, "--zone", 1, "--tec", 10, "--unit", unit, expect=2).err


def test_the_workbook_shows_pounds_to_the_penny(analyst):
    farm(analyst)
    analyst("report", *YEAR, "--mod", "cmp440-original", "--out", analyst.folder)
    book = openpyxl.load_workbook(analyst.folder / "charges.xlsx")
    cells = [row[4] for row in book["Changes"].iter_rows(min_row=4) if row[3].value.endswith("gbp")]
    cells += [row[3] for row in book["Typical customers"].iter_rows(min_row=4)]
    assert len(cells) > 50 and {cell.number_format for cell in cells} == {"#,##0.00"}


def test_the_cmp440_reports_customers_and_signals(analyst):
    analyst("ingest", reference("cmp440"))
    profiles = "customer,band,demand_class,triad_kw,evening_kwh,annual_kwh\npeaky,HV1,hh,1000,1095000,1095000"
    analyst.ingest(customers=profiles)
    expected = {  # Locational £ by customer and zone; then HH and NHH £/MWh in zones 1 and 2.
        "cmp440-original": (
            {("Domestic", 1): -26.94, ("Domestic", 14): 10.23, ("30 MW baseload", 1): -1.340e6, ("peaky", 1): -44_718},
            [-40.84, -53.03, -30.45, -36.69],
        ),
        "no-floor": ({("30 MW baseload", 1): -1.142e6, ("peaky", 2): -27_754}, [-25_386, -53.03, -18_503, -36.69]),
        "cmp440-wacm1": ({("peaky", 1): -8_647, ("peaky", 2): -6_463}, [-7.9, -7.9, -5.9, -5.9]),
    }
    for mod, (bills, signals) in expected.items():
        analyst("run", *YEAR, "--mod", mod)
        rows = analyst.rows(
            f"SELECT customer, demand_zone, locational_gbp FROM customer_bills WHERE scenario = '{mod}'"
        )
        assert {row[:2]: row[2] for row in rows if row[:2] in bills} == pytest.approx(bills, rel=0.01)
        query = f"SELECT gbp_per_mwh FROM demand_signals WHERE scenario = '{mod}' AND demand_zone < 3"
        assert [row[0] for row in analyst.rows(query)] == pytest.approx(signals, rel=0.01)


def test_a_change_of_tec_leaves_sttec_alone_and_a_closed_station_pays_nothing(analyst):
    tec = "FARM,2020-04-01,100 FARM,2026-06-01,10,2026-06-28,sttec"
    analyst.ingest(**registers(1, "WIND,FARM,onshore_wind,100", tec))
    analyst("run", *YEAR)
    analyst("run", *YEAR, *scenario(analyst, 'tables.tec = [{station_id = "FARM", tec_mw = 90}]'))
    (before,), (after,) = analyst.rows("SELECT short_term_gbp FROM generation_charges")
    assert after == pytest.approx(before, rel=1e-3)  # The adjustment tariff moves a little.
    analyst("remove", "tec", "--from", "2026-06-01")
    analyst.ingest(**output(("WIND", "2026-04-01", "2026-04-02", 40)))
    closed = scenario(analyst, 'tables.tec = [{station_id = "FARM", effective_from = 2026-04-01, tec_mw = 0}]')
    assert changes(analyst, *closed)["station", "FARM", "total_gbp"]["modified"] == 0


def test_two_rows_that_disagree_are_refused(analyst):
    farm(analyst)
    text = 'tables.station_alfs = [{station_id = "FARM", alf = 0.2}, {station_id = "farm", alf = 0.5}]'
    assert "row 2, column alf" in analyst("run", *YEAR, *scenario(analyst, text), expect=2).err


def test_what_a_rule_gives_is_checked(analyst, request):
    request.addfinalizer(OWN_RULES.clear)
    farm(analyst)
    tnuos.rule("percent", step="alfs")(lambda alfs: alfs.with_columns(pl.col("alf") * 100))
    tnuos.rule("silent", step="generation_zones")(lambda generation_zones: None)
    tnuos.rule("short", step="generation_zones")(lambda generation_zones: generation_zones.slice(1))
    assert "is above 1" in analyst("run", *YEAR, "--mod", "percent", expect=2).err
    assert "returned nothing" in analyst("run", *YEAR, "--mod", "silent", expect=2).err
    assert "scenario_charge_unknown" in analyst("run", *YEAR, "--mod", "short").err


def test_a_misspelt_station_is_reported(analyst):
    farm(analyst)
    closed = scenario(analyst, '[[tables.tec]]\nstation_id = "FRM"\neffective_from = 2026-04-01\ntec_mw = 0')
    assert "tec has FRM, but stations does not. Did you mean FARM?" in analyst("compare", *YEAR, *closed).err
    moved = scenario(analyst, '[[tables.stations]]\nstation_id = "FARN"\ngeneration_zone = 2')
    assert "adds FARN to stations, and nothing else names it. Did you mean FARM?" in analyst("run", *YEAR, *moved).err


def test_explain_knows_a_station_that_a_scenario_closes(analyst):
    farm(analyst)
    closed = scenario(analyst, '[[tables.tec]]\nstation_id = "FARM"\ntec_mw = 0')
    assert "FARM is in stations, but" in analyst("explain", "farm", *YEAR, *closed, expect=2).err


def test_an_unknown_change_is_shown_beside_the_largest(analyst):
    """The scenario ends the one unit of the smallest station."""
    units = " ".join(f"U{number},S{number},onshore_wind,{number}" for number in range(1, 46))
    analyst.ingest(**registers(1, units, " ".join(f"S{number},2026-04-01,{number}" for number in range(1, 46))))
    rows = '[set]\nadjustment_gbp_per_kw = 0\n[[tables.units]]\nbmu_id = "U1"\neffective_to = 2025-01-01'
    said = analyst("compare", *YEAR, *scenario(analyst, rows)).out
    assert "the largest 40 of 44 changes, and 3 whose change is not known" in said and "\nS1 " in said


def test_published_tariffs_are_not_compared_with_worked_out_ones_without_a_word(analyst):
    """2027/28 has a forecast of its own, and a total revenue sets that aside on one side only."""
    asked = ("--year", "2027/28", "--set", "fill_from=2026/27", "--set", "total_revenue_gbp=8e9")
    assert "takes demand_tariffs, residual_tariffs as published" in analyst("compare", *asked).err
    alike = analyst("compare", *asked, "--mod", "cmp440-original", "--against", "baseline")
    assert "like for like" not in alike.err and "changed nothing" not in alike.err


def test_a_report_warns_of_an_unlike_baseline_and_prefers_a_like_one(analyst):
    lent = ("--year", "2027/28", "--mod", "cmp440-original", "--set", "fill_from=2026/27")
    lent += ("--set", "published_tariffs=ignore")
    out, settings = analyst.folder / "report", "fill_from=2026/27+published_tariffs=ignore"
    unlike = f"cmp440-original+{settings} against baseline is not like for like"
    assert unlike in analyst("report", *lent, "--out", out).err
    analyst("compare", *lent, "--against", "baseline")
    assert "like for like" not in analyst("report", *lent, "--out", out).err
    assert "against today&#39;s rules with fill from set to 2026/27" in (out / "report.html").read_text(
        encoding="utf-8"
    )
    sides = {(row[0], row[-1]) for row in openpyxl.load_workbook(out / "charges.xlsx")["Changes"].values}
    assert (f"cmp440-original+{settings}", f"baseline+{settings}") in sides


def test_a_closure_that_a_later_row_undoes_is_reported(analyst):
    analyst.ingest(**registers(1, "WIND,FARM,onshore_wind,100", "FARM,2020-04-01,100 FARM,2026-10-01,120"))
    closed = '[[tables.tec]]\nstation_id = "farm"\neffective_from = 2026-04-01\ntec_mw = 0\n'
    said = analyst("compare", *YEAR, *scenario(analyst, closed)).err
    assert "FARM: The scenario's 0.0 MW gives way on 2026-10-01 to a stored row of 120.0 MW" in said
    both = scenario(analyst, closed + closed.replace("04-01", "10-01"))
    assert "gives way" not in analyst("compare", *YEAR, *both).err
    brief = scenario(analyst, closed.replace("= 0", "= 50\neffective_to = 2026-05-31"))
    assert "FARM: From 2026-06-01 it has no TEC" in analyst("compare", *YEAR, *brief).err
    dated = scenario(analyst, '[[tables.units]]\nbmu_id = "WIND"\neffective_from = 2026-05-01')
    assert "for WIND with effective_from 2026-05-01" in analyst("run", *YEAR, *dated, expect=2).err


def test_a_borrowed_row_can_be_changed_and_compared_like_for_like(analyst):
    """£10/kW more on 100 MW, at an ALF of 0.5, is £500,000."""
    farm(analyst)
    analyst.ingest(station_alfs="charging_year,station_id,alf\n2026/27,FARM,0.5")
    lent = ("--year", "2035/36", "--set", "fill_from=2026/27", "--set", "adjustment_gbp_per_kw=0")
    raised = scenario(analyst, "[[tables.generation_locational]]\ngeneration_zone = 1\nshared_gbp_per_kw = 36.532717")
    compared = analyst("compare", *lent, *raised, "--against", "baseline", "--format", "json")
    assert [row["change"] for row in json.loads(compared.out) if row["id"] == "FARM"] == [500_000]
    assert "like for like" not in compared.err
    one_side = ("--year", "2027/28", "--set", "fill_from=2026/27", "--mod", "cmp316-wacm1")
    assert "is not like for like" in analyst("compare", *one_side).err
    rows = scenario(analyst, "[[tables.demand_locational]]\ndemand_zone = 14\npeak_gbp_per_kw = 50")
    analyst("run", *one_side, *rows)
    where = "scenario LIKE 'what-if%' AND charging_year = '2027/28' AND demand_zone = 14"
    assert analyst.value(f"SELECT hh_gbp_per_kw FROM demand_tariffs WHERE {where}") == pytest.approx(50 + 12.291944)


def test_a_quote_on_borrowed_figures(analyst):
    """100 MW at 0.5 × 26.532717 + 17.674559 = £30.940918/kW, with no adjustment."""
    project = ("--zone", 1, "--tec", 100, "--unit", "onshore_wind:100:0.5", "--format", "json")
    settings = ("--set", "fill_from=2026/27", "--set", "adjustment_gbp_per_kw=0", "--set", "evening=periods")
    quoted = analyst("quote", "--year", "2035/36", *project, *settings)
    assert json.loads(quoted.out)[0]["wider_gbp"] == 3_094_091.80
    assert "--set evening changed nothing" in quoted.err and "fill_from changed nothing" not in quoted.err
    dropped = analyst(
        "quote", *YEAR, *project, "--set", "pre_existing_revenue_gbp=none", "--set", "total_revenue_gbp=9"
    )
    assert {row["status"] for row in json.loads(dropped.out)} == {"estimated"}
    assert "no pre_existing_revenue_gbp" in dropped.err and "total_revenue_gbp changed nothing" in dropped.err
    assert "needs" in analyst("quote", *YEAR, *project, "--set", "wider_revenue_gbp=none", expect=2).err


def test_rows_of_another_year_or_an_unused_parameter_are_reported(analyst):
    farm(analyst)
    rows = "[set]\ntotal_revenue_gbp = 8e9\n"
    rows += '[[tables.station_alfs]]\ncharging_year = "2027/28"\nstation_id = "FARM"\nalf = 0.1'
    for name in ("total_revenue_gbp", "security_factor", "eur_per_gbp"):
        rows += f'\n[[tables.parameters]]\nname = "{name}"\nvalue = 1.5'
    analyst("run", *YEAR, *scenario(analyst, rows))
    assert sorted(analyst.rows("SELECT message FROM findings WHERE code = 'overlay_unused'")) == [
        ("The scenario's row for security_factor changed nothing: no result of this run uses it.",),
        ("The scenario's row for total_revenue_gbp changed nothing: [set] or --set comes before it.",),
        ("The scenario's rows of station_alfs for 2027/28 changed nothing: this run is of 2026/27.",),
    ]


def test_a_rule_says_how_far_it_reaches(analyst, request):
    request.addfinalizer(OWN_RULES.clear)
    analyst.ingest(**registers(1, "WIND,FARM,onshore_wind,100 BESS,FARM,battery,50", "FARM,2026-04-01,100"))
    tnuos.rule("half", step="alfs")(lambda alfs: alfs.with_columns(pl.col("alf") / 2))
    said = analyst("explain", "FARM", *YEAR, "--mod", "half").out
    assert "The rule half changes alfs" in said and "own_rule_skips_units" not in said
    assert "own_rule_skips_units" in analyst("run", *YEAR, "--mod", "half", "--mod", "cmp316-wacm1").err


def test_a_rule_that_changes_only_a_working_is_refused(analyst, own_rules):
    farm(analyst)
    tnuos.rule("none", step="adjustment")(lambda adjustment: adjustment.with_columns(adjustment_gbp_per_kw=0.0))
    tnuos.rule("free", step="generation_charges")(lambda station_charges: station_charges.with_columns(total_gbp=0.0))
    tnuos.rule("look", step="adjustment")(lambda adjustment: adjustment)
    assert "--set adjustment_gbp_per_kw" in analyst("run", *YEAR, "--mod", "none", expect=2).err
    assert "Change station_charges instead" in analyst("run", *YEAR, "--mod", "free", expect=2).err
    analyst("run", *YEAR, "--mod", "look")
    assert analyst.rows("SELECT scenario, adjustment_gbp_per_kw FROM adjustment") == [("look", -2.47676)]


def test_a_rule_on_a_bills_lines_reaches_the_bill(analyst, own_rules):
    farm(analyst)
    tnuos.rule("flat", step="bill_lines")(lambda bill_lines: bill_lines.with_columns(gbp=5.0, known_gbp=5.0))
    analyst("run", *YEAR, "--mod", "flat")
    assert analyst.value("SELECT total_gbp FROM bills") == 10


def test_a_rule_with_nothing_to_change_is_reported_and_one_that_drops_a_column_refused(analyst, own_rules):
    tnuos.rule("half", step="alfs")(lambda alfs: alfs.with_columns(pl.col("alf") / 2))
    tnuos.rule("thin", step="demand_zones")(lambda demand_zones: demand_zones.drop("peak_gbp_per_kw"))
    assert "The rule half changed nothing" in analyst("run", *YEAR, "--mod", "half").err
    assert "has lost its peak_gbp_per_kw" in analyst("run", *YEAR, "--mod", "thin", expect=2).err


def test_closing_a_station_whose_readings_are_in_doubt_puts_the_adjustment_in_doubt(analyst):
    """Its metering is four times its capacity, and its ALF rests on that."""
    analyst.ingest(**registers(1, "WIND,FARM,onshore_wind,100", "FARM,2015-04-01,100"))
    analyst.ingest(**output(("WIND", "2020-04-01", "2025-03-31", 400)))
    analyst(
        "run",
        *YEAR,
        *scenario(analyst, 'tables.tec = [{station_id = "FARM", effective_from = 2026-04-01, tec_mw = 0}]'),
    )
    assert analyst.rows("SELECT DISTINCT status FROM wider_tariffs") == [("estimated",)]
