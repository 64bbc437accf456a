"""Seeded synthetic fleets, in which units and TEC start, stop and change, against a plain-Python reference."""

import random
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tnuos.transforms.kernels import grids

from one_station import ADJUSTMENT, GENERIC, ZONES
from plain_reference import Station, days_of
from support import periods_of

GENERIC_ALFS = {"onshore_wind": 0.4, "battery": 0.1, "solar": 0.15, "ccgt_chp": 0.5, "nuclear": 0.8}
ELEMENTS = {1: (4, 20, 10), 2: (-4, -10, 0)}
EARLY, LATE = date(2000, 1, 1), date(2090, 1, 1)
WINTER = [day for day in days_of(2026) if day.month in (11, 12, 1, 2)]
DAYS = [day for year in range(2020, 2025) for day in days_of(year)] + WINTER


def some_day(dice):
    """Changes fall on 1 April, in the charging year's winter, or anywhere."""
    anywhere = date(2020, 1, 1) + timedelta(dice.randrange(2600))
    return dice.choice([date(dice.randint(2021, 2026), 4, 1), dice.choice(WINTER), anywhere])


def unit_rows(dice, unit, station, other):
    """Each row is a station and the reference's row. A unit may open, close, be rerated or move to another station."""
    technology, day, eve = dice.choice(list(GENERIC_ALFS)), some_day(dice), timedelta(1)
    before = (unit, technology, dice.randint(20, 200), EARLY, day - eve)
    after = (unit, technology, dice.randint(20, 200), day, LATE)
    always = (*before[:4], LATE)
    return dice.choice(
        [
            [(station, always)],
            [(station, after)],
            [(station, before)],
            [(station, before), (station, after)],
            [(station, before), (other, after)],
        ]
    )


def readings(dice, units, gaps):
    """Every unit has data on every day, whatever its dates, but for gaps of days or months in the ALF years."""
    table = {}
    for unit in units:
        lost = set()
        for _ in range(dice.choice(gaps)):
            start = dice.randrange(len(DAYS) - len(WINTER))
            lost |= set(DAYS[start : start + dice.choice([2, 40, 400])]) - set(WINTER)
        levels = {year: dice.uniform(2, 40) for year in range(2020, 2028)}
        shares = np.random.default_rng(dice.getrandbits(32)).uniform(-0.2, 1.3, (len(DAYS), 50))
        mwh = (shares * np.array([[levels[day.year]] for day in DAYS])).round(3).tolist()
        table |= {(unit, day): own[: periods_of(day)] for day, own in zip(DAYS, mwh, strict=True) if day not in lost}
    return table


def frame(table, column):
    days = pl.DataFrame(
        [(*key, len(own)) for key, own in table.items()], ["bmu_id", "settlement_date", "n"], orient="row"
    )
    periods = days.with_columns(settlement_period=pl.int_ranges(1, pl.col("n") + 1)).explode("settlement_period")
    return periods.drop("n").with_columns(pl.Series(column, [mwh for own in table.values() for mwh in own]))


@pytest.mark.parametrize(("seed", "strip_cells"), [(0, 1), (1, 80_000), (2, grids._STRIP_CELLS)])
def test_the_reference_agrees(analyst, monkeypatch, seed, strip_cells):
    monkeypatch.setattr(grids, "_STRIP_CELLS", strip_cells)
    dice, names = random.Random(seed), [f"S{number}" for number in range(6)]
    zones = {name: 1 + place % 2 for place, name in enumerate(names)}
    tec = {
        name: sorted(
            {
                dice.choice([EARLY, EARLY, some_day(dice)]): dice.randint(100, 300),
                **{some_day(dice): dice.choice([0, 150, 250, 400]) for _ in range(dice.randint(0, 2))},
            }.items()
        )
        for name in names
    }
    rows = [
        row
        for place, name in enumerate(names)
        for number in range(dice.randint(2, 3))
        for row in unit_rows(dice, f"{name}-{number}", name, names[place - 1])
    ]
    units = sorted({row[0] for _, row in rows})
    metered, fpn = readings(dice, units, [0, 0, 1, 2]), readings(dice, units, [0, 1, 4])
    analyst.ingest(
        stations="station_id,generation_zone\n" + "\n".join(f"{name},{zone}" for name, zone in zones.items()),
        units="station_id,bmu_id,technology,installed_capacity_mw,effective_from,effective_to\n"
        + "\n".join(
            ",".join(map(str, (name, *row))).replace(str(EARLY), "").replace(str(LATE), "") for name, row in rows
        ),
        tec="station_id,effective_from,tec_mw\n"
        + "\n".join(f"{name},{day},{mw}" for name in names for day, mw in tec[name]),
        metered=frame(metered, "metered_mwh"),
        fpn=frame(fpn, "fpn_mwh"),
        generation_locational=ZONES,
        generic_alfs=GENERIC,
        parameters=ADJUSTMENT,
    )
    stations = {
        name: Station(
            [row for at, row in rows if at == name],
            tec[name],
            metered,
            fpn,
            periods_of,
            GENERIC_ALFS,
            ELEMENTS[zones[name]],
            -2,
        )
        for name in names
    }
    charged = {name: one for name, one in stations.items() if one.highest_tec and one.units}
    assert len(charged) >= 3
    for mod, charge in (
        ("baseline", Station.baseline),
        ("cmp316-original", lambda one: one.cmp316(wacm1=False)),
        ("cmp316-wacm1", lambda one: one.cmp316(wacm1=True)),
    ):
        analyst("run", "--year", "2026/27", "--mod", mod, "--set", "cmp316_spacing=calendar")
        ours = dict(analyst.rows(f"SELECT station_id, wider_gbp FROM generation_charges WHERE scenario LIKE '{mod}+%'"))
        assert ours == pytest.approx({name: charge(one) for name, one in charged.items()}, abs=0.1), mod
    assert analyst.value("SELECT count(DISTINCT station_id) FROM unit_charges") >= 2
