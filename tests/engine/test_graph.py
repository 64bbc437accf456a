"""What follows from the steps' declarations."""

import re
import subprocess
import sys
from typing import Annotated

import dataframely as dy
import polars as pl
import pytest

import tnuos
from tnuos.engine.declaring import DECLARED, EARLIER, WINTER, DeclarationError, Step, step
from tnuos.engine.graph import Graph
from tnuos.engine.modifications import built_in_modifications
from tnuos.schemas import columns as c
from tnuos.schemas.catalogue import INPUTS, RESULTS, TABLES
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import Kind, OptionalRows, Rows, Table
from tnuos.transforms import modifications

import graph_docs
from one_station import station

YEAR = ("--year", "2026/27")
DEMAND_ONLY = {
    "demand_locational": "charging_year,demand_zone,peak_gbp_per_kw,year_round_gbp_per_kw\n2031/32,14,4,6",
    "demand_bases": "charging_year,demand_zone,hh_triad_mw,nhh_triad_mw,embedded_export_mw,nhh_evening_mwh\n"
    "2031/32,14,100,200,50,1000",
    "residual_bands": "charging_year,band,consumption_gwh,site_count\n2031/32,Domestic,75,1000\n2031/32,HV1,25,10",
}
REVENUE = {
    "total_revenue_gbp": 9_060_000,
    "wider_revenue_gbp": 5e6,
    "local_revenue_gbp": 1e6,
    "pre_existing_revenue_gbp": 0,
    "generation_output_mwh": 1e6,
    "limit_eur_per_mwh": 2.5,
    "error_margin": 0.2,
    "eur_per_gbp": 1,
    "agic_gbp_per_kw": 2,
}


def parameters(values):
    return "charging_year,name,value\n" + "\n".join(f"2031/32,{name},{value}" for name, value in values.items())


@pytest.mark.parametrize("more", [{}, {"generation_base_mw": 1000}])
def test_the_residual_needs_nothing_about_generation_zones_or_stations(analyst, more):
    analyst.ingest(**DEMAND_ONLY, parameters=parameters(REVENUE | more))
    analyst("run", "--year", "2031/32")
    # Generation pays its £2m cap and £1m local; demand £3m less £0.6m for export. That leaves £3.66m, over 366 days.
    assert analyst.rows("SELECT band, gbp_per_site_day FROM residual_tariffs") == [("Domestic", 7.5), ("HV1", 250)]


def test_a_run_names_the_root_of_what_is_left_out(analyst):
    lacking = {name: value for name, value in REVENUE.items() if name != "total_revenue_gbp"}
    analyst.ingest(**DEMAND_ONLY, parameters=parameters(lacking), sites="party_id,voltage\nHOME,domestic")
    said = analyst("run", "--year", "2031/32").err
    assert "residual_tariffs, residual_charges. For that, supply total_revenue_gbp in parameters for 2031/32" in said


def test_a_generator_is_told_only_of_what_concerns_it(analyst):
    station(analyst, {"W": ("onshore_wind", 100)})
    analyst("backfill", "--from", "2022/23", "--to", "2023/24", "--set", "adjustment_gbp_per_kw=-2")
    left_out = " ".join(row[0] for row in analyst.rows("SELECT message FROM run_notes WHERE kind = 'left out'"))
    assert "generation_locational for 2022/23" in left_out
    assert not re.search("holding|response|demand|residual|triads|nodal", left_out)


def test_a_setting_that_no_step_reads_is_reported(analyst):
    said = analyst("run", *YEAR, "--set", "cmp316_spacing=calendar", "--set", "security_factor=2").err
    assert "cmp316_spacing changed nothing" in said and "security_factor changed nothing" in said


def test_each_name_has_one_giver_and_each_result_has_a_step():
    given = [name for one in Graph.of(Scenario()).steps.values() for name in one.gives]
    assert len(given) == len(set(given)) and not set(given) & set(INPUTS)
    assert set(RESULTS) - set(given) == {"run_parameters", "run_notes", "findings", "missing_inputs", "run_overlay"}


def test_a_new_result_is_one_function_and_one_schema(analyst, monkeypatch):
    class Fuels(dy.Schema):
        fuel_type = c.text(key=True)

    def fuels(fuel_types: Rows) -> Rows:
        return fuel_types.unique("fuel_type")

    for catalogue in (RESULTS, TABLES):
        monkeypatch.setitem(catalogue, "fuels", Table("fuels", Fuels, Kind.RESULT))
    monkeypatch.setitem(DECLARED, "fuels", Step.of(fuels, "fuels"))
    analyst.ingest(fuel_types="national_grid_id,fuel_type\nA,WIND\nB,WIND")
    analyst("run", *YEAR)
    assert analyst.rows("SELECT fuel_type FROM fuels") == [("WIND",)]
    analyst.ingest(fuel_types="national_grid_id,fuel_type\nC,COAL")
    assert "stale: fuel_types changed" in analyst("status").out


