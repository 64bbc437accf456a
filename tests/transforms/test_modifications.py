"""CMP316's worked cases, and what holds in every scenario."""

import tempfile

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tnuos.transforms.demand.tariffs import demand_tariffs, floored
from tnuos.transforms.modifications import cmp440

from one_station import station, steady
from support import Analyst, half_hours, spikes


def test_a_co_located_station_is_charged_by_unit_on_its_metering(analyst):
    """The case "a negative zone" of tests/rules/cmp316.toml, from half-hourly readings."""
    peaks = {
        "W": {"2026-11-04": 60, "2026-12-02": 70, "2026-12-14": 68, "2027-02-03": 50},
        "B": {"2026-11-04": 20, "2026-12-02": 20, "2027-02-03": 20},
    }
    winter = [half_hours("2026-11-01", "2027-02-28", bmu_id=one, metered_mwh=spikes(peaks[one]) / 2) for one in peaks]
    units = {"W": ("onshore_wind", 100), "B": ("battery", 25)}
    station(analyst, units, "S,2010-04-01,100", 2, metered=pl.concat([steady(W=40, B=2), *winter]))
    for solution in ("original", "wacm1"):
        analyst("run", "--year", "2026/27", "--mod", f"cmp316-{solution}")
    assert analyst.rows("SELECT wider_gbp FROM generation_charges ORDER BY scenario") == [(-484_000,), (-560_000,)]


def test_a_negative_element_may_be_the_trigger(analyst):
    """In NESO's zone 20, peak is 7.22142 and shared −8.116578. The units run at 24 and 3 MW throughout."""
    metered = [
        half_hours("2022-04-01", "2027-02-28", bmu_id=one, metered_mwh=mw / 2) for one, mw in (("G", 24), ("B", 3))
    ]
    station(analyst, {"G": ("ccgt_chp", 80), "B": ("battery", 40)}, "S,2010-04-01,100", 20, metered=pl.concat(metered))
    for switches in ((), ("--set", "cmp316_trigger=element", "--set", "cmp316_negative=element")):
        analyst("run", "--year", "2026/27", "--mod", "cmp316-wacm1", *switches)
    on_tec, by_element = (
        722_142 - 8_116.578 * mw - 2_000 * paid for mw, paid in ((27, 100), (24 * 0.36 + 3 * 0.09, 27))
    )
    found = analyst.rows("SELECT wider_gbp FROM generation_charges ORDER BY scenario")
    assert [gbp for (gbp,) in found] == pytest.approx([on_tec, by_element], abs=0.03)
    said = analyst("explain", "S", "--year", "2026/27", "--mod", "cmp316-wacm1", *switches).out
    assert "an element of the tariff was negative" in said


UNIT = st.tuples(st.sampled_from(["onshore_wind", "solar", "battery", "ccgt_chp", "nuclear"]), st.integers(1, 900))
STATION = st.tuples(st.integers(1, 27), st.integers(100, 1500), st.lists(UNIT, min_size=1, max_size=4))


