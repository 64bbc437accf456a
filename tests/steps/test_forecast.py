"""Years that nobody has published. Answers are model-labelled from NESO's Final tariffs and demand forecasts."""

import json

import polars as pl
import pytest

import tnuos

from fleets import TRIADS, YEAR, bills, demand, found, output, registers
from support import ROOT, Analyst, half_hours, reference

NEXT = ("--year", "2027/28")
FIGURES = {"generation_locational", "generic_alfs", "local_substation_tariffs", "adjustment", "wider_tariffs"}


@pytest.fixture(scope="module")
def errors():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        import forecast

    return forecast


def test_the_forecast_of_2026_27_from_2023_24_is_within_90p(errors):
    apart = errors.distances(errors.from_2023_24(), errors.final("2026/27")).mean()
    assert all(apart[plant][0] < 0.9 for plant in errors.PLANT)


def test_the_forecast_of_2030_31_is_near_nesos_later_view(errors):
    theirs, ours = pl.read_csv(reference("forecast_2030_31", "wider.csv")), errors.for_2030_31()
    apart = errors.distances(ours, theirs).mean().select(list(errors.PLANT)).row(0)
    assert all(error <= most for error, most in zip(apart, (2.90, 1.77, 3.41), strict=True))
    assert abs(ours["adjustment_gbp_per_kw"][0] - theirs["adjustment_gbp_per_kw"][0]) < 1.5


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("real"))
    analyst("fleet")
    analyst.years = json.loads(analyst("forecast", "Whitelee", "--from=2023/24", "--to=2030/31", "--format=json").out)
    return analyst


def test_two_commands_give_eight_totals(real):
    assert [row["charging_year"][:4] for row in real.years] == [str(start) for start in range(2023, 2031)]
    assert all(row["total_gbp"] == pytest.approx(row["wider_gbp"] + row["local_gbp"]) for row in real.years)
    assert all(row["total_gbp"] > 4e6 and row["status"] == "estimated" for row in real.years)
    local = [row["local_gbp"] for row in real.years]
    assert local[7] == pytest.approx(local[3] * 1.02**4, abs=0.5) and local[0] < local[1] < local[2] < 1.15 * local[0]
    assert real.rows("SELECT DISTINCT holds FROM run_checks WHERE name = 'generation_limit'") == [(True,)]
    origins = real.rows("SELECT figure FROM origins WHERE charging_year = '2029/30' AND origin = 'forecast'")
    assert FIGURES | {"offshore_tariffs", "agic_gbp_per_kw"} <= {figure for (figure,) in origins}


def test_a_later_project_pays_from_its_own_year_and_names_hold_across_editions(real):
    hinkley = tnuos.forecast("hinkley point c", "2026/27", "2030/31", store=real.store)
    assert [total != 0 for total in hinkley["total_gbp"]] == [False, False, True, True, True]  # From 31 March 2029.
    local = "SELECT gbp FROM bill_lines WHERE charging_year = '{}' AND element = 'local' AND payer_id LIKE '{}%'"
    assert real.value(local.format("2023/24", "Burbo Bank Extension")) == 9_870_693.77
    for station in ("Gunfleet Sands II", "Blackcraig", "Dunmaglass", "Ffestiniog"):
        assert real.value(local.format("2023/24", station))
    circuits = "SELECT round(local_circuit_gbp_per_kw * tec_mw * 1000, 2) FROM generation_charges WHERE station_id LIKE"
    assert [gbp > 0 for (gbp,) in real.rows(f"{circuits} 'Mark Hill%' ORDER BY charging_year")] == [True] * 3 + [
        False
    ] * 5
    assert real.value(f"{circuits} 'Mark Hill%' AND charging_year = '2023/24'") == 52_823.83


def test_a_comparison_adds_up_by_owner(real):
    rows = tnuos.compare("2026/27", mods=["cmp316-wacm1"], store=real.store).filter(measure="total_gbp")
    owner = "SCOTTISHPOWER RENEWABLES (UK) LIMITED"
    own = [name for (name,) in real.rows(f"SELECT station_id FROM stations WHERE owner = '{owner}'")]
    stations = rows.filter(pl.col("id").is_in(own), section="station")
    assert "Whitelee" in own and rows.filter(id=owner)["change"][0] == pytest.approx(stations["change"].sum())
    assert 0 < rows.filter(id="JG Pears")["change_pct"][0] < 10


