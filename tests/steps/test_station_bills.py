"""Stations whose history, data or registers are not tidy.

Zone 1 is £3.62806/kW peak, £26.532717 shared and £17.674559 not shared, and the adjustment is −£2.47676.
"""

import polars as pl
import pytest

from fleets import TRIAD_DAYS, TRIADS, YEAR, bills, found, output, registers
from support import half_hours

ALF_YEARS = "2020-04-01", "2025-03-31"


def run(analyst, *mods):
    for mod in mods or ("baseline",):
        analyst("run", *YEAR, "--mod", mod)


def test_a_battery_joins_an_old_wind_farm(analyst):
    units = "WIND,FARM,onshore_wind,100 BESS,FARM,battery,50,2026-04-01"
    analyst.ingest(**registers(1, units, "FARM,2015-04-01,100 FARM,2026-04-01,150"), **output(("WIND", *ALF_YEARS, 40)))
    run(analyst, "cmp316-wacm1")
    assert dict(analyst.rows("SELECT bmu_id, alf FROM unit_charges")) == pytest.approx({"WIND": 0.4, "BESS": 0.080542})
    assert bills(analyst, "cmp316-wacm1") == {"FARM": (pytest.approx(2_818_237.55, abs=1), "complete")}
    assert analyst.rows("SELECT alf, tariff_class FROM generation_charges") == [(None, None)]
    assert not found(analyst, "mtec_diluted")
    analyst.ingest(
        generation_locational="charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw\n2025/26,1,4,20,10"
    )
    analyst(
        "backfill", "--from", "2025/26", "--to", "2025/26", "--mod", "cmp316-wacm1", "--set", "adjustment_gbp_per_kw=-2"
    )
    assert analyst.rows("SELECT tariff_class, wider_gbp FROM generation_charges WHERE charging_year = '2025/26'") == [
        ("intermittent", 1_600_000)
    ]


def test_a_battery_that_joins_with_no_more_tec_is_remarked_on(analyst):
    units = "WIND,FARM,onshore_wind,100 BESS,FARM,battery,100,2026-04-01"
    analyst.ingest(**registers(1, units, "FARM,2015-04-01,100"), **output(("WIND", *ALF_YEARS, 40)))
    run(analyst, "cmp316-wacm1")
    assert "WIND has an MTEC of 50.0 MW, against 100.0 MW" in found(analyst, "mtec_diluted")["FARM"]


def test_a_closed_unit_counts_in_its_own_years_only(analyst):
    analyst.ingest(
        **registers(
            1, "BIO,CONV,biomass,200 COAL,CONV,coal,200,,2023-03-31", "CONV,2015-04-01,400 CONV,2023-04-01,200"
        ),
        **output(("BIO", *ALF_YEARS, 120), ("COAL", "2020-04-01", "2023-04-30", 120)),
    )
    scenarios = ("baseline", "cmp316-original", "cmp316-wacm1")
    run(analyst, *scenarios)
    assert [bills(analyst, name) for name in scenarios] == [{"CONV": (5_535_133.20, "complete")}] * 3
    assert "COAL exported outside its dates" in found(analyst, "output_outside_dates")["CONV"]


def test_a_unit_that_moves_counts_for_each_station_in_turn(analyst):
    units = "U,OLD,ccgt_chp,100,,2026-09-30 U,NEW,ccgt_chp,100,2026-10-01"
    analyst.ingest(
        **registers(1, units, "OLD,2015-04-01,100,2026-09-30 NEW,2026-10-01,100"), **output(("U", *ALF_YEARS, 70))
    )
    run(analyst)
    assert dict(analyst.rows("SELECT station_id, alf FROM alfs")) == pytest.approx({"OLD": 0.7, "NEW": 0.4154})


