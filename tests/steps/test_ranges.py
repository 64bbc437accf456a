"""Bills' ranges and findings' stakes. The true bill is that of a run on the data before any was dropped."""

import random
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tnuos.engine.graph import declared_steps
from tnuos.schemas.findings import CODES
from tnuos.transforms.ranges.pricing import DOUBTS

from fleets import TRIAD_DAYS, TRIADS, YEAR, demand, output, registers
from one_station import station
from support import Analyst, half_hours, reference

RULES = ("baseline", "cmp316-original", "cmp316-wacm1", "cmp440-original")
PLANT = (["onshore_wind"], ["ccgt_chp", "ccgt_chp"], ["nuclear"], ["onshore_wind", "battery"], ["ccgt_chp", "solar"])
NO_LOCAL = {"local_circuit_gbp_per_kw": 0, "local_substation_gbp_per_kw": 0}
DAY, PERIOD = pl.col("settlement_date"), pl.col("settlement_period")


def ranges(analyst, scenario="baseline"):
    query = f"SELECT payer_id, low_gbp, total_gbp, high_gbp, status FROM bills WHERE scenario = '{scenario}'"
    return {payer: tuple(rest) for payer, *rest in analyst.rows(query)}


def stakes(analyst):
    return dict(analyst.rows("SELECT code, at_stake_gbp FROM findings WHERE kind = 'warning' AND payer_id NOT NULL"))


def with_gaps(rows, dice, first, last):
    """Without a half hour, some days or some months, in up to three places."""
    for _ in range(dice.choice([0, 1, 1, 2, 3])):
        start = first + timedelta(dice.randrange((last - first).days))
        days = dice.choice([0, 0, 3, 40, 200])
        rows = rows.remove(DAY.is_between(start, start + timedelta(days)), (PERIOD == 35) | (days > 0))
    return rows


def random_stations(dice, noise):
    """The registers, and then each unit's metering and FPNs."""
    periods = pl.concat([half_hours("2020-04-01", "2025-03-31"), half_hours("2026-11-01", "2027-02-28")])
    stations, units, tec, metered, fpn = [], [], [], [], []
    for number, technologies in enumerate(PLANT * 2):
        name, sizes = f"S{number}", [dice.choice([40, 100, 150]) for _ in technologies]
        stations.append(registers(dice.choice([1, 7, 15, 18, 22, 27]), f"U,{name}", name)["stations"])
        tec.append(f"{name},2010-04-01,{sum(sizes)}")
        for place, (technology, mw) in enumerate(zip(technologies, sizes, strict=True)):
            units.append(f"{name}-{place},{name},{technology},{mw}")
            level = noise.uniform(0.3, 1, 7)[periods["settlement_date"].dt.offset_by("-3mo").dt.year() - 2020]
            mwh = level * mw / 2 * noise.uniform(-1 if technology == "battery" else 0, 1, periods.height)
            mwh = np.where(periods.select(TRIAD_DAYS).to_series(), abs(mwh), mwh)
            series = periods.with_columns(bmu_id=pl.lit(f"{name}-{place}"))
            metered.append(series.with_columns(metered_mwh=mwh))
            fpn.append(series.with_columns(fpn_mwh=mwh * noise.uniform(0.8, np.minimum(1 / level, 1.4))))
    return registers(1, " ".join(units), " ".join(tec)) | {"stations": pl.concat(stations)}, metered, fpn


def random_sites(dice, noise):
    """Each site's row, and its readings. A transmission site is banded on its readings."""
    sites, readings = [], []
    for number, (voltage, kva) in enumerate([("lv", 200), ("hv", 2000), ("transmission", 14000)] * 3):
        sites.append(f"P{number},{voltage},{kva},1.05")
        kind = {"demand_class": "nhh" if voltage == "lv" else "hh"}
        rows = demand(f"P{number}", dice.choice(["_L", "_C", "_P"]), 0, **kind)
        readings.append(rows.with_columns(import_mwh=noise.uniform(0, dice.uniform(0.4, 1), rows.height) * kva / 2000))
    return "party_id,voltage,capacity_kva,line_loss_factor\n" + "\n".join(sites), readings


@pytest.mark.parametrize("seed", [1])
def test_the_true_bill_lies_within_every_hard_range(tmp_path, seed):
    dice, noise = random.Random(seed), np.random.default_rng(seed)
    (tables, metered, fpn), (sites, readings) = random_stations(dice, noise), random_sites(dice, noise)
    past, winter, year = (
        (date(2020, 4, 1), date(2025, 3, 31)),
        (date(2026, 11, 1), date(2027, 2, 27)),
        (date(2026, 4, 2), date(2027, 3, 30)),
    )
    dropped = (
        [with_gaps(with_gaps(rows, dice, *past), dice, *winter) for rows in metered],
        [with_gaps(rows, dice, *past) for rows in fpn],
        [with_gaps(rows, dice, *year).remove(TRIAD_DAYS & (DAY.dt.day() == dice.choice([1, 6]))) for rows in readings],
    )
    whole, gappy = Analyst(tmp_path / "whole"), Analyst(tmp_path / "gappy")
    for analyst, series in ((whole, (metered, fpn, readings)), (gappy, dropped)):
        half_hourly = dict(zip(("metered", "fpn", "gsp_demand"), map(pl.concat, series), strict=True))
        analyst.ingest(sites=sites, published_triads=TRIADS, **tables, **half_hourly)
        for rule in RULES:
            analyst("run", *YEAR, "--mod", rule)
    assert gappy.value("SELECT bool_and(hard) FROM bill_doubts WHERE code NOT LIKE 'totals%'")
    assert not whole.rows("SELECT payer_id, message FROM bill_doubts WHERE scenario <> 'cmp440-original'")
    for rule in RULES:
        true, given = ranges(whole, rule), {payer: bill for payer, bill in ranges(gappy, rule).items() if bill[0]}
        assert sum(true[payer][1] != total for payer, (_, total, *_) in given.items()) >= 5
        for payer, (low, total, high, status) in given.items():
            assert low <= true[payer][1] <= high and low <= total <= high, (rule, payer)
            assert status != "complete" or low == high
    unranged = gappy.rows("SELECT status FROM bills WHERE low_gbp IS NULL AND scenario <> 'cmp440-original'")
    assert set(unranged) <= {("incomplete",)}


