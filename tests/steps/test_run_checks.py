"""The identities that every run tests. Revenue is added up again here in SQL, from the stored tariffs."""

import tempfile

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tnuos
from tnuos.engine.modifications import OWN_RULES
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS

from fleets import YEAR, registers
from support import Analyst, relabelled_workbook

OWN_TABLES = ("demand_locational", "demand_bases", "residual_bands", "generation_locational", "parameters")
FLEET = registers(1, "W,MIXED,onshore_wind,500 B,MIXED,battery,300", "MIXED,2015-04-01,500")


def recovered(analyst, year, scenario, bands_year):
    """Tariffs times bases, and the allowed revenue."""
    ours = f"charging_year = '{year}' AND scenario = '{scenario}'"
    bands = f"""(FROM residual_bands WHERE charging_year IN ('{year}', '{bands_year}')
        QUALIFY row_number() OVER (PARTITION BY band ORDER BY charging_year <> '{year}') = 1)"""
    query = f"""SELECT
        (SELECT wider_revenue_gbp + local_revenue_gbp + 1e3 * generation_base_mw * adjustment_gbp_per_kw
         FROM adjustment WHERE {ours})
        + (SELECT sum(1e3 * hh_gbp_per_kw * hh_triad_mw - 1e3 * embedded_export_gbp_per_kw * embedded_export_mw
            + 10 * if(energy_window = 'all', hh_p_per_kwh * hh_annual_mwh + nhh_p_per_kwh * nhh_annual_mwh,
                      hh_p_per_kwh * hh_evening_mwh + nhh_p_per_kwh * nhh_evening_mwh))
           FROM demand_tariffs JOIN charging_bases USING (charging_year, scenario, demand_zone) WHERE {ours})
        + (SELECT sum({ChargingYear.parse(year).days} * gbp_per_site_day * coalesce(b.site_count, 0)
            + 1e4 * p_per_kwh * consumption_gwh)
           FROM (FROM residual_tariffs WHERE {ours}) JOIN {bands} b USING (band)),
        (SELECT value FROM run_parameters WHERE {ours} AND name = 'total_revenue_gbp')"""
    return analyst.rows(query)[0]


@settings(max_examples=10)
@given(
    year=st.sampled_from(["2025/26", "2026/27", "2027/28", "2030/31", "2032/33"]),
    own=st.sets(st.sampled_from(OWN_TABLES)),
    stage=st.sampled_from([None, "forecast", "draft", "final"]),
    workbook=st.sampled_from([False, False, False, True]),
    fill_from=st.sampled_from([None, "2023/24", "2026/27", "2026/27"]),
    tec_mw=st.none() | st.integers(1, 3000),
    mods=st.sampled_from([[], ["cmp440-original"], ["cmp440-wacm1", "cmp316-wacm1"], ["no-floor"]]),
    raised_by=st.sampled_from(["setting", "row", "ingest"]),
    more_gbp=st.floats(5e4, 3e9),
)
@example("2027/28", set(), None, False, None, None, [], "ingest", 1e6)
@example("2027/28", set(), None, True, None, None, [], "ingest", 5e4)
def test_any_mix_of_origins_recovers_its_revenue_or_says_why_not(
    year, own, stage, workbook, fill_from, tec_mw, mods, raised_by, more_gbp
):
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        if workbook:
            year = "2027/28"
            analyst("ingest", relabelled_workbook(analyst.folder / "tables.xlsx", year))
        labels = {"charging_year": pl.lit(year), "stage": pl.lit(stage, pl.String), "source": pl.lit(None, pl.String)}
        tables = {name: built_in(INPUTS[name]).filter(charging_year="2023/24").with_columns(**labels) for name in own}
        analyst.ingest(**FLEET, **tables)

        def run(total):
            changes = [f'[[tables.tec]]\nstation_id = "MIXED"\ntec_mw = {tec_mw}'] if tec_mw else []
            asked = {"fill_from": fill_from} if fill_from else {}
            if raised_by == "setting":
                asked["total_revenue_gbp"] = total
            elif raised_by == "row":
                changes.append(f'[[tables.parameters]]\nname = "total_revenue_gbp"\nvalue = {total}')
            else:
                analyst.ingest(parameters=f"charging_year,name,value\n{year},total_revenue_gbp,{total}")
            file = analyst.write("mix.toml", "\n".join(changes)) if changes else None
            name = tnuos.run(year, mods=mods, settings=asked, scenario=file, store=analyst.store)
            check = tnuos.result("run_checks", year, name, store=analyst.store).filter(name="revenue_recovered")
            return name, check["holds"].item()

        try:
            name, holds = run(7e9)
        except tnuos.InputError as refusal:
            assert "Nothing can be computed" in str(refusal) or "demand_bases" in str(refusal)
            return
        if holds is None:
            said = " ".join(tnuos.result("findings", year, name, store=analyst.store)["message"])
            assert "revenue_recovered: " in said
            assert "total_revenue_gbp" in said or "the residual is not known without" in said
            assert not (analyst.rows("FROM revenue") and analyst.rows("FROM residual_tariffs"))
            return
        before, allowed = recovered(analyst, year, name, fill_from)
        assert holds and allowed == 7e9 and before == pytest.approx(allowed, abs=7_000)
        name, holds = run(7e9 + more_gbp)
        assert holds and recovered(analyst, year, name, fill_from)[0] - before == pytest.approx(more_gbp, abs=14_000)


