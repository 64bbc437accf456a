"""One year with nothing built in, from setting to out-turn, on synthetic data. plain_cycle.py gives the figures."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import tnuos

import plain_cycle as plain
from support import half_hours

YEAR, BASE_YEAR, ALF_YEARS = "2032/33", 2030, range(2026, 2031)
GROUPS = "PNFGMDBEAKJCHL"
ELEMENTS = {zone: 2.0 * zone - 10 for zone in range(1, 15)}
# Zone, technology, TEC, local tariff, and the zone's peak, shared and not shared elements.
STATIONS = {
    "WIND": (1, "onshore_wind", 900, 1.5, (3, 25, 18)),
    "GAS": (15, "ccgt_chp", 1200, 0.5, (9, 8, 4)),
    "ATOM": (11, "nuclear", 600, 0.25, (4, 12, 6)),
}
IMPORT = 14, 40  # GAS imports 40 MW in each Triad, in demand zone 14.
BANDS = {"Domestic": (9000, 2_000_000), "HV1": (11_000, 8000)}
PARAMETERS = {
    "total_revenue_gbp": 5e8,
    "agic_gbp_per_kw": 3,
    "limit_eur_per_mwh": 2.5,
    "error_margin": 0.25,
    "generation_output_mwh": 12e6,
    "eur_per_gbp": 1.2,
    "pre_existing_revenue_gbp": 0,
}


def triads(start):
    return {(date(start, 11, 20), 35), (date(start, 12, 12), 36), (date(start + 1, 1, 15), 35)}


def periods(start):
    return half_hours(f"{start}-04-01", f"{start + 1}-03-31")


def demand(start, scale=1.0):
    """Evenings and Triads are drawn apart from other periods, so two years of one scale have the same volumes."""
    rows, series, random = periods(start), [], np.random.default_rng(7)
    days = rows.with_columns(periods=pl.len().over("settlement_date"))
    evening = (days["periods"] - days["settlement_period"]).is_between(10, 15).to_numpy()
    triad = np.array([row in triads(start) for row in rows.iter_rows()])
    for zone, group in enumerate(GROUPS, 1):
        for kind in ("hh", "nhh"):
            mwh = np.full(rows.height, 20.0)
            mwh[evening & ~triad] = random.uniform(30, 60, 365 * 6 - 3)
            mwh[triad] = random.uniform(60, 90, 3)
            columns = {"party_id": kind.upper(), "gsp_group": f"_{group}", "demand_class": kind}
            series.append(
                days.with_columns(
                    **{name: pl.lit(text) for name, text in columns.items()},
                    zone=zone,
                    import_mwh=(mwh * scale).round(3),
                    export_mwh=0.5 * zone * (kind == "hh"),
                )
            )
    rows = pl.concat(series)
    columns = "settlement_date", "settlement_period", "periods", "import_mwh", "export_mwh"
    by_series = {key: part[columns].rows() for key, part in rows.group_by("zone", "demand_class")}
    return rows.drop("zone", "periods"), by_series


def output(start):
    rows, random = periods(start), np.random.default_rng(start)
    triad = np.array([row in triads(start) for row in rows.iter_rows()])
    units = []
    for name, (_, _, mw, _, _) in STATIONS.items():
        metered = (random.uniform(0, random.uniform(0.3, 0.5), rows.height) * mw).round(2)
        fpn = (metered * random.uniform(0.9, 1, rows.height) + 1).round(2)
        metered[triad & (name == "GAS")] = -IMPORT[1] / 2
        units.append(rows.with_columns(bmu_id=pl.lit(f"T_{name}"), metered_mwh=metered, fpn_mwh=fpn))
    return pl.concat(units)


def table(heading, rows):
    return "\n".join([heading, *(",".join(map(str, row)) for row in rows)])


def parameters(**changed):
    return table("charging_year,name,value", ((YEAR, *item) for item in (PARAMETERS | changed).items()))


def published_triads(start):
    label = f"{start}/{start % 100 + 1}"
    return table("charging_year,settlement_date,settlement_period", ((label, *triad) for triad in triads(start)))


def result(analyst, name, *columns):
    return {key: values[0] if len(values) == 1 else tuple(values) for key, *values in
            tnuos.result(name, YEAR, store=analyst.store)[columns].iter_rows()}  # fmt: skip


def test_a_year_is_set_published_billed_and_turned_out(analyst):
    history = {start: output(start) for start in ALF_YEARS}
    base_rows, base_year = demand(BASE_YEAR)
    analyst.ingest(
        stations=table(
            "station_id,generation_zone,local_circuit_gbp_per_kw,local_substation_gbp_per_kw,demand_zone",
            ((name, zone, local, 0, IMPORT[0]) for name, (zone, _, _, local, _) in STATIONS.items()),
        ),
        units=table(
            "bmu_id,station_id,technology,installed_capacity_mw",
            ((f"T_{name}", name, kind, mw) for name, (_, kind, mw, _, _) in STATIONS.items()),
        ),
        tec=table("station_id,effective_from,tec_mw", ((name, "2020-04-01", one[2]) for name, one in STATIONS.items())),
        metered=pl.concat(history.values()).drop("fpn_mwh"),
        fpn=pl.concat(history.values()).drop("metered_mwh"),
        gsp_demand=base_rows,
        published_triads=published_triads(BASE_YEAR),
        parameters=parameters(),
        generation_locational=table(
            "charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw",
            ((YEAR, zone, *elements) for zone, *_, elements in STATIONS.values()),
        ),
        demand_locational=table(
            "charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw",
            ((YEAR, zone, 1, signal - 1) for zone, signal in ELEMENTS.items()),
        ),
        residual_bands=table(
            "charging_year,band,consumption_gwh,site_count", ((YEAR, band, *size) for band, size in BANDS.items())
        ),
    )
    stations = {}
    for name, (_, technology, mw, local, elements) in STATIONS.items():
        years = [rows.filter(bmu_id=f"T_{name}")["metered_mwh", "fpn_mwh"].rows() for rows in history.values()]
        stations[name] = mw, plain.wider_before_adjustment(technology, plain.alf(years, mw), *elements), local
    adjustment, expected = plain.from_generation(stations.values(), PARAMETERS)
    tariffs = plain.demand_tariffs(ELEMENTS, base_year, triads(BASE_YEAR), 3)
    expected |= plain.from_demand(tariffs, base_year, triads(BASE_YEAR), IMPORT)
    assert adjustment < 0 < min(tariff + adjustment for _, tariff, _ in stations.values())

    others = sum(expected.values())

    def assert_set_for(total):
        residual = plain.residual_tariffs(total - others, BANDS, 365)
        assert result(analyst, "residual_tariffs", "band", "gbp_per_site_day") == pytest.approx(residual, abs=2e-6)
        rates = "demand_zone", "hh_gbp_per_kw", "nhh_p_per_kwh", "embedded_export_gbp_per_kw"
        for zone, found in result(analyst, "demand_tariffs", *rates).items():
            assert found == pytest.approx(tariffs[zone], abs=1e-6)
        found = result(analyst, "wider_tariffs", "generation_zone", "adjustment_gbp_per_kw")
        assert list(found.values()) == pytest.approx([adjustment] * 27, abs=2e-6)  # The other zones are forecast.
        return residual

    analyst("run", "--year", YEAR)
    assert_set_for(5e8)
    assert "first edition" in analyst("publish", "--year", YEAR, "--stage", "draft").out
    assert set(result(analyst, "bills", "payer_id", "status").values()) == {"provisional"}

    analyst.ingest(parameters=parameters(total_revenue_gbp=5.2e8))
    assert "2 in residual_tariffs" in analyst("run", "--year", YEAR).err
    assert_set_for(5e8)
    assert "What changed: parameters" in analyst("publish", "--year", YEAR, "--stage", "final").out
    residual = assert_set_for(5.2e8)
    expected["demand_residual"] = 5.2e8 - others

    actual = output(2032)
    site_days = (YEAR, "NHH", "Domestic", 2_000_000 * 365), (YEAR, "HH", "HV1", 8000 * 365)
    analyst.ingest(
        metered=actual.drop("fpn_mwh"),
        gsp_demand=demand(2032)[0],
        published_triads=published_triads(2032),
        residual_sites=table("charging_year,party_id,band,site_days", site_days),
    )
    analyst("run", "--year", YEAR, "--strict")
    assert analyst.value("SELECT sum(total_gbp) FROM bills") == pytest.approx(5.2e8, rel=1e-6)
    bills = dict(analyst.rows("SELECT payer_id, total_gbp FROM bills WHERE charge = 'generation'"))
    due = {name: 1e3 * mw * (wider + adjustment + local) for name, (mw, wider, local) in stations.items()}
    assert bills == pytest.approx(due, abs=3)
    assert result(analyst, "outturn", "component", "expected_gbp") == pytest.approx(expected, abs=3)
    exported = sum(max(mwh, 0) for mwh in actual["metered_mwh"])
    limited = expected["generation_wider"] + expected["generation_adjustment"]
    rate = pytest.approx(limited * 1.2 / exported, abs=2e-6)
    limit = tnuos.result("limit_outturn", YEAR, store=analyst.store).row(0)
    assert limit == (
        pytest.approx(limited, abs=5),
        pytest.approx(exported),
        rate,
        limited * 1.2 <= 2.5 * exported,
        "complete",
    )

    # A colder year, and a later base year and revenue that would move every tariff.
    cold_rows, cold_year = demand(2032, scale=1.1)
    analyst.ingest(gsp_demand=cold_rows, parameters=parameters(total_revenue_gbp=9e8, agic_gbp_per_kw=9))
    assert "inputs_drifted" in analyst("run", "--year", YEAR).err
    assert_set_for(5.2e8)
    rounded = {zone: tuple(round(rate, 6) for rate in rates) for zone, rates in tariffs.items()}
    collected = expected | plain.from_demand(rounded, cold_year, triads(2032), IMPORT)
    collected["demand_residual"] = sum(round(residual[band], 6) * days for _, _, band, days in site_days)
    assert result(analyst, "outturn", "component", "collected_gbp") == pytest.approx(collected, abs=10)
    difference = result(analyst, "outturn", "component", "difference_gbp")
    assert difference["demand_hh"] == pytest.approx(0.1 * expected["demand_hh"], rel=1e-4)
    assert analyst.rows("SELECT stage, in_force FROM publications") == [("draft", False), ("final", True)]

    analyst("remove", "gsp_demand", "--year", YEAR)
    analyst.ingest(gsp_demand=cold_rows.filter((pl.col("party_id") != "NHH") | (pl.col("gsp_group") != "_L")))
    assert "demand_nhh: zone 14 has under two thirds" in analyst("run", "--year", YEAR).err
    assert analyst.rows("SELECT component FROM outturn WHERE status = 'estimated'") == [("demand_nhh",)]

    analyst("run", "--year", YEAR, "--set", "national=no")
    assert analyst.rows("SELECT DISTINCT scenario FROM outturn UNION SELECT scenario FROM limit_outturn") == [
        ("baseline",)
    ]
