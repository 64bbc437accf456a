"""The real fleet: the package's register against NESO's published figures, and the builder on synthetic files."""

import openpyxl
import polars as pl
import pytest

from open_data import register_of, write_open_data
from support import Analyst, reference

YEAR = ("--year", "2026/27")


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("real"))
    analyst("fleet")
    analyst.said = analyst("run", *YEAR).out
    return analyst


def test_a_real_station_in_two_commands(analyst):
    analyst("fleet")
    text = analyst("explain", "Pembroke", *YEAR).out
    # Table C's charge, and table 2's zone 20 at table 27's generic ALF: 7.221420 − 0.4154 × 8.116578 − 2.476760.
    assert "local: £1,173,223.67" in text and "= 1.373033 £/kW" in text
    assert "generic, until metering or a published ALF" in text and "alf_tec_assumed" in text
    assert "demand bill" not in text


@pytest.mark.parametrize("name", ["T_PEMB-21", "pemb-21", "pembroke power station"])
def test_a_station_is_found_by_its_name_or_unit(real, name):
    assert "Station Pembroke Power Station\n" in real("explain", name, *YEAR).out


def test_several_stations_that_fit_are_listed(real):
    assert "Walney 3 Offshore Wind Farm; Walney 4" in real("explain", "walney", *YEAR, expect=2).err
    assert "Keadby II, Keadby South" in real("explain", "Keadby", *YEAR).out


def test_the_fleet_adds_up_to_nesos_totals(real):
    ours = dict(real.rows("SELECT line, ours FROM national_reconciliation"))
    assert ours["chargeable_tec_mw"] == pytest.approx(101_640, rel=0.04)
    assert ours["wider_gbp"] == pytest.approx(535.8e6, rel=0.06)
    assert ours["onshore_local_gbp"] == pytest.approx(78.5e6, rel=0.05)
    assert ours["offshore_gbp"] == pytest.approx(869.1e6, rel=0.02)
    assert ours["pre_existing_gbp"] == pytest.approx(7.689e6, rel=0.001)  # The sum of table C's NonPARC rows.
    assert "Offshore pending" in real.said


def test_stations_that_share_a_name_or_have_a_bad_coordinate(real):
    query = "SELECT station_id, technology, generation_zone FROM generation_charges WHERE station_id IN "
    assert real.rows(query + "('Coryton', 'Rye House', 'Whitelee') ORDER BY 1") == [
        ("Coryton", "ccgt_chp", 24),
        ("Rye House", "ccgt_chp", 24),
        ("Whitelee", "onshore_wind", 10),
    ]


def test_schedule_1_is_table_c(real):
    query = "SELECT asset, parc, annual_gbp FROM local_asset_charges WHERE station_id = 'Pogbie Wind Farm' ORDER BY 1"
    assert real.rows(query) == [("C112, C14Z", "NonPARC", 5302.08), ("DUNE1 substation", "NonPARC", 3899.31)]
    different = """FROM (SELECT project, sum(annual_gbp) AS theirs FROM published_local_assets GROUP BY 1)
        LEFT JOIN stations ON project = published_project LEFT JOIN local_charges USING (station_id)
        WHERE coalesce(abs(parc_gbp + pea_gbp - theirs) > 3, true)"""
    assert real.rows(different) == []


def test_the_report_has_the_fleet(real):
    real("report", *YEAR, "--out", real.folder)
    page = (real.folder / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in (">Whitelee</a>", "charges by zone", "Offshore pending", "of the 540 stations"))
    assert len(page.encode()) < 5e6
    assert {"Fleet against NESO", "PARC and PEA by project"} <= {
        *openpyxl.load_workbook(real.folder / "charges.xlsx").sheetnames
    }


def test_another_year_lacks_some_tariffs_but_runs(real):
    assert "no_offshore_tariff" in real("run", "--year", "2023/24").err
    # It is embedded, and pays only because table C lists it.
    assert "local: £" in real("explain", "Carnedd Wen", "--year", "2027/28").out


def test_a_users_rows_are_never_overwritten(analyst):
    analyst.ingest(
        stations="station_id,generation_zone\nMINE,3\ntorness,4",
        units="bmu_id,station_id,technology,installed_capacity_mw\nT_PEMB-11,MINE,ccgt_chp,400",
    )
    assert "Pembroke Power Station, torness" in analyst("fleet").err
    edited = pl.DataFrame(analyst.sql("FROM stations WHERE station_id = 'Whitelee'")).with_columns(generation_zone=11)
    analyst.ingest(stations=edited.write_csv())
    analyst("fleet")
    named = "(?i)^(MINE|torness|Whitelee|Pembroke Power.*)$"
    query = f"SELECT station_id, generation_zone FROM stations WHERE station_id ~ '{named}'"
    assert sorted(analyst.rows(query)) == [("MINE", 3), ("Whitelee", 11), ("torness", 4)]


