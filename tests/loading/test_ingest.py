"""What ingest refuses, and how it merges what it accepts."""

import itertools
import random
import tempfile

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnuos.loading.merge import jobs as merge_jobs

from support import Analyst, half_hours

HEADER = "bmu_id,settlement_date,settlement_period,metered_mwh,run_type\n"
SEGMENTS = "bmu_id,start_time,end_time,from_mw,to_mw\n"


def contents(analyst):
    return {path: path.read_bytes() for path in analyst.store.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        (
            "metered",
            HEADER + "A,2026-03-29,46,1,\nA,2026-03-29,47,1,",
            "metered.csv, row 3, column settlement_period: 47",
        ),
        (
            "metered",
            HEADER + "A,2026-01-01,1,1,\nA,2026-01-01,1,2,",
            "row 3, column metered_mwh: conflicting duplicates",
        ),
        ("metered", HEADER + "A,2026-01-01,1,NaN,", "row 2, column metered_mwh: 'NaN' is not a usable number"),
        ("metered", HEADER + "A,2026-01-01,1,inf,", "row 2, column metered_mwh: 'inf' is not a usable number"),
        ("metered", HEADER + "A,2026-01-01,1,lots,", "row 2, column metered_mwh: 'lots' is not a number"),
        ("metered", HEADER + 'A,2026-01-01,1,"1,234",', "--decimal"),
        ("metered", (HEADER + "A,2026-01-01,1,1.234,").replace(",", ";"), "--decimal"),
        ("metered", HEADER + 'A,2026-01-01,1,10.137,\nA,2026-01-01,2,10.274,\nA,2026-01-01,3,"12,5",', "--decimal"),
        ("metered", HEADER + "A,2026-02-30,1,1,", "'2026-02-30' is not a date or time. Give a day that exists"),
        ("metered", HEADER + "A,2026-01-01,1,1,5,SF", "more cells than the header"),
        ("metered", HEADER + "A,01/13/2026,1,1,", "--date-order mdy"),
        ("metered", HEADER + " ,2026-01-01,1,1,", "column bmu_id: the cell is empty"),
        ("metered", "bmu_id,settlement_date,metered_mwh\nA,2026-01-01,1", "missing column settlement_period"),
        (
            "metered",
            "bmu_id,local_time,metered_mwh\nA,2020-10-25 01:00,1\nA,2020-10-25 01:00,2",
            "'2020-10-25 01:00' is ambiguous",
        ),
        (
            "units",
            "bmu_id,station_id,technology,installed_capacity_mw\nA,S,fusion,1",
            "row 2, column technology: 'fusion'",
        ),
        ("stations", "station_id,generation_zone\nS,28", "row 2, column generation_zone: 28"),
        ("stations", "station_id,generation_zone\nS,1\ns,2", "conflicting duplicates"),
        (
            "pn_segments",
            SEGMENTS + "A,2026-01-01T00:00,2026-01-01T00:30,5,5\nA,2026-01-01T00:10,2026-01-01T00:30,6,6",
            "conflicting",
        ),
    ],
)
def test_bad_input_is_named_and_changes_nothing(analyst, name, text, said):
    analyst.ingest(metered=HEADER + "A,2026-01-02,1,1,")
    before = contents(analyst)
    assert said in analyst.ingest(expect=2, tec="station_id,effective_from,tec_mw\nS,2020-01-01,5", **{name: text}).err
    assert contents(analyst) == before


def test_a_cut_off_parquet_file(analyst):
    path = analyst.folder / "metered.parquet"
    half_hours("2026-01-01", "2026-01-02", bmu_id="A", metered_mwh=1.0).write_parquet(path)
    path.write_bytes(path.read_bytes()[:-40])
    assert "metered.parquet: this Parquet file is cut off" in analyst("ingest", path, expect=2).err


def test_twice_or_as_a_dry_run_changes_nothing(analyst):
    analyst.ingest("--dry-run", metered=HEADER + "A,2026-01-02,1,1,")
    assert not analyst.store.exists()
    analyst.ingest(metered=HEADER + "A,2026-01-02,1,1,")
    before = contents(analyst)
    assert "Nothing changed" in analyst.ingest(metered=HEADER + "A,2026-01-02,1,1,").err
    assert '"replaced":1' in analyst.ingest("--dry-run", "--format", "json", metered=HEADER + "A,2026-01-02,1,2,").out
    assert contents(analyst) == before


def test_days_when_the_clocks_change_and_gaps(analyst):
    whole = pl.concat(half_hours(day, day, bmu_id=day, metered_mwh=1.0) for day in ("2025-10-26", "2026-03-29"))
    assert "missing" not in analyst.ingest(metered=whole).err
    assert analyst.rows("SELECT sum(metered_mwh) FROM metered GROUP BY bmu_id ORDER BY bmu_id") == [(50,), (46,)]
    assert (
        ": 2 periods are missing"
        in analyst.ingest(metered=half_hours("2026-10-25", "2026-10-25", bmu_id="B", metered_mwh=1.0)[:48]).err
    )
    assert "1 rows left out: the reading is empty" in analyst.ingest(metered=HEADER + "C,2026-01-01,1,,").err
    assert "no rows" in analyst.ingest(metered=HEADER).err


@pytest.mark.parametrize("runs", list(itertools.permutations(["10,II", "12,SF", "11,R1"])))
def test_the_latest_settlement_run_wins_in_any_order(analyst, runs):
    analyst.ingest(metered=HEADER + f"A,2026-01-01,1,{runs[0]}")
    analyst.ingest(metered=HEADER + "\n".join(f"A,2026-01-01,1,{run}" for run in runs[1:]))
    assert analyst.rows("SELECT metered_mwh, run_type FROM metered") == [(11, "R1")]


