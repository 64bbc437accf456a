"""`tnuos quote`, against runs and NESO's Final tariffs."""

import tempfile

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tnuos
from tnuos.schemas.calendar import ChargingYear

from fleets import output, registers
from support import Analyst

PLANT = st.tuples(
    st.sampled_from(["onshore_wind", "battery", "solar", "hydro", "ccgt_chp"]), st.integers(10, 140), st.integers(1, 30)
)


@settings(max_examples=5)
@given(
    st.lists(PLANT, min_size=1, max_size=3),
    st.integers(130, 400),
    st.integers(1, 27),
    st.sampled_from([2023, 2026, 2029]),
)
def test_a_quote_is_a_run_on_that_plant_and_output(plant, tec, zone, start):
    year, read = ChargingYear(start), ChargingYear(start).alf_years
    quote = tnuos.quote(str(year), zone, tec, [f"{kind}:{mw}:{percent}%" for kind, mw, percent in plant])
    with tempfile.TemporaryDirectory() as folder:
        analyst, days = Analyst(folder), (str(read[2].first_day), str(read[4].last_day))
        units = " ".join(f"U{n},P,{kind},{mw}" for n, (kind, mw, _) in enumerate(plant))
        analyst.ingest(
            **registers(zone, units, f"P,{days[0]},{tec}"),
            **output(*((f"U{n}", *days, mw * percent / 100) for n, (_, mw, percent) in enumerate(plant))),
        )
        tnuos.run(str(year), store=analyst.store)
        fixed = {"adjustment_gbp_per_kw": analyst.value("SELECT adjustment_gbp_per_kw FROM adjustment")}
        for rule, gbp in quote["scenario", "wider_gbp"].rows():
            name = tnuos.run(str(year), mods=[rule] * (rule != "baseline"), settings=fixed, store=analyst.store)
            assert tnuos.result("generation_charges", str(year), name, store=analyst.store)["wider_gbp"][0] == gbp


def test_a_load_factor_is_over_the_units_own_capacity():
    rows = tnuos.quote("2026/27", 1, 100, ["onshore_wind:140:0.38", "battery:50:0.08"])
    assert rows["wider_gbp"].to_list() == [3_037_451.30, 2_236_751.63, 3_218_854.31] and not rows["local_gbp"].count()


def test_a_place_gives_the_zone_and_the_local_charge_in_each_year():
    rows = tnuos.quote("2026/27", None, 100, ["onshore_wind:100"], to="2028/29", at="kergord").filter(
        scenario="baseline"
    )
    assert rows["generation_zone"].to_list() == [1] * 3 and rows["status"].to_list() == [
        "complete",
        "estimated",
        "estimated",
    ]
    assert 63.62 < rows["local_gbp"][0] / 100_000 < 64.6 and rows["local_gbp"][2] == pytest.approx(
        rows["local_gbp"][0] * 1.02**2
    )
    assert (rows["total_gbp"] - rows["wider_gbp"] - rows["local_gbp"]).abs().max() < 0.005
    beside = tnuos.quote("2026/27", None, 2199, ["ccgt_chp:2199"], at="Pembroke Power Station")
    assert beside["local_gbp"][0] == 1_173_223.67  # Table C.
    with pytest.raises(tnuos.InputError, match="Did you mean Kergord"):
        tnuos.quote("2026/27", None, 100, ["solar:100"], at="Kergrod")


def test_every_zone_is_ranked_and_what_is_left_out_is_said(analyst):
    rows = tnuos.quote("2026/27", "all", 100, ["battery:100"]).filter(scenario="baseline")
    assert rows.height == 27 and rows["total_gbp"].is_sorted() and rows["generation_zone"][0] == 27
    assert rows.filter(pl.col("generation_zone") == 9).equals(tnuos.quote("2026/27", 9, 100, ["battery:100"]).head(1))
    said = analyst("quote", "--year=2026/27", "--zone=2", "--tec=1000", "--unit=offshore_wind:1000").out
    assert "leaves out the offshore link. In 2026/27 others pay" in said