def test_real_metering_needs_no_further_step(analyst):
    path = reference("fleet", "metered_2023.parquet")
    analyst("fleet")
    analyst("ingest", path)
    analyst("run", *YEAR)
    share = "SELECT sum(metered_mwh) FILTER (bmu_id IN (SELECT bmu_id FROM units)) / sum(metered_mwh) FROM metered"
    assert analyst.value(share) >= 0.97
    torness = pl.read_parquet(path).filter(
        pl.col("bmu_id").str.starts_with("T_TORN-"), pl.col("settlement_date").dt.month() > 3
    )
    output = "SELECT output_mwh FROM load_factors WHERE station_id = 'Torness' AND data_year = '2023/24'"
    assert analyst.value(output) == pytest.approx(torness["metered_mwh"].sum())


def test_the_packages_register_is_what_the_builder_gives(analyst):
    folders = [one for name in ("fleet", "network", "elexon", "neso_tariffs") for one in ("--from", reference(name))]
    analyst("fleet")
    said = analyst("fleet", *folders).out
    assert "Its stations: 592 unchanged." in said


@pytest.fixture
def build(analyst):
    folder = write_open_data(analyst.folder / "in")
    (folder / "tec.csv").unlink()

    def build(*options, expect=0, **editions):
        for day, rows in editions.items():
            register_of(folder / f"tec-register-{day[3:].replace('_', '-')}.csv", rows)
        return analyst("fleet", "--from", folder, *YEAR, *options, expect=expect)

    return build


def test_editions_give_history_and_stages_their_own_technology(analyst, build):
    build(
        on_2024_10_01=["P1,Westerly,100,50,2025-01-15,Wind Onshore", "P3,Closing,40,0,,Coal"],
        on_2025_09_01=[
            "P2,Westerly,0,900,2026-06-01,PV Array",
            "P1,Westerly,150,0,,Wind Onshore",
            "P1,Westerly,0,30,2026-10-01,Energy Storage System",
        ],
    )
    assert analyst.rows("SELECT station_id, effective_from, tec_mw, assumed IS NOT NULL FROM tec ORDER BY ALL") == [
        ("Closing", "2005-04-01", 40, True),
        ("Closing", "2024-10-01", 40, False),
        ("Closing", "2024-10-02", 40, True),
        ("Closing", "2025-09-01", 0, False),
        ("Westerly", "2005-04-01", 100, True),
        ("Westerly", "2024-10-01", 100, False),
        ("Westerly", "2025-01-15", 150, False),
        ("Westerly", "2026-10-01", 180, False),
        ("Westerly (P2)", "2026-06-01", 900, False),
    ]
    assert analyst.rows(
        "SELECT technology, installed_capacity_mw, effective_from FROM units WHERE station_id = 'Westerly'"
    ) == [
        ("onshore_wind", 150, None),
        ("battery", 30, "2026-10-01"),
    ]


def test_corrections_are_taken_and_a_wrong_one_refused(analyst, build):
    fixes = analyst.write("fixes.csv", "name,zone,technology,mw,node\nWesterly,7,nuclear,,\nMine,,solar,20,EAST4")
    build("--corrections", fixes, on_2025_09_01=["P1,Westerly,100,0,,CCGT", "P2,Lost,70,0,,Hydrogen"])
    query = "SELECT station_id, generation_zone, technology FROM stations JOIN units USING (station_id) ORDER BY 1"
    assert analyst.rows(query) == [("Mine", 16, "solar"), ("Westerly", 7, "nuclear")]
    assert pl.read_csv(analyst.store / "matching.csv").filter(name="Lost").select("mw", "basis").row(0) == (
        70,
        "unmatched: no known plant type",
    )
    wrong = analyst.write("fixes.csv", "name,zone\nWesterley,7")
    assert "Did you mean Westerly" in build("--corrections", wrong, expect=2).err


def test_a_plain_load_keeps_a_corrected_station(analyst, build):
    build(
        "--corrections", analyst.write("fixes.csv", "name,zone\nTorness,7"), on_2025_09_01=["P1,Torness,100,0,,Nuclear"]
    )
    analyst("fleet")
    assert analyst.value("SELECT generation_zone FROM stations WHERE station_id = 'Torness'") == 7


def test_own_rows_that_the_fleets_undercut_are_remarked_on(analyst):
    analyst("fleet")
    analyst.ingest(
        tec="station_id,effective_from,tec_mw\nTorness,2020-04-01,1000\nMINE,2020-04-01,400",
        stations="station_id,generation_zone\nMINE,20",
        units="bmu_id,station_id,technology,installed_capacity_mw\nT_PEMB-11,MINE,ccgt_chp,400",
    )
    said = analyst("run", *YEAR).err
    assert "Torness: Your row of 1000.0 MW gives way on 2024-10-11" in said
    assert "MINE has T_PEMB-11, a unit of Pembroke Power Station" in said