KEY = st.tuples(
    st.sampled_from("AB"),
    st.sampled_from(["2025-03-31", "2025-04-01", "2025-04-20"]),
    st.integers(1, 3),
    st.sampled_from(["II", "SF", "R1"]),
)


@settings(max_examples=10)
@given(
    st.lists(st.dictionaries(KEY, st.integers(-9, 9), min_size=1, max_size=20), min_size=1, max_size=3),
    st.integers(),
    st.sampled_from([3, 10**6]),
)
def test_row_order_files_and_partitions_change_nothing(ingests, seed, most_rows):
    shuffler, expected = random.Random(seed), {}
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(merge_jobs, "MOST_ROWS", most_rows)
        analyst = Analyst(folder)
        for readings in ingests:
            lines = [f"{unit},{day},{period},{mwh},{run}" for (unit, day, period, run), mwh in readings.items()]
            lines = shuffler.sample(lines + lines[:2], len(lines + lines[:2]))
            cut = shuffler.randrange(len(lines))
            analyst.ingest(metered_1=HEADER + "\n".join(lines[:cut]), metered_2=HEADER + "\n".join(lines[cut:]))
            for (*key, run), mwh in readings.items():
                rank = ["II", "SF", "R1"].index(run)
                if rank >= expected.get(tuple(key), (-1,))[0]:
                    expected[tuple(key)] = rank, mwh
        assert analyst.rows("SELECT * EXCLUDE (run_type, estimated) FROM metered ORDER BY ALL") == [
            (*key, mwh) for key, (_, mwh) in sorted(expected.items())
        ]


def test_pn_segments_are_integrated_exactly_and_revised(analyst):
    ramp, flat = "A,2026-01-01T00:00,2026-01-01T00:10,0,60\n", "A,2026-01-01T00:10,2026-01-01T00:45,60,60\n"
    analyst.ingest(pn_segments=SEGMENTS + flat + flat + "A,2026-01-01T00:20,2026-01-01T00:25,60,60")
    assert "only part" in analyst.ingest(pn_segments=SEGMENTS + ramp + flat).err
    assert analyst.rows("SELECT settlement_period, fpn_mwh FROM fpn ORDER BY 1") == [(1, 25), (2, 15)]
    analyst.ingest(pn_segments=SEGMENTS + "A,2026-01-01T00:15,2026-01-01T00:25,0,0")
    assert analyst.rows("SELECT fpn_mwh FROM fpn ORDER BY settlement_period") == [(15,), (15,)]


def test_aliases_are_one_unit_whenever_the_list_arrives(analyst):
    analyst.ingest(metered=HEADER + "DRAXX-1,2026-01-01,1,1,\nt_draxx-1 ,2026-01-01,2,2,")
    listed = analyst.write("list.json", '[{"elexonBmUnit": "T_DRAXX-1", "nationalGridBmUnit": "DRAXX-1"}]')
    analyst("ingest", listed)
    analyst.ingest(metered=HEADER + "draxx-1,2026-01-01,2,4,")
    assert analyst.rows("SELECT bmu_id, sum(metered_mwh) FROM metered GROUP BY 1") == [("T_DRAXX-1", 5)]


def test_output_far_above_capacity_and_a_unit_with_no_data_are_reported(analyst):
    loaded = analyst.ingest(
        metered=HEADER + "A,2024-01-01,1,90,\nE_WIND-1,2024-01-01,1,1,",
        units="bmu_id,station_id,technology,installed_capacity_mw\nA,S,solar,90\nWIND-1,S,solar,90",
        tec="station_id,effective_from,tec_mw\nS,2020-01-01,180",
    )
    assert "MW or kWh given for MWh" in loaded.err
    assert "WIND-1 (the data has E_WIND-1)" in analyst("run", "--year", "2026/27").err


def test_replace_drops_the_rows_that_a_register_no_longer_has(analyst):
    analyst.ingest(stations="station_id,generation_zone\nA,1\nB,2")
    analyst.ingest("--replace", stations="station_id,generation_zone\nB,3")
    assert analyst.rows("SELECT station_id, generation_zone FROM stations") == [("B", 3)]


@pytest.mark.parametrize(
    ("cells", "options", "stored", "warned"),
    [
        (["49.995", '"12,5"'], (), [49_995, 12.5], True),
        (["10.1", '"12,125"'], (), [10.1, 12_125], True),
        (["10.1", '"12,125"'], ("--decimal", "."), [10.1, 12_125], False),
        (['"1,000.5"', '"12,125"'], (), [1_000.5, 12_125], False),
        (["10.137", "10.274"], (), [10.137, 10.274], False),
    ],
)
def test_thousands_that_rest_on_another_figures_decimal_mark_are_reported(analyst, cells, options, stored, warned):
    rows = "\n".join(f"A,2026-01-01,{period},{cell}," for period, cell in enumerate(cells, 1))
    said = analyst.ingest(*options, metered=HEADER + rows).err
    assert [mwh for (mwh,) in analyst.rows("SELECT metered_mwh FROM metered ORDER BY settlement_period")] == stored
    assert ("were read as thousands" in said) == warned


def test_a_two_digit_year_among_iso_dates_is_reported(analyst):
    assert "were read day first" in analyst.ingest(metered=HEADER + "A,2026-02-03,1,1,\nA,26-02-04,1,1,").err
