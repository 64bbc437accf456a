"""ALFs and generation charges through the command line, with model-labelled answers."""

import pytest

from fleets import YEAR, output, registers
from one_station import ADJUSTMENT, GENERIC, ZONES, station, steady
from support import half_hours, spikes


def test_a_part_year_is_filled_with_the_generic_alf(analyst):
    # TEC from 1 January 2025: 90 days, one of 46 periods, at 70%. Output before TEC does not count.
    station(analyst, {"W": ("onshore_wind", 100)}, "S,2025-01-01,100", metered=steady("2024-12-01", W=70))
    analyst("run", "--year", "2026/27")
    share = (90 * 48 - 2) / 17520
    assert analyst.value("SELECT alf FROM alfs") == pytest.approx((share * 0.7 + (1 - share) * 0.4 + 0.8) / 3)


def test_the_maximum_is_by_station_or_by_unit(analyst):
    fpn = steady(A=10, B=40).rename({"metered_mwh": "fpn_mwh"})
    station(analyst, {"A": ("nuclear", 50), "B": ("nuclear", 50)}, metered=steady(A=30, B=10), fpn=fpn)
    analyst("run", "--year", "2026/27")
    analyst("run", "--year", "2026/27", "--set", "alf_maximum=unit")
    assert analyst.rows("SELECT scenario, round(alf, 9) FROM alfs ORDER BY 1") == [
        ("baseline", 0.5),
        ("baseline+alf_maximum=unit", 0.7),
    ]


@pytest.mark.parametrize(
    ("technology", "tariff"), [("ccgt_chp", 4 + 10 + 5 - 2), ("nuclear", 4 + 16 + 10 - 2), ("solar", 3 + 10 - 2)]
)
def test_each_class_pays_its_tariff_on_the_highest_tec(analyst, technology, tariff):
    station(analyst, {"U": (technology, 150)}, "S,2010-04-01,100\nS,2026-10-01,80\nS,2027-01-01,40,2027-01-28,sttec")
    analyst("run", "--year", "2026/27")
    assert analyst.rows("SELECT chargeable_mw, wider_gbp FROM generation_charges") == [(100, tariff * 100_000)]


def test_a_negative_tariff_waits_for_three_spaced_capped_peaks(analyst):
    station(analyst, {"G": ("ccgt_chp", 120)}, zone=2)  # −4 + 0.5 × −10 − 2 = −11 £/kW.
    winter = half_hours(
        "2026-11-01",
        "2027-02-28",
        bmu_id="G",
        metered_mwh=spikes({"2026-12-01": 55, "2026-12-11": 49, "2026-12-12": 45, "2027-02-01": 40}),
    )
    analyst.ingest(metered=winter[:-48])
    analyst("run", "--year", "2026/27")
    assert analyst.rows("SELECT chargeable_mw, provisional FROM generation_charges") == [(100, True)]
    analyst.ingest(metered=winter[-48:])
    analyst("run", "--year", "2026/27")
    # 110 MW is capped at 100, and 11 December is only nine clear days from it: (100 + 90 + 80) / 3.
    assert analyst.rows("SELECT chargeable_mw, wider_gbp, provisional FROM generation_charges") == [
        (90, -990_000, False)
    ]


def test_local_tariffs_exemptions_and_instalments(analyst):
    analyst.ingest(
        stations="""
            station_id,generation_zone,embedded,local_circuit,offshore_tariff,substation_kv
            ON,1,no,dinorwig,,400
            OFF,1,no,,Barrow,
            SMALL,1,yes,,,
            BIG,1,yes,Dinorwig,,
        """,
        units="bmu_id,station_id,technology,installed_capacity_mw\n"
        + "\n".join(f"{name},{name},solar,100" for name in ("ON", "OFF", "SMALL", "BIG")),
        tec="station_id,effective_from,tec_mw\nON,2020-01-01,100\nOFF,2020-01-01,100\nSMALL,2020-01-01,99\nBIG,2020-01-01,100",
        billed="payer_id,charge,month,billed_gbp\nBIG,generation,2026-04,0",
        generation_locational=ZONES,
        generic_alfs=GENERIC,
        parameters=ADJUSTMENT,
    )
    analyst("run", "--year", "2026/27")
    local = {"ON": (3.235969 + 0.122333) * 1e5, "OFF": (11.800544 + 62.353306 + 1.548318) * 1e5, "SMALL": 0, "BIG": 0}
    assert dict(analyst.rows("SELECT station_id, local_gbp FROM generation_charges")) == pytest.approx(local)
    assert analyst.value("SELECT total_gbp FROM generation_charges WHERE station_id = 'SMALL'") == 0
    # £1.1m a year, and nothing billed in April, leaves £100,000 for each other month.
    assert (
        analyst.rows("SELECT instalment_gbp FROM instalments WHERE payer_id = 'BIG' ORDER BY month")
        == [(0,)] + [(100_000,)] * 11
    )
    analyst.ingest(stations="station_id,generation_zone,local_circuit\nON,1,Dinorwic")
    assert "Did you mean Dinorwig" in analyst("run", "--year", "2026/27", expect=2).err


def test_last_years_parameters_carry_forward_only_as_a_forecast(analyst):
    analyst("run", "--year", "2027/28")
    assert {source.split()[0] for (source,) in analyst.rows("SELECT source FROM run_parameters")} == {"forecast"}
    assert analyst.rows("SELECT DISTINCT basis, status FROM wider_tariffs") == [("forecast", "estimated")]
    assert "generation_locational for 2031/32" in analyst("run", "--year", "2031/32", expect=2).err


def test_a_month_of_several_row_groups_keeps_each_reading_with_its_unit(analyst):
    """Unit n gives n MW in June, and some start late. The stations are in the other order, but for the first fifty."""
    numbers = range(1, 121)
    stations = {n: f"S{n if n <= 50 else 999 - n:03}" for n in numbers}
    units = " ".join(f"U{n:03},{name},onshore_wind,200" for n, name in stations.items())
    first_days = {n: 1 if n <= 30 else 1 + n % 3 for n in numbers}
    analyst.ingest(
        **registers(1, units, " ".join(f"{name},2020-04-01,200" for name in stations.values())),
        **output(*((f"U{n:03}", f"2024-06-0{first_days[n]}", "2024-06-30", n) for n in numbers)),
    )
    analyst("run", *YEAR)
    found = dict(analyst.rows("SELECT station_id, output_mwh FROM load_factors"))
    assert found == {name: n * 24 * (31 - first_days[n]) for n, name in stations.items()}
