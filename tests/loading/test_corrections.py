"""Taking rows back: `tnuos remove`, --replace, and the contradictions that an ingest reports."""

import tempfile
from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnuos.store.transaction import writing

from fleets import TRIADS, YEAR, bills
from support import Analyst, half_hours

UNITS = "bmu_id,station_id,technology,installed_capacity_mw,effective_from,effective_to\n"
TEC = "station_id,effective_from,tec_mw\n"
SEGMENTS = "bmu_id,start_time,end_time,from_mw,to_mw\n"


def test_a_meter_file_loaded_again_in_its_right_zone(analyst):
    times = pl.datetime_range(
        date(2026, 4, 1), date(2027, 4, 1), "30m", closed="left", time_zone="Europe/London", eager=True
    )
    path = analyst.folder / "meter.csv"
    pl.DataFrame(
        {"Start time (GMT)": times.dt.convert_time_zone("UTC").dt.strftime("%F %R"), "Import kWh": 5000}
    ).write_csv(path)
    analyst.ingest(published_triads=TRIADS)
    load = ("ingest", path, "--party", "WORKS", "--voltage", "transmission", "--zone")
    assert "two series" not in analyst(*load, "13").err
    assert "WORKS now has two series at once (_H hh and _L hh)" in analyst(*load, "14").err
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {"WORKS": (7_817_514.98, "estimated")}
    said = analyst(*load, "14", "--replace").err
    assert "took out 35,040 stored rows" in said and "two series" not in said
    analyst("run", *YEAR)
    assert bills(analyst, charge="demand") == {"WORKS": (2_910_343.15, "complete")}


def test_replace_keeps_other_ids_and_dates_and_overrules_a_later_run(analyst):
    analyst.ingest(
        metered=pl.concat(
            half_hours("2026-01-30", "2026-02-02", bmu_id=unit, metered_mwh=1.0, run_type="RF") for unit in "AB"
        )
    )
    analyst.ingest("--replace", metered=half_hours("2026-01-31", "2026-02-01", bmu_id="a", metered_mwh=5.0)[10:-10])
    assert analyst.rows("SELECT bmu_id, sum(metered_mwh) FROM metered GROUP BY 1 ORDER BY 1") == [
        ("A", 96 + 76 * 5),
        ("B", 192),
    ]


def test_a_failed_replace_loses_nothing(analyst):
    analyst.ingest(metered=half_hours("2026-01-30", "2026-01-30", bmu_id="A", metered_mwh=1.0))
    clash = "bmu_id,settlement_date,settlement_period,metered_mwh\nA,2026-01-30,1,2\nA,2026-01-30,1,3"
    analyst.ingest("--replace", metered=clash, expect=2)
    assert analyst.value("SELECT sum(metered_mwh) FROM metered") == 48


DAY = st.dates(date(2025, 3, 27), date(2025, 4, 3))


@settings(max_examples=10)
@given(st.lists(st.tuples(st.sampled_from("AB"), DAY, DAY), min_size=1, max_size=3))
def test_removal_leaves_exactly_the_other_rows(removals):
    rows = pl.concat(half_hours("2025-03-27", "2025-04-03", bmu_id=unit) for unit in "AB").with_row_index("metered_mwh")
    rows = rows.filter(pl.col("metered_mwh") % 37 != 0)
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        analyst.ingest(metered=rows)
        for unit, *days in removals:
            first, last = sorted(days)
            left = rows.filter((pl.col("bmu_id") != unit) | ~pl.col("settlement_date").is_between(first, last))
            analyst(
                "remove",
                "metered",
                "--id",
                unit.lower(),
                "--from",
                first,
                "--to",
                last,
                expect=2 * (left.height == rows.height),
            )
            rows = left
        analyst.ingest(metered=half_hours("2025-03-30", "2025-03-30", bmu_id="C", metered_mwh=0.0))
        stored = analyst.rows("SELECT * EXCLUDE (run_type, estimated) FROM metered WHERE bmu_id <> 'C' ORDER BY ALL")
    assert stored == [(unit, str(day), period, mwh) for mwh, day, period, unit in rows.rows()]