def test_negative_tariffs_of_stations_that_miss_the_winter(analyst):
    units = """S,SHUT,ccgt_chp,900 Z,SHUT_ZEROS,ccgt_chp,900 NM,NEW_IN_MARCH,battery,300 ND,NEW_IN_DEC,battery,300
        LS,LATEBESS,solar,100 LB,LATEBESS,battery,50,2027-03-01"""
    tec = """SHUT,2026-04-01,900,2026-09-30 SHUT_ZEROS,2026-04-01,900,2026-09-30 NEW_IN_MARCH,2027-03-01,300
        NEW_IN_DEC,2026-12-01,300 LATEBESS,2026-04-01,100"""
    summer, later = ("2026-04-01", "2026-09-30"), "2027-03-31"
    analyst.ingest(**registers(27, units, tec), **output(("S", *summer, 400), ("Z", *summer, 400)))
    run(analyst)
    assert bills(analyst)["SHUT"] == (0, "complete")  # With no TEC all winter, it has no peaks to wait for.
    winter = [("Z", "2026-10-01", later, 0), ("NM", "2026-10-01", later, 20), ("ND", "2026-12-01", later, 20)]
    analyst.ingest(**output(*winter, ("LS", "2026-04-01", later, 30), ("LB", "2027-03-01", later, 10)))
    run(analyst, "cmp316-wacm1")
    paid_on = dict(
        analyst.rows("SELECT station_id, chargeable_mw FROM generation_charges WHERE scenario <> 'baseline'")
    )
    assert paid_on == {"SHUT": 0, "SHUT_ZEROS": 0, "NEW_IN_MARCH": 0, "NEW_IN_DEC": 20, "LATEBESS": 30}
    assert {status for _, status in bills(analyst, "cmp316-wacm1").values()} == {"complete"}
    assert bills(analyst, "cmp316-wacm1")["SHUT"][0] == 0
    assert not analyst.value("SELECT bool_or(provisional) FROM generation_charges WHERE scenario <> 'baseline'")


def test_published_triads_show_that_the_winter_is_over(analyst):
    analyst.ingest(**registers(27, "S,SHUT,ccgt_chp,900", "SHUT,2026-04-01,900,2026-09-30"), published_triads=TRIADS)
    run(analyst)
    assert bills(analyst) == {"SHUT": (0, "complete")}


def test_gaps_make_an_alf_an_estimate_and_are_named(analyst):
    units = "GT1,GAS,ccgt_chp,400 GT2,GAS,ccgt_chp,400 W,NO_AUG,solar,100 X,NO_FPN,solar,100 Y,WHOLE,solar,100"
    tec = "GAS,2015-04-01,800 NO_AUG,2015-04-01,100 NO_FPN,2015-04-01,100 WHOLE,2015-04-01,100"
    no_august = ("W", "2020-04-01", "2020-07-31", 40), ("W", "2020-09-01", "2025-03-31", 40)
    data = output(
        ("GT1", *ALF_YEARS, 240),
        ("GT2", "2024-04-01", "2025-03-31", 240),
        *no_august,
        *((unit, *ALF_YEARS, 9) for unit in "XY"),
    )
    analyst.ingest(**registers(1, units, tec), metered=data["metered"], fpn=data["fpn"].filter(pl.col("bmu_id") != "X"))
    run(analyst)
    statuses = {name: status for name, (_, status) in bills(analyst).items()}
    # Whatever NO_AUG made that August, the three years that count are three of its four equal ones.
    assert statuses == {"GAS": "estimated", "NO_AUG": "complete", "NO_FPN": "estimated", "WHOLE": "complete"}
    assert found(analyst, "alf_metering_gap") == {
        "GAS": "GT2 has no metering for 2020/21, 2021/22, 2022/23, 2023/24.",
        "NO_AUG": f"W has no metering for {31 * 48} periods of 2020/21.",
    }
    assert list(found(analyst, "alf_fpn_gap")) == ["NO_FPN"]


def test_a_published_alf_needs_no_metering(analyst):
    analyst.ingest(**registers(1, "W,FARM,onshore_wind,100", "FARM,2015-04-01,100"))
    run(analyst)
    assert bills(analyst)["FARM"][1] == "estimated"
    analyst.ingest(station_alfs="charging_year,station_id,alf\n2026/27,farm,40%\n2026/27,FRAM,0.5")
    run(analyst)
    assert bills(analyst) == {"FARM": (2_581_088.60, "complete")}  # 0.4 × 26.532717 + 17.674559 − 2.47676.
    assert list(found(analyst, "station_alf_unused")) == ["FRAM"]
    assert "0.400000, as station_alfs gives it" in analyst("explain", "FARM", *YEAR).out