def test_the_fleet_brings_its_network_which_stops_no_run_that_did_not_ask_for_it(analyst):
    analyst("fleet")
    model = {"locational": "model"}
    moved = tnuos.compare(
        "2026/27",
        settings=model,
        scenario="baseline+reference_node=generation",
        against="baseline",
        store=analyst.store,
    )
    assert moved.filter(section="wider_tariff", measure="shared_gbp_per_kw")["change"].max() < -1
    analyst.ingest(**registers(1, "U,MINE,solar,10", "MINE,2026-04-01,10", node=pl.lit("NOWHERE")))
    assert "NOWHERE is not in nodes" in analyst("run", *YEAR).err and bills(analyst)["MINE"][1] == "complete"
    analyst("run", *YEAR, "--set", "locational=model", expect=2)


def test_a_station_that_looks_like_a_real_one_is_remarked_on(analyst):
    analyst("fleet")
    own = registers(14, "W1,WALNEY_ONE,offshore_wind,183 B,WALNEY_BATTERY,battery,9", "WALNEY_ONE,2020-04-01,183")
    told = analyst.ingest(**own).err
    assert "WALNEY_ONE (Walney I Offshore" in told and "WALNEY_BATTERY" not in told
    analyst("run", *YEAR)
    assert "both stations are billed" in found(analyst, "station_billed_twice")["WALNEY_ONE"]


def tariff(analyst, column, year="2027/28", scenario="baseline"):
    where = f"charging_year = '{year}' AND generation_zone = 1 AND scenario = '{scenario}'"
    return analyst.value(f"SELECT {column} FROM wider_tariffs WHERE {where}")


def test_a_zone_moves_against_its_demand_elements_and_the_forecast_gives_way(analyst):
    """Zone 1 lies wholly in demand zone 1."""
    rows = "charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n"
    analyst("run", *YEAR)
    last = analyst.rows(
        "SELECT demand_zone, COLUMNS('_per_kw$') FROM demand_locational WHERE charging_year = '2026/27'"
    )
    analyst.ingest(
        demand_locational=rows + "\n".join(f"2027/28,{zone},{peak - 1},{rest - 10}" for zone, peak, rest in last)
    )
    analyst("run", *NEXT)
    for element, rise in (("peak", 1), ("shared", 10), ("not_shared", 0)):
        column = f"{element}_gbp_per_kw"
        assert tariff(analyst, column) == pytest.approx(tariff(analyst, column, year="2026/27") + rise)
    assert (tariff(analyst, "status"), tariff(analyst, "basis")) == ("estimated", "forecast")
    analyst("run", *NEXT, "--set", "fill_from=2026/27")
    assert tariff(analyst, "adjustment_gbp_per_kw", scenario="baseline+fill_from=2026/27") == -2.47676
    analyst("run", *NEXT, "--set", "error_margin=0.2")
    assert analyst.value("SELECT cap_gbp FROM adjustment WHERE scenario LIKE '%margin%'") == pytest.approx(
        2.5 * 0.8 * 199_277_820 / 1.1925245
    )
    analyst.ingest(
        generation_locational="charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw\n2027/28,1,1,2,3",
        parameters="charging_year,name,value\n2027/28,adjustment_gbp_per_kw,-3",
    )
    assert "the rest from the forecast" in analyst("run", *NEXT).err
    assert [tariff(analyst, name) for name in ("shared_gbp_per_kw", "adjustment_gbp_per_kw", "status")] == [
        2,
        -3,
        "complete",
    ]


