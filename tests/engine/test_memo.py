"""A step that has been worked out before gives what working it out again would."""

import shutil
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import tnuos
from tnuos.engine import memo
from tnuos.engine.accounts import tables_of
from tnuos.engine.declaring import Step
from tnuos.engine.evaluation import Evaluation
from tnuos.engine.modifications import OWN_RULES
from tnuos.engine.scenarios import parse_scenario
from tnuos.schemas.calendar import ChargingYear
from tnuos.store.transaction import writing

from fleets import TRIADS, YEAR, demand, output, registers
from support import Analyst


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    analyst = Analyst(tmp_path_factory.mktemp("memo"))
    analyst.ingest(
        **registers(1, "W,MIXED,onshore_wind,100 B,MIXED,battery,40", "MIXED,2015-04-01,100"),
        **output(("W", "2024-04-01", "2024-05-31", 30)),
        gsp_demand=demand("WORKS", "_P", 2, last="2026-05-31"),
        sites="party_id,voltage,capacity_kva\nWORKS,hv,2500",
        published_triads=TRIADS,
    )
    return analyst


@pytest.fixture
def calls(monkeypatch):
    counted, call = Counter(), Step.call
    monkeypatch.setattr(Step, "call", lambda step, arguments: counted.update([step.name]) or call(step, arguments))
    return counted


def tables(store, year, mods, chosen):
    with writing(store) as transaction:
        work = Evaluation(transaction, ChargingYear(year), parse_scenario(mods, chosen))
        work.work_out()
        return tables_of(work)


@settings(max_examples=4)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([2026, 2028]),
            st.sampled_from([[], ["cmp316-wacm1"], ["cmp316-original"], ["cmp440-original"], ["cmp440-wacm1"]]),
            st.sampled_from([{}, {"total_revenue_gbp": 8e9}, {"evening": "periods"}, {"adjustment_gbp_per_kw": -30}]),
        ),
        min_size=3,
        max_size=3,
    )
)
def test_no_earlier_run_changes_a_result(stocked, runs):
    after_others = [tables(stocked.store, *run) for run in runs][-1]
    memo.forget()
    alone = tables(stocked.store, *runs[-1])
    assert after_others.keys() == alone.keys()
    for name, rows in alone.items():
        assert_frame_equal(after_others[name], rows, rel_tol=1e-12)


def test_only_the_steps_that_a_change_reaches_are_worked_out_again(stocked, calls):
    stocked("run", *YEAR)
    calls.clear()
    stocked("run", *YEAR, "--set", "total_revenue_gbp=7123456789")
    assert {"residual_tariffs", "bills"} <= calls.keys() and not {"alfs", "adjusted", "local_tariffs"} & calls.keys()


def test_a_second_store_with_the_same_data_gets_its_own_summaries(stocked, analyst):
    shutil.copytree(stocked.store, analyst.store)
    for one in (stocked, analyst):
        one("run", *YEAR, "--set", "alf_maximum=unit")
    shutil.rmtree(analyst.store / "data" / "metered")
    memo.forget()
    analyst("run", *YEAR, "--set", "alf_maximum=unit")
    assert analyst.value("SELECT count(*) FROM load_factors WHERE scenario LIKE '%unit'") == 1


def test_a_users_rule_is_always_worked_out_again(analyst, monkeypatch):
    monkeypatch.setitem(OWN_RULES, "flat", None)
    chosen = {}

    @tnuos.rule("flat", step="residual_tariffs")
    def flat(residual_tariffs):
        return residual_tariffs.with_columns(gbp_per_site_day=pl.lit(chosen["gbp"]))

    for chosen["gbp"] in (1.0, 2.0):
        tnuos.run("2026/27", mods=["flat"], store=analyst.store)
        assert analyst.rows("SELECT DISTINCT gbp_per_site_day FROM residual_tariffs") == [(chosen["gbp"],)]