def test_sttec_and_ldtec_are_charged_apart_from_tec(analyst):
    tec = """PLAIN,2026-04-01,400 SHORT,2026-04-01,400 SHORT,2027-01-04,100,2027-01-31,sttec
        LONG,2026-04-01,400 LONG,2026-06-01,100,2026-11-30,ldtec ONLY,2027-01-04,100,2027-01-31,sttec"""
    units = " ".join(f"{name}1,{name},ccgt_chp,500" for name in ("PLAIN", "SHORT", "LONG", "ONLY"))
    analyst.ingest(**registers(1, units, tec, local_circuit_gbp_per_kw=1.2))
    run(analyst)
    charges = {
        name: rest
        for name, *rest in analyst.rows(
            "SELECT station_id, wider_gbp, local_gbp, short_term_gbp FROM generation_charges"
        )
    }
    per_day = 45.358576 * 0.9 / 120 * 100_000
    plain = [7_806_000.80, 480_000]
    assert charges == {
        "PLAIN": [*plain, 0],
        "SHORT": [*plain, round(28 * per_day, 2)],
        "LONG": [*plain, round(119 * per_day, 2)],
        "ONLY": [0, 0, round(28 * per_day, 2)],
    }
    assert (bills(analyst)["SHORT"], bills(analyst)["LONG"]) == ((9_238_530.90, "estimated"), (None, "incomplete"))


@pytest.mark.parametrize("tec", ["CUT,2015-04-01,100,2025-08-31", "CUT,2027-04-01,100", "OTHER,2026-04-01,5"])
def test_a_station_that_generates_with_no_tec_has_an_incomplete_bill(analyst, tec):
    units = "W,CUT,onshore_wind,100 X,CLOSED,onshore_wind,100"
    analyst.ingest(
        **registers(1, units, f"{tec} CLOSED,2015-04-01,9,2025-03-31"), **output(("W", "2026-05-01", "2026-05-01", 40))
    )
    run(analyst)
    assert bills(analyst)["CUT"] == (None, "incomplete") and "CLOSED" not in bills(analyst)
    assert list(found(analyst, "no_tec")) == ["CUT"]


def test_a_local_tariff_that_is_half_given_is_incomplete(analyst):
    names = ("BOTH", "NO_CIRCUIT", "NO_SUBSTATION", "ON_MITS", "OFFSHORE", "NAMED")
    units = " ".join(
        f"{name},{name},{'offshore' if place > 3 else 'onshore'}_wind,50" for place, name in enumerate(names)
    )
    tables = registers(1, units, " ".join(f"{name},2026-04-01,50" for name in names))
    tables["stations"] = """
        station_id,generation_zone,local_circuit,substation_kv,local_substation_gbp_per_kw,node,offshore_tariff
        BOTH,1,Middle Muir,132,,,
        NO_CIRCUIT,1,,132,,,
        NO_SUBSTATION,1,Middle Muir,,,,
        ON_MITS,1,,132,,BEAU10,
        OFFSHORE,1,,,0,,
        NAMED,1,,,,,Barrow
    """
    analyst.ingest(**tables, nodes="charging_year,node,demand_mw,mits\n2026/27,BEAU10,1,true")
    run(analyst)
    assert dict(
        analyst.rows("SELECT payer_id, reasons FROM bills WHERE total_gbp IS NULL AND status = 'incomplete'")
    ) == {
        "NO_CIRCUIT": "no_circuit_tariff",
        "NO_SUBSTATION": "no_substation_tariff",
        "OFFSHORE": "no_offshore_tariff",
    }
    assert analyst.value("SELECT count(*) FROM bills WHERE status = 'complete'") == 3
    assert (
        analyst.value("SELECT local_circuit_gbp_per_kw FROM generation_charges WHERE station_id = 'NO_CIRCUIT'") is None
    )