def test_removing_a_users_row_brings_the_built_in_one_back(analyst):
    analyst.ingest(generic_alfs="charging_year,technology,alf\n2026/27,battery,0.5\n2031/32,battery,0.6")
    analyst.ingest(
        stations="station_id,generation_zone\nS,1",
        units="bmu_id,station_id,technology,installed_capacity_mw\nB,S,battery,10",
        tec="station_id,effective_from,tec_mw\nS,2026-04-01,10",
    )
    analyst("run", *YEAR)
    battery = "SELECT alf FROM generic_alfs WHERE technology = 'battery' AND charging_year > '2026' ORDER BY alf"
    asked = ("remove", "generic_alfs", "--id", "battery", *YEAR)
    assert "would be removed" in analyst(*asked, "--dry-run").out and analyst.rows(battery) == [(0.5,), (0.6,)]
    assert "1 built-in rows apply again" in analyst(*asked).err
    assert analyst.rows(battery) == [(0.080542,), (0.6,)]
    assert analyst.rows("SELECT stale, changed FROM runs") == [(True, "generic_alfs")]
    assert "Built-in rows cannot be removed" in analyst(*asked, expect=2).err


def test_the_fpn_of_removed_segments_goes_with_them(analyst):
    analyst.ingest(
        pn_segments=SEGMENTS + "A,2026-01-01T00:00,2026-01-01T01:00,60,60\nA,2026-01-02T00:00,2026-01-02T00:30,60,60",
        fpn="bmu_id,settlement_date,settlement_period,fpn_mwh\nA,2026-01-01,9,7",
    )
    analyst("remove", "pn_segments", "--to", "2026-01-01")
    assert analyst.rows("SELECT settlement_date, fpn_mwh FROM fpn ORDER BY 1") == [
        ("2026-01-01", 7),
        ("2026-01-02", 30),
    ]
    analyst.ingest("--replace", pn_segments=SEGMENTS + "A,2026-01-02T05:00,2026-01-02T05:30,2,2")
    assert analyst.rows("SELECT fpn_mwh FROM fpn ORDER BY settlement_date") == [(7,), (1,)]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["stations"], "or give --all"),
        (["stations", "--all", "--id", "S"], "and none of those"),
        (["stations", "--id", "S", "--from", "2026-01-01"], "stations has no dates"),
        (["stations", "--year", "2026/27"], "stations has no dates"),
        (["system_demand", "--id", "S"], "has no ids"),
        (["stations", "--id", "T"], "No stored row of stations matches"),
        (["tec", "--from", "1/2/2026"], "as dates"),
        (["bills", "--all"], "not an input table"),
    ],
)
def test_a_removal_that_is_not_clear_is_refused(analyst, arguments, said):
    analyst.ingest(stations="station_id,generation_zone\nS,1")
    assert said in analyst("remove", *arguments, expect=2).err
    assert analyst.value("SELECT count(*) FROM stations") == 1


@pytest.mark.parametrize(
    ("stored", "new", "said"),
    [
        (
            "",
            "U,S,solar,5,,2024-04-01\nU,S,solar,9,2024-04-01,",
            "row 3 (2024-04-01 to no end), column effective_from: this row of U",
        ),
        ("", "U,S,solar,5,2020-01-01,\nu,T,solar,5,2020-01-01,", "this row of U overlaps"),
        ("U,S,solar,5,,", "U,S,solar,9,2024-04-01,", "overlaps the one in the stored units (no start to no end)"),
        ("", "U,S,solar,0,,", "is not above 0"),
    ],
)
def test_overlapping_units_are_refused_by_name(analyst, stored, new, said):
    analyst.ingest(units=UNITS + stored)
    assert said in analyst.ingest(units=UNITS + new, expect=2).err


def test_a_units_history_can_be_added_to(analyst):
    analyst.ingest(units=UNITS + "U,S,solar,5,,")
    analyst.ingest(units=UNITS + "U,S,solar,5,,2024-03-31")
    analyst.ingest(units=UNITS + "U,S,solar,9,2024-04-01,")
    assert analyst.rows("SELECT installed_capacity_mw, effective_to FROM units") == [(5, "2024-03-31"), (9, None)]