@pytest.mark.parametrize("year", ["2023/24", "2026/27"])
def test_nesos_own_years_hold(analyst, year):
    analyst("run", "--year", year, "--strict")
    assert analyst.rows("SELECT DISTINCT holds FROM run_checks") == [(True,)]


@pytest.mark.parametrize(
    ("step", "column", "name"),
    [
        ("residual_tariffs", "gbp_per_site_day", "revenue_recovered"),
        ("demand_tariffs", "nhh_p_per_kwh", "revenue_recovered"),
        ("bills", "total_gbp", "bills_add_up"),
        ("generation_lines", "amount", "bills_add_up"),
    ],
)
def test_a_check_catches_a_step_that_is_a_thousandth_out(analyst, request, step, column, name):
    request.addfinalizer(OWN_RULES.clear)
    analyst.ingest(**registers(1, "W,NEW,onshore_wind,100", "NEW,2026-04-01,100"))
    tnuos.rule("out", step=step)(eval(f"lambda {step}: {step}.with_columns(pl.col('{column}') * 1.001)"))
    printed = analyst("run", *YEAR, "--mod", "out", "--strict", expect=3)
    assert printed.out.startswith(f"The check {name} fails") and "Warning: check_failed" in printed.err
    assert analyst.rows("SELECT name FROM run_checks WHERE NOT holds") == [(name,)]


def test_a_given_adjustment_tariff_can_break_the_limit(analyst):
    """NESO's £535.8m of wider and £7.1m of pre-existing revenue, against its cap of £291.2m."""
    asked = (*YEAR, "--set", "adjustment_gbp_per_kw=0")
    said = "The check generation_limit fails: generation pays £542,926,994 under the limit, which allows "
    said += "£0 to £291,181,943"
    assert analyst("run", *asked).out.startswith(said)
    assert said in analyst("compare", *asked).err.strip().splitlines()[0]
    assert said in analyst("sql", "FROM wider_tariffs").err
    years = ("--from", "2025/26", "--to", "2026/27")
    assert analyst("backfill", *years, *asked[2:], "--strict", expect=3).out.startswith(f"2026/27: {said}")


def test_a_given_tariff_is_not_tested_against_another_years_limit(analyst):
    analyst.ingest(parameters="charging_year,name,value\n2025/26,adjustment_gbp_per_kw,-1.75304")
    assert "not set on another year's" in analyst("run", "--year", "2025/26", "--set", "fill_from=2026/27").err
    assert analyst.value("SELECT holds FROM run_checks WHERE name = 'generation_limit'") is None


def test_a_rule_that_leaves_charges_unrounded_fails_no_check(analyst, monkeypatch):
    monkeypatch.setitem(OWN_RULES, "third", None)
    tnuos.rule("third", step="station_charges")(
        lambda station_charges: station_charges.with_columns(pl.col("wider_gbp", "local_gbp") // 1 + 0.004)
    )
    analyst.ingest(**FLEET)
    analyst("run", *YEAR, "--mod", "third")
    assert analyst.value("SELECT holds FROM run_checks WHERE name = 'bills_add_up'")