def test_a_forecast_export_tariff_marks_only_those_who_export(analyst):
    year = {"first": "2025-04-01", "last": "2026-03-31"}
    analyst.ingest(
        gsp_demand=pl.concat([demand("TAKES", "_L", 1, **year), demand("GIVES", "_L", 1, 2, **year)]),
        sites="party_id,voltage,capacity_kva\nTAKES,hv,2000\nGIVES,hv,2000",
    )
    analyst("run", "--year", "2025/26")
    assert analyst.rows("SELECT payer_id, status FROM bills ORDER BY 1") == [
        ("GIVES", "estimated"),
        ("TAKES", "complete"),
    ]
    ((rate, *statuses),) = analyst.rows(
        "SELECT embedded_export_gbp_per_kw, status, export_status FROM demand_tariffs WHERE demand_zone = 14"
    )
    assert 2.547308 < rate - 10.123037 < 3.143391 and statuses == [
        "complete",
        "estimated",
    ]  # Between the two Finals' AGIC.


def test_an_alf_rolls_onto_recent_output_or_else_keeps_its_known_figure(analyst):
    factors = {2021: 10, 2022: 20, 2023: 30, 2024: 40, 2025: 80}
    analyst.ingest(
        **registers(1, "U,READ,onshore_wind,100 K,KNOWN,onshore_wind,100", "READ,2021-04-01,100 KNOWN,2010-04-01,100"),
        **output(*(("U", f"{start}-04-01", f"{start + 1}-03-31", mw) for start, mw in factors.items())),
        station_alfs="charging_year,station_id,alf\n2026/27,KNOWN,0.33",
    )
    assert tnuos.forecast("read", "2027/28", "2030/31", store=analyst.store)["status"].unique().to_list() == [
        "estimated"
    ]
    alfs = "SELECT round(alf, 6) FROM alfs WHERE station_id = '{}' ORDER BY charging_year"
    # The years to come are at 50%, the mean of the latest three. The highest and the lowest of five are dropped.
    assert analyst.rows(alfs.format("READ")) == [(0.3,), (0.4,), (pytest.approx(1.4 / 3),), (0.5,)]
    assert analyst.rows(alfs.format("KNOWN")) == [(0.33,)] * 4
    assert "50.0% in 2023/24, 2024/25, 2025/26" in found(analyst, "alf_years_projected")["READ"]
    assert "READ" not in found(analyst, "alf_metering_gap")


def test_a_site_is_forecast_on_its_latest_readings_while_it_is_connected(analyst):
    sites = "party_id,voltage,capacity_kva,demand_zone,line_loss_factor,connected_to\nWORKS,hv,900,14,1,2030-03-31"
    analyst.ingest(
        "--zone=14", sites=sites, readings=half_hours("2025-04-01", "2026-03-31", mpan="WORKS", import_kwh=200.0)
    )
    rows = tnuos.forecast("works", "2025/26", "2030/31", store=analyst.store)
    assert rows["status"].to_list() == ["complete", *["estimated"] * 4, "complete"] and rows["total_gbp"][-1] == 0
    rate = analyst.value(
        "SELECT hh_gbp_per_kw FROM published_hh_tariffs WHERE charging_year = '2029/30' AND demand_zone = 14"
    )
    assert rows["locational_gbp"][4] == round(400 * rate, 2)
    assert "Did you mean WORKS" in analyst("forecast", "WORX S", "--from=2025/26", "--to=2025/26", expect=2).err


@pytest.mark.parametrize("also_as", [None, "SMALL", "E_SMALL-1"])
def test_a_small_embedded_station_is_paid_for_its_export_once(analyst, also_as):
    analyst.ingest(
        **registers(
            27,
            "E_SMALL-1,SMALL,battery,49.9 E_BIG-1,BIG,battery,150",
            "SMALL,2026-04-01,49.9 BIG,2026-04-01,150",
            embedded=True,
            demand_zone=14,
        ),
        **output(*((unit, "2026-11-01", "2027-02-28", 48) for unit in ("E_SMALL-1", "E_BIG-1"))),
        **({"gsp_demand": demand(also_as, "_L", 0, 48, final_demand=False)} if also_as else {}),
        published_triads=TRIADS,
    )
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {also_as or "SMALL": (-829_132.80, "complete")}  # 48 MW at £17.2736/kW