def test_a_new_modification_is_one_module(analyst, monkeypatch):
    module = """
        import polars as pl
        from tnuos.schemas.scenario import Modification

        def capped(generation_zones: pl.DataFrame, shared_cap: str) -> pl.DataFrame:
            return generation_zones.with_columns(pl.col("shared_gbp_per_kw").clip(upper_bound=float(shared_cap)))

        MODIFICATIONS = [Modification("capped", {"generation_zones": capped}, {"shared_cap": ("10", "5")})]
    """
    folder = analyst.write("more/cap.py", module).parent
    monkeypatch.setattr(modifications, "__path__", [*modifications.__path__, str(folder)])
    built_in_modifications.cache_clear()
    try:
        station(analyst, {"W": ("onshore_wind", 100)})
        scenario = tnuos.run("2026/27", mods=["capped"], settings={"shared_cap": 5}, store=analyst.store)
        charges = tnuos.result("generation_charges", "2026/27", scenario, store=analyst.store)
    finally:
        built_in_modifications.cache_clear()
    assert charges["wider_gbp"].item() == (0.4 * 5 + 10 - 2) * 100_000


def test_a_step_that_reads_what_nothing_gives_is_refused(monkeypatch):
    def lost(generation_charge: Rows) -> Rows:
        return generation_charge

    monkeypatch.setitem(DECLARED, "lost", Step.of(lost, "lost"))
    with pytest.raises(DeclarationError, match="lost reads generation_charge, which nothing gives"):
        Graph.of(Scenario())


def test_direct_never_imports_prefect(analyst):
    script = """
import sys
from tnuos.cli.main import app
year = "2026/27"
for command in (["ingest", sys.argv[1]], ["run", "--year", year], ["backfill", "--from", year, "--to", year]):
    app([*command, "--direct", "--store", sys.argv[2]], standalone_mode=False)
print("prefect" in sys.modules)
"""
    stations = analyst.write("stations.csv", "station_id,generation_zone\nS,1")
    printed = subprocess.check_output([sys.executable, "-Pc", script, stations, analyst.store], text=True)
    assert printed.splitlines()[-1] == "False"


def test_the_diagrams_are_current_and_small():
    assert max(len(names.split()) for names in graph_docs.CHARGES.values()) <= 12
    assert graph_docs.PAGE.read_text(encoding="utf-8") == graph_docs.page()


def test_what_a_dropped_parameter_leaves_out_is_always_said(analyst):
    assert (
        "revenue, residual_tariffs, residual_charges. For that, supply eur_per_gbp"
        in analyst("run", *YEAR, "--set", "eur_per_gbp=none").err
    )


def test_parameters_alone_raise_no_talk_of_stations_or_networks(analyst):
    analyst.ingest(**DEMAND_ONLY, parameters=parameters(REVENUE | {"security_factor": 1.75}))
    assert not re.search("nodes|generation_|stations", analyst("run", "--year", "2031/32").err)


def test_an_input_of_a_step_that_cannot_run_makes_nothing_stale(analyst):
    analyst("run", *YEAR)
    analyst.ingest(response_units="bmu_id,power_park_module,registered_capacity_mw\nW,true,100")
    assert "up to date" in analyst("status").out


def test_a_result_may_not_repeat_a_key():
    def rows(*components):
        return pl.DataFrame({"component": components, "gbp": 1.0})

    assert RESULTS["revenue"].validated(rows("demand_nhh", "demand_hh")).height == 2
    with pytest.raises(dy.exc.ValidationError):
        RESULTS["revenue"].validated(rows("demand_hh", "demand_nhh", "demand_hh"))


def test_a_second_step_of_one_name_is_refused():
    Graph.of(Scenario())

    def alfs(units: Rows) -> Rows:
        return units

    def paid_for_export(sites: Rows) -> Rows:  # A field of another step's result.
        return sites

    for function in (alfs, paid_for_export):
        with pytest.raises(DeclarationError, match=f"Two steps have the name {function.__name__}"):
            step(function)
    assert DECLARED["alfs"].function is not alfs


@pytest.mark.parametrize(
    ("hint", "optional"),
    [
        (Annotated[Rows, EARLIER] | None, True),
        (Annotated[Rows | None, EARLIER], True),
        (Annotated[OptionalRows, EARLIER], True),
        (Annotated[Rows, "a remark", EARLIER], False),
    ],
)
def test_a_window_is_kept_however_it_is_wrapped(hint, optional):
    def earlier(parameters: hint):
        return parameters

    (read,) = Step.of(earlier, "earlier").reads
    assert (read.window, read.optional) == (EARLIER, optional)


@pytest.mark.parametrize(
    "hint",
    [
        Rows | MissingInputError,
        Annotated[Rows, EARLIER, WINTER],
        Annotated[Rows, EARLIER] | int,
        list[Annotated[Rows, EARLIER]],
        "Undefined",
    ],
)
def test_an_annotation_that_cannot_be_read_is_refused(hint):
    def unclear(parameters: hint):
        return parameters

    with pytest.raises(DeclarationError, match="cannot be read"):
        Step.of(unclear, "unclear")


def test_the_projects_optional_tables_are_all_empty_when_absent():
    reads = [read for one in Graph.of(Scenario()).steps.values() for read in one.reads]
    assert [read.name for read in reads if read.table and read.takes_none] == []