@settings(max_examples=4)
@given(st.lists(STATION, min_size=4, max_size=10), st.sampled_from(["no-floor", "cmp440-original", "cmp440-wacm1"]))
def test_capacities_fit_in_tec_and_billing_the_bases_recovers_total_revenue(fleet, demand):
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        analyst.ingest(
            stations="station_id,generation_zone\n" + "\n".join(f"S{n},{zone}" for n, (zone, *_) in enumerate(fleet)),
            tec="station_id,effective_from,tec_mw\n"
            + "\n".join(f"S{n},2020-04-01,{tec}" for n, (_, tec, _) in enumerate(fleet)),
            units="bmu_id,station_id,technology,installed_capacity_mw\n"
            + "\n".join(
                f"S{n}-{m},S{n},{kind},{mw}" for n, one in enumerate(fleet) for m, (kind, mw) in enumerate(one[2])
            ),
        )
        for mods in ("baseline", "cmp316-original", f"cmp316-wacm1+{demand}"):
            analyst("run", "--year", "2026/27", "--mod", mods)
        sums = (
            "SELECT any_value(tec_mw), sum(mtec_mw), sum(mtecp_mw), "
            "sum(mtecn_mw) FROM unit_charges JOIN generation_charges USING (station_id, "
            "scenario) GROUP BY station_id, scenario"
        )
        for tec, mtec, mtecp, mtecn in analyst.rows(sums):
            assert mtec == pytest.approx(tec) and max(mtecp, mtecn) <= tec + 1e-9
        billed = analyst.rows("""
            WITH parts AS (
                SELECT scenario, 1000 * (hh_gbp_per_kw * hh_triad_mw - embedded_export_gbp_per_kw * embedded_export_mw)
                    + 10 * if(energy_window = 'all', hh_p_per_kwh * hh_annual_mwh + nhh_p_per_kwh * nhh_annual_mwh,
                              hh_p_per_kwh * hh_evening_mwh + nhh_p_per_kwh * nhh_evening_mwh) AS gbp, false AS
                              generation
                FROM demand_tariffs JOIN demand_bases USING (charging_year, demand_zone)
                UNION ALL SELECT scenario, coalesce(gbp_per_site_day * b.site_count * 365, p_per_kwh *
                consumption_gwh * 1e4), false
                FROM residual_tariffs JOIN residual_bands b USING (charging_year, band)
                UNION ALL SELECT scenario, gbp, true FROM revenue WHERE component LIKE 'generation%')
            SELECT sum(gbp), sum(gbp) FILTER (generation) FROM parts GROUP BY scenario""")
        # Half a millionth of a pound on 31 million sites for 365 days is under £6,000.
        assert [total for total, _ in billed] == pytest.approx([7_610_050_860.92] * 3, abs=7000)
        assert [generation for _, generation in billed] == pytest.approx([1_231_672_035.53] * 3, abs=0.05)
        assert analyst.rows("SELECT DISTINCT round(sum(gbp), 2) FROM revenue GROUP BY scenario") == [
            (7_610_050_860.92,)
        ]


@given(
    st.lists(st.tuples(st.floats(-50, 50), *[st.floats(1, 1e6)] * 6), min_size=1, max_size=14),
    st.sampled_from([cmp440.no_floor, cmp440.original, cmp440.wacm1]),
)
def test_cmp440_moves_only_final_demand_in_negative_zones(zones, rule):
    volumes = [f"{kind}_{volume}" for kind in ("hh", "nhh") for volume in ("triad_mw", "evening_mwh", "annual_mwh")]
    bases = pl.DataFrame(zones, schema=["locational_gbp_per_kw", *volumes], orient="row")
    before, after = demand_tariffs(bases, floored, 3.0), demand_tariffs(bases, rule, 3.0)
    positive, untouched = pl.col("locational_gbp_per_kw") >= 0, pl.selectors.starts_with("non_final", "embedded")
    assert after.filter(positive).equals(before.filter(positive))
    assert after.select(untouched).equals(before.select(untouched))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--mod", "cmp999"], "cmp316-original, cmp316-wacm1"),
        (["--mod", "no-floor", "--mod", "cmp440-wacm1"], "alternatives for demand"),
        (["--set", "evening=late"], "clock or periods"),
        (["--set", "total_revenue=1"], "Did you mean total_revenue_gbp"),
        (["--set", "eur_per_gbp=nan"], "plain number"),
    ],
)
def test_bad_scenarios_are_refused(analyst, options, said):
    assert said in analyst("run", "--year", "2026/27", *options, expect=2).err


def test_units_that_fall_short_of_tec_are_named_and_the_scaled_generic_alf_is_shown(analyst):
    station(analyst, {"W": ("onshore_wind", 50), "B": ("battery", 25)})
    assert "75.0 MW of its 100.0 MW" in analyst("run", "--year", "2026/27", "--mod", "cmp316-wacm1").err
    working = analyst("explain", "S", "--year", "2026/27", "--mod", "cmp316-wacm1").out
    assert "/ 3 = 0.300000\n    generic = 0.400000 for onshore_wind × installed MW / MTEC" in working