def wind_farm(analyst, mw=(30, 35, 40, 45, 50), fpn_gap=False, **more):
    """Five years at these MW, on 100 MW of TEC. Zone 1's tariff is 20 × ALF + 10 − 2."""
    years = output(*(("W", f"{2020 + n}-04-01", f"{2021 + n}-03-31", level) for n, level in enumerate(mw)))
    station(analyst, {"W": ("onshore_wind", 100)}, metered=years["metered"], fpn=years["fpn"].remove(fpn_gap), **more)
    analyst("run", *YEAR)
    return ranges(analyst)["S"]


def test_a_gap_in_a_dropped_year_cannot_move_the_bill_and_does_not_mark_it(analyst):
    assert wind_farm(analyst, fpn_gap=(date(2020, 6, 1) == DAY) & (PERIOD == 1)) == (*[1_600_000] * 3, "complete")
    assert stakes(analyst) == {"alf_fpn_gap": 0}


def test_a_gap_in_a_counted_year_is_worth_its_capacity(analyst):
    low, total, high, status = wind_farm(analyst, fpn_gap=date(2022, 6, 1) == DAY)
    # One day at 100 MW adds 1/365 to a load factor, and a third of that to the ALF: £20/kW × 100,000 kW / 1,095.
    assert (low, total, high, status) == (1_600_000, 1_600_000, pytest.approx(1_601_826.48, abs=0.1), "estimated")
    assert stakes(analyst) == {"alf_fpn_gap": round(high - total, 2)}


def test_a_negative_tariff_is_paid_on_anything_up_to_tec(analyst):
    # Zone 2's tariff is −10 × 0.4 − 2, on 100 MW.
    assert wind_farm(analyst, zone=2) == (-600_000, -600_000, 0, "provisional")
    assert stakes(analyst) == {"winter_not_over": 600_000}


def test_a_record_in_the_wrong_unit_has_a_range_that_holds_the_bill_in_the_right_one(analyst):
    low, total, high, _ = wind_farm(analyst, mw=(300, 350, 400, 450, 500))
    assert low < 1_600_000 < total == high == 8_800_000


def test_a_doubt_with_no_bound_and_no_spread_leaves_the_range_empty(analyst):
    low, _, high, status = wind_farm(analyst, tec="S,2010-04-01,100000", fpn_gap=date(2022, 6, 1) == DAY)
    assert (low, high, status) == (None, None, "estimated")
    assert stakes(analyst)["capacity_unlikely"] is None and stakes(analyst)["alf_fpn_gap"] > 0


def test_a_sites_unread_triad_is_worth_a_third_of_its_capacity(analyst):
    readings = pl.concat(demand(name, "_L", 1).remove(date(2027, 1, 6) == DAY) for name in ("SITE", "SUPPLIER"))
    sites = "party_id,voltage,capacity_kva,line_loss_factor\nSITE,hv,3000,1\nSUPPLIER,lv,,1"
    analyst.ingest(gsp_demand=readings, sites=sites, published_triads=TRIADS)
    analyst("run", *YEAR)
    (low, total, high, _), no_capacity = (ranges(analyst)[name] for name in ("SITE", "SUPPLIER"))
    assert (total - low, high - total) == (0, pytest.approx(14.130209 * 1000, abs=0.011))
    assert no_capacity[0] is None


def test_a_forecast_has_its_measured_error_and_a_station_that_pays_nothing_has_none(analyst):
    tables = registers(1, "W,S,onshore_wind,100 E,SMALL,solar,20", "S,2028-04-01,100 SMALL,2028-04-01,20")
    analyst.ingest(**tables | {"stations": tables["stations"].with_columns(embedded=pl.col("station_id") == "SMALL")})
    analyst("run", "--year", "2028/29")
    (low, total, high, status), small = (ranges(analyst)[name] for name in ("S", "SMALL"))
    by_doubt = dict(analyst.rows("SELECT doubt, at_stake_gbp FROM bill_doubts WHERE NOT hard"))
    assert by_doubt.keys() == {"generation_locational", "adjustment", "generic_alfs"}
    assert by_doubt["adjustment"] == pytest.approx(1.01 * 100_000, abs=500)  # As docs/method/forecast.md measures it.
    assert (total - low, high - total) == pytest.approx([sum(by_doubt.values())] * 2, abs=0.05)
    assert (status, small) == ("estimated", (0, 0, 0, "complete"))


def test_real_wind_farms_lie_within_the_range_of_a_generic_alf(tmp_path):
    folder = reference("offshore_wind")
    read, withheld = Analyst(tmp_path / "read"), Analyst(tmp_path / "withheld")
    read("ingest", folder)
    withheld("ingest", *folder.glob("*.csv"))
    for analyst in (read, withheld):
        analyst.ingest(stations=pl.read_csv(folder / "stations.csv").with_columns(**NO_LOCAL))
        analyst("run", *YEAR)
    true, given = ranges(read), ranges(withheld)
    assert len(given) == 15 and sum(low <= true[farm][1] <= high for farm, (low, _, high, _) in given.items()) >= 11


def test_each_priced_code_exists():
    declared_steps()
    assert all(CODES[name].status for name in DOUBTS)