def test_a_slipped_projects_old_tec_row_is_pointed_out(analyst):
    analyst.ingest(tec=TEC + "NEW,2026-10-01,100\nGROWS,2020-04-01,100")
    said = analyst.ingest(tec=TEC + "NEW,2027-10-01,100\nGROWS,2027-04-01,150").err
    assert 'tnuos remove tec --id "NEW" --from 2026-10-01 --to 2026-10-01' in said and "GROWS" not in said
    analyst("remove", "tec", "--id", "NEW", "--from", "2026-10-01", "--to", "2026-10-01")
    assert analyst.rows("SELECT effective_from FROM tec WHERE station_id = 'NEW'") == [("2027-10-01",)]


def test_a_unit_list_that_joins_two_stored_series_says_how_to_part_them(analyst):
    for unit, mwh in (("T_ABC-1", 1.0), ("ABC-1", 2.0)):
        analyst.ingest(metered=half_hours("2025-01-01", "2025-01-01", bmu_id=unit, metered_mwh=mwh))
    listed = "bmu_id,national_grid_id\nT_ABC-1,ABC-1"
    assert "`tnuos remove metered --id ID --from" in analyst.ingest(bm_units=listed, expect=2).err
    analyst("remove", "metered", "--id", "ABC-1")
    analyst.ingest(bm_units=listed)
    assert analyst.rows("SELECT bmu_id, sum(metered_mwh) FROM metered GROUP BY 1") == [("T_ABC-1", 48)]


def test_replacing_the_bm_unit_list_says_which_units_went(analyst):
    analyst.ingest(bm_units="bmu_id,national_grid_id\nT_ONE-1,ONE-1\nT_TWO-1,TWO-1")
    said = analyst.ingest("--replace", bm_units="bmu_id,national_grid_id\nT_ONE-1,ONE-1").err
    assert "--replace took out 1 stored rows of bm_units for T_TWO-1" in said


def test_an_older_stores_invoice_under_two_spellings_stays_until_it_is_corrected(analyst):
    twice = {"payer_id": ["SHOP", "shop"], "charge": "demand", "month": date(2026, 4, 1), "billed_gbp": [1.0, 2.0]}
    with writing(analyst.store) as store:
        store.put("billed", pl.DataFrame(twice))
        store.commit()
    analyst.ingest(billed="payer_id,charge,month,billed_gbp\nShop,demand,2026-05,30")
    assert analyst.value("SELECT sum(billed_gbp) FROM billed") == 33
    analyst.ingest(billed="payer_id,charge,month,billed_gbp\nShop,demand,2026-04,400")
    assert analyst.value("SELECT sum(billed_gbp) FROM billed") == 430


def test_replacing_a_summer_day_in_gmt_keeps_the_rest_of_its_two_local_days(analyst):
    analyst.ingest(metered=half_hours("2025-07-01", "2025-07-02", bmu_id="A", metered_mwh=1.0))
    analyst.ingest("--replace", metered=half_hours("2025-07-01", "2025-07-02", bmu_id="A", metered_mwh=5.0)[2:50])
    assert analyst.value("SELECT sum(metered_mwh) FROM metered") == 48 + 48 * 5


def test_an_option_that_is_not_used_is_remarked_on(analyst):
    analyst.ingest(billed="payer_id,month,billed_gbp\nSHOP,2026-04,1")
    assert "--keep was not used" in analyst("prune", "--keep", 2, "--damaged").err
    said = analyst("remove", "billed", "--id", "A", "--id", "SHOP", "--year=2025/26", *YEAR).err
    assert "--year takes one value" in said and "--id takes" not in said


def test_a_shorter_mel_with_the_same_start_and_sequence_is_a_contradiction(analyst):
    mel = "bmu_id,start_time,end_time,from_mw,to_mw,sequence\nW,2025-11-30T22:00Z,2025-12-01T0{0}:00Z,{1},{1},{2}"
    analyst.ingest(mel_segments=mel.format(3, 80, 1))
    assert "two segments" not in analyst.ingest(mel_segments=mel.format(2, 60, 2)).err
    assert "W now has two segments from 2025-11-30 22:00 UTC" in analyst.ingest(mel_segments=mel.format(1, 70, 1)).err