@pytest.mark.parametrize(("mod", "alf"), [("cmp316-original", 0.25), ("cmp316-wacm1", 0.25 * 101 / 100)])
def test_a_known_alf_serves_the_unit_that_earned_it(analyst, mod, alf):
    analyst.ingest(
        **registers(1, "W,OLD,onshore_wind,100 B,OLD,battery,1", "OLD,2026-04-01,100"),
        station_alfs="charging_year,station_id,alf\n2026/27,OLD,0.25",
    )
    analyst("run", *YEAR, "--mod", mod)
    assert analyst.value("SELECT alf FROM unit_charges WHERE bmu_id = 'W'") == pytest.approx(alf)
    assert bills(analyst, mod)["OLD"][1] == "estimated"


def test_a_scenario_that_moves_an_alf_by_rewriting_tec_says_so(analyst):
    analyst.ingest(
        **registers(2, "G,GAS,ccgt_chp,200", "GAS,2022-04-01,200"), **output(("G", "2022-04-01", "2025-03-31", 80))
    )
    cut = '[set]\nadjustment_gbp_per_kw = -2.47676\n[[tables.tec]]\nstation_id = "GAS"\ntec_mw = 100\n'
    analyst("run", *YEAR, "--scenario", analyst.write("dated.toml", cut + "effective_from = 2026-04-01"))
    assert bills(analyst, "dated")["GAS"] == (1_575_939.80, "complete") and not found(analyst, "scenario_moves_alf")
    analyst("run", *YEAR, "--scenario", analyst.write("cut.toml", cut))
    assert "from 0.4 to 0.8" in found(analyst, "scenario_moves_alf")["GAS"]


def test_a_stations_triads_to_come_are_its_latest_or_its_forecast(analyst):
    analyst.ingest(
        **registers(20, "E,SMALL,onshore_wind,40", "SMALL,2020-04-01,40", embedded=True, demand_zone=14),
        metered=half_hours("2025-11-01", "2026-02-28", bmu_id="E", metered_mwh=10.0),
    )
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {"SMALL": (-345_472, "estimated")}  # 20 MW at £17.2736/kW
    analyst.ingest(demand_forecasts="charging_year,party_id,demand_zone,embedded_export_kw\n2026/27,SMALL,14,1000")
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {"SMALL": (-17_273.6, "estimated")}
    winter = half_hours("2026-11-01", "2027-02-28", bmu_id="E", metered_mwh=5.0)
    analyst.ingest(metered=winter, published_triads=TRIADS)
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {"SMALL": (-172_736, "complete")}


def test_a_station_that_connects_after_the_winter_is_paid_nothing_for_it(analyst):
    analyst.ingest(**registers(26, "U,LATE,nuclear,100", "LATE,2027-03-31,100"))
    analyst("run", *YEAR)
    assert analyst.rows("SELECT wider_gbp_per_kw < 0, wider_gbp, provisional FROM generation_charges") == [
        (True, 0, False)
    ]


def test_a_quote_beside_another_station_is_no_surer_than_it(analyst):
    def quoted(at, unit):
        said = analyst("quote", *YEAR, "--at", at, "--tec", 100, "--unit", f"{unit}:100", "--format", "json")
        return json.loads(said.out)[0]["status"], said.err

    status, said = quoted("Torness", "offshore_wind")
    assert status == "incomplete" and "leaves out the offshore link" in said
    assert (quoted("Torness", "battery")[0], quoted("Flash Solar Farm", "battery")[0]) == ("complete", "estimated")


def test_a_stations_own_local_figures_are_said_to_stay_flat_in_a_forecast(analyst):
    analyst.ingest(
        stations="station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw\nOWN,1,80,0.2\nNIL,1,0,0",
        units="bmu_id,station_id,technology,installed_capacity_mw\nA,OWN,onshore_wind,50\nB,NIL,onshore_wind,50",
        tec="station_id,effective_from,tec_mw\nOWN,2026-04-01,50\nNIL,2026-04-01,50",
    )
    told = analyst("forecast", "OWN", "--from", "2026/27", "--to", "2027/28", brief=True).err
    flat = "SELECT charging_year, payer_id FROM findings WHERE code = 'local_figures_not_indexed'"
    assert "stay the same in every year" in " ".join(told.split()) and analyst.rows(flat) == [("2027/28", "OWN")]
    compared = analyst("compare", "--year", "2026/27", "--mod", "cmp440-original", brief=True).out
    assert "the store has only stations" in " ".join(compared.split())