def test_a_station_pays_for_its_net_import_in_the_triads(analyst):
    def unit(name, in_triads):
        return half_hours(
            "2026-11-01", "2027-02-28", bmu_id=name, metered_mwh=pl.when(TRIAD_DAYS).then(in_triads).otherwise(10.0)
        )

    units = "B,BESS,battery,100 G,GAS,ccgt_chp,100 D,GAS,station_demand,0"
    tec = "BESS,2026-04-01,100 GAS,2026-04-01,100"
    gas = pl.when(pl.col("settlement_date").dt.month() == 11).then(0.0).otherwise(50.0)
    metered = pl.concat([unit("B", -25.0), unit("G", gas), unit("D", -3.0)])
    analyst.ingest(**registers(1, units, tec), metered=metered, published_triads=TRIADS)
    run(analyst, "cmp316-wacm1")
    assert bills(analyst, "cmp316-wacm1", "demand") == dict.fromkeys(("BESS", "GAS"), (None, "incomplete"))
    assert not analyst.rows("FROM unit_charges")
    analyst.ingest(**registers(1, units, tec, demand_zone=14))
    run(analyst)
    # Zone 14 is £14.130209/kW. The gas station imports 6 MW in one Triad of the three.
    assert bills(analyst, charge="demand") == {"BESS": (706_510.45, "complete"), "GAS": (28_260.42, "complete")}
    assert "50 MW × 14.130209 £/kW = £706,510.45" in analyst("explain", "BESS", *YEAR).out
    analyst.ingest(
        gsp_demand=half_hours(
            "2026-11-01", "2027-02-28", party_id="bess", gsp_group="_L", demand_class="hh", import_mwh=0.5
        )
    )
    run(analyst)
    assert analyst.rows(
        "SELECT party_id, locational_gbp FROM demand_charges WHERE scenario = 'baseline' AND party_id <> 'GAS'"
    ) == [("bess", 14_130.21)]


def test_other_zonal_tariffs_are_said_not_to_belong_with_the_published_revenue(analyst):
    header = "charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw\n"
    analyst.ingest(generation_locational=header + "2026/27,1,3.62806,26.532717,17.674559\n2026/27,2,1,1,1")
    run(analyst)
    assert found(analyst, "tariffs_apart_from_revenue")[None].startswith("In zone 2,")
    analyst.ingest(parameters="charging_year,name,value\n2026/27,wider_revenue_gbp,5e8")
    run(analyst)
    assert not found(analyst, "tariffs_apart_from_revenue")


@pytest.mark.parametrize(
    ("edition", "status"), [("Draft", "provisional"), ("Forecast", "estimated"), ("Final", "complete")]
)
def test_a_bill_says_when_its_tariffs_are_not_final(analyst, edition, status):
    analyst.ingest(
        **registers(1, "W,FARM,onshore_wind,100", "FARM,2026-04-01,100"),
        generation_locational="charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw,"
        f"source\n2026/27,1,4,20,10,NESO {edition} tariffs",
    )
    run(analyst)
    assert bills(analyst)["FARM"][1] == status


def test_output_from_before_the_first_row_of_tec(analyst):
    analyst.ingest(
        **registers(1, "WIND,OLD,onshore_wind,100", "OLD,2026-04-01,100"), **output(("WIND", *ALF_YEARS, 20))
    )
    run(analyst)
    assert bills(analyst)["OLD"][1] == "estimated" and "WIND" in found(analyst, "alf_output_without_tec")["OLD"]


def test_a_tie_and_a_rebuilding_are_remarked_on(analyst):
    units = "GAS,S,ccgt_chp,100,,2026-09-30 BESS,S,battery,100,2026-10-01"
    analyst.ingest(**registers(1, units, "S,2026-04-01,100"))
    run(analyst)
    assert "S" in found(analyst, "technology_tie") and "S" in found(analyst, "units_change_in_year")


def test_assumed_tec_bears_only_on_the_years_that_it_holds(analyst):
    tables = registers(1, "WIND,FARM,onshore_wind,100", "") | output(("WIND", *ALF_YEARS, 40))
    for known_from, status in (("2020-04-01", "complete"), ("2020-04-02", "estimated")):
        tec = f"station_id,effective_from,tec_mw,assumed\nFARM,2005-04-01,100,it was 100 MW\nFARM,{known_from},100,"
        analyst.ingest("--replace", **tables | {"tec": tec})
        run(analyst)
        assert bills(analyst)["FARM"][1] == status
