"""The transport model and CMP392, against the workgroup's example, pandapower and brute force."""

import tempfile

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import Analyst

PARAMETERS = "charging_year,name,value\n" + "\n".join(
    f"2027/28,{line}"
    for line in (
        "expansion_constant_gbp_per_mwkm,160",
        "security_factor,1.76",
        "limit_eur_per_mwh,2.5",
        "error_margin,0",
        "eur_per_gbp,1",
        "generation_output_mwh,1000",
    )
)
NODES = (
    "charging_year,node,demand_mw,generation_zone,demand_zone,mits\n2027/28,COAL10,100,2,1,true\n"
    "2027/28,MIDM10,0,1,1,false\n"
)
CIRCUITS = (
    "charging_year,node_1,node_2,code,reactance_pct,voltage_kv,ohl_km,cable_km,expansion_factor\n"
    "2027/28,COAL10,MIDM10,A,1,132,13,0,1\n"
)
SECOND = "2027/28,COAL10,MIDM10,B,1,132,13,0,1\n"


def fleet(*stations):
    """Each station is its id, node, technology and MW."""
    return {
        "stations": "station_id,generation_zone,node\n" + "\n".join(f"{name},1,{node}" for name, node, *_ in stations),
        "units": "bmu_id,station_id,technology,installed_capacity_mw\n"
        + "\n".join(f"{one[0]},{one[0]},{one[2]},{one[3]}" for one in stations),
        "tec": "station_id,effective_from,tec_mw\n" + "\n".join(f"{one[0]},2027-04-01,{one[3]}" for one in stations),
    }


def slides(analyst, expect=0, **changes):
    tables = {
        **fleet(
            ("A", "MIDM10", "onshore_wind", 50), ("B", "MIDM10", "onshore_wind", 10), ("GAS", "COAL10", "ccgt_chp", 200)
        ),
        "nodes": NODES,
        "circuits": CIRCUITS + SECOND,
        "parameters": PARAMETERS,
        "generic_alfs": "charging_year,technology,alf\n2027/28,onshore_wind,0.4\n2027/28,ccgt_chp,0.5",
        "parc_assets": "charging_year,station_id,tag\n2027/28,A,COAL10#MIDM10#A$MIDM10#COAL10#B",
    }
    analyst.ingest(**(tables | changes))
    return analyst("run", "--year", "2027/28", expect=expect)


def test_the_workgroups_example(analyst):
    slides(analyst)
    # 13 km × 1.76 × £160 / 1000. A's circuits were built for it; B only uses them.
    assert analyst.rows("SELECT * EXCLUDE (charging_year, scenario) FROM local_charges") == [
        ("A", 3.6608, 183_040, 0),
        ("B", 3.6608, 0, 36_608),
        ("GAS", 0, 0, 0),
    ]
    assert analyst.rows("SELECT pre_existing_revenue_gbp, adjustment_revenue_gbp FROM adjustment") == [
        (36_608, pytest.approx(2_500 - 36_608))
    ]
    assert analyst.rows("SELECT DISTINCT basis, shared_gbp_per_kw FROM wider_tariffs") == [("transport model", 0)]


def test_local_charges_need_no_alf(analyst):
    slides(analyst, generic_alfs="charging_year,technology,alf,stage\n2027/28,wave,0.1,final")
    assert analyst.rows("SELECT sum(parc_gbp), (SELECT count(*) FROM generation_charges) FROM local_charges") == [
        (183_040, 0)
    ]


def test_a_single_circuit_has_no_security_factor(analyst):
    slides(analyst, circuits=CIRCUITS, parc_assets="charging_year,station_id,tag\n2027/28,A,COAL10#MIDM10#A")
    assert analyst.value("SELECT circuit_gbp_per_kw FROM local_charges WHERE station_id = 'A'") == 2.08


def test_sharing_and_the_floor_on_variable_plant(analyst):
    slides(
        analyst,
        **fleet(
            ("A", "MIDM10", "onshore_wind", 300), ("B", "MIDM10", "ccgt_chp", 100), ("GAS", "COAL10", "ccgt_chp", 100)
        ),
        nodes=NODES.replace("false", "true"),
        zone_links="charging_year,generation_zone,next_zone\n2027/28,1,2\n2027/28,2,",
    )
    # Gas is held at 10%, leaving 80 MW for wind. Three quarters of zone 1 is low carbon, so half of its 13 km is
    # shared.
    assert analyst.value("SELECT year_round_generation_mw FROM nodal_km WHERE node = 'MIDM10'") == pytest.approx(90)
    assert analyst.rows(
        "SELECT shared_gbp_per_kw, not_shared_gbp_per_kw FROM wider_tariffs WHERE generation_zone = 1"
    ) == [(1.8304, 1.8304)]


@pytest.mark.parametrize(
    ("changes", "code", "said"),
    [
        ({"nodes": NODES + "2027/28,ISLE10,5,1,1,"}, 2, "ISLE10 have demand or generation but are on an island"),
        ({"nodes": NODES + "2027/28,ISLE10,0,1,1,"}, 0, "left out: ISLE10"),
        ({"circuits": CIRCUITS + SECOND + "2027/28,COAL10,LOST10,C,1,132,1,0,"}, 2, "LOST10 is not in nodes"),
        ({"circuits": CIRCUITS + SECOND.replace(",1,132", ",0,132")}, 0, "zero reactance"),
        ({"circuits": CIRCUITS + SECOND.replace(",1,132", ",-2,132")}, 0, "negative reactance"),
        ({"zone_links": "charging_year,generation_zone,next_zone\n2027/28,1,12"}, 2, "next_zone 12 has no nodes"),
        ({"parc_assets": "charging_year,station_id,tag\n2027/28,X,COAL10#MIDM10#A"}, 0, "not charged in 2027/28: X"),
        ({"circuits": CIRCUITS}, 2, "MIDM10#COAL10#B matches no circuit"),
        ({"zone_links": "charging_year,generation_zone,next_zone\n2027/28,1,2\n2027/28,2,1"}, 2, "loop: 1 → 2 → 1"),
        ({"nodes": NODES.replace(",100,", ",900,")}, 2, "too little generation"),
    ],
)
def test_faults(analyst, changes, code, said):
    assert said in slides(analyst, code, **changes).err


@settings(max_examples=4)
@given(st.integers(0, 10**6))
def test_random_meshes_agree_with_pandapower_and_with_solving_again(seed):
    random, size = np.random.default_rng(seed), 9
    ends = [(int(random.integers(node)), node) for node in range(1, size)] + [
        tuple(map(int, random.choice(size, 2, replace=False))) for _ in range(5)
    ]
    reactance, km, demand = (
        random.uniform(0.5, 5, len(ends)),
        random.uniform(5, 90, len(ends)),
        random.uniform(4, 20, size),
    )
    names, year = [f"N{node:03}40" for node in range(size)], pl.lit("2027/28")
    with tempfile.TemporaryDirectory() as folder:
        analyst = Analyst(folder)
        analyst.ingest(
            **fleet(
                ("W", names[1], "onshore_wind", 20), ("G", names[4], "ccgt_chp", 150), ("H", names[7], "hydro", 50)
            ),
            parameters=PARAMETERS,
            nodes=pl.DataFrame({"node": names, "demand_mw": demand}).with_columns(charging_year=year, mits=True),
            circuits=pl.DataFrame(
                {
                    "node_1": [names[one] for one, _ in ends],
                    "node_2": [names[two] for _, two in ends],
                    "code": [f"{n:02}" for n in range(len(ends))],
                    "reactance_pct": reactance,
                    "ohl_km": km,
                }
            ).with_columns(charging_year=year, voltage_kv=275, cable_km=0),
        )
        analyst("run", "--year", "2027/28")
        our_flows = np.array(analyst.rows("SELECT peak_mw, year_round_mw FROM circuit_flows ORDER BY code")).T
        our_km = np.array(analyst.rows("SELECT peak_km, year_round_km FROM nodal_km ORDER BY node")).T
    pp = pytest.importorskip("pandapower")  # It takes seconds, which every test process would otherwise pay.

    grid = pp.create_empty_network(sn_mva=100)
    pp.create_buses(grid, size, 275)
    pp.create_ext_grid(grid, 0)
    pp.create_loads(grid, range(size), 0)
    pp.create_impedances(grid, *zip(*ends, strict=True), 0, reactance / 100, 100)

    def flows(injection):
        grid.load["p_mw"] = -injection
        pp.rundcpp(grid, numba=False)
        return grid.res_impedance["p_from_mw"].to_numpy().copy()

    one = np.eye(size)
    injections = [wind * one[1] + (demand.sum() - wind) * (0.75 * one[4] + 0.25 * one[7]) - demand for wind in (0, 14)]
    base = np.array([flows(injection) for injection in injections])
    assert our_flows == pytest.approx(base, abs=1e-6)
    year_round = abs(base[1]) > abs(base[0]) + 1e-7
    for background, own in enumerate([~year_round, year_round]):
        again = [flows(injections[background] + one[node] - demand / demand.sum()) for node in range(size)]
        assert our_km[background] == pytest.approx((np.abs(again) - abs(base[background])) @ (1.2 * km * own), abs=1e-6)


def test_an_unshared_boundary(analyst):
    links = "charging_year,generation_zone,next_zone,unshared\n2027/28,1,2,true\n2027/28,2,,"
    gas = fleet(
        ("A", "MIDM10", "onshore_wind", 100), ("B", "MIDM10", "ccgt_chp", 100), ("GAS", "COAL10", "ccgt_chp", 100)
    )
    slides(analyst, **gas, nodes=NODES.replace("false", "true"), zone_links=links)
    query = "SELECT shared_gbp_per_kw, not_shared_gbp_per_kw FROM wider_tariffs WHERE generation_zone = 1"
    assert analyst.rows(query) == [(0, 3.6608)]  # 13 km × £160 × 1.76 / 1000.


@pytest.mark.parametrize(("choice", "km"), [("net", 13 * 1.25), ("positive", 13), ("generation", 13 * 0.58)])
def test_the_reference_node(analyst, choice, km):
    """MIDM exports 20 MW of its own and has 33.6 of the 80 MW of Year Round generation."""
    plant = fleet(("A", "MIDM10", "onshore_wind", 48), ("GAS", "COAL10", "ccgt_chp", 200))
    slides(analyst, **plant, nodes=NODES.replace("MIDM10,0", "MIDM10,-20"))
    analyst("run", "--year", "2027/28", "--set", f"reference_node={choice}")
    query = f"SELECT year_round_km FROM nodal_km WHERE node = 'MIDM10' AND scenario LIKE '%={choice}'"
    assert analyst.value(query) == pytest.approx(km)


def test_a_links_factor_comes_from_its_table(analyst):
    circuits = "charging_year,node_1,node_2,code,reactance_pct,voltage_kv,ohl_km,cable_km,link,rating_mva\n"
    circuits += "\n".join(f"2027/28,COAL10,MIDM10,{code},1,400,0,13,Firth,20" for code in ("A", "B", "HVDC1"))
    assert "link_factors has no Firth" in slides(analyst, 2, circuits=circuits.replace(",20", ",10")).err
    assert (
        "Firth carries 14 MW, on a rating of 10"
        in slides(
            analyst, circuits=circuits.replace(",20", ",10"), link_factors="charging_year,link,factor\n2027/28,Firth,3"
        ).err
    )
    assert analyst.rows("SELECT DISTINCT expanded_km FROM circuit_flows") == [(39,)]


def test_anchored_tariffs_are_the_published_ones_plus_the_models_change(analyst):
    """The line is 13 km in 2027/28 and 18 km a year later, which adds 5 × £160 × 1.76 / 1000 = £1.408/kW."""
    nodes = NODES.replace("false", "true")
    slides(
        analyst,
        nodes=nodes,
        generation_locational="charging_year,generation_zone,peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw\n2027/28,1,1,2,3",
    )
    later = {"nodes": nodes, "circuits": (CIRCUITS + SECOND).replace(",13,", ",18,"), "parameters": PARAMETERS}
    analyst.ingest(**{name: text.replace("2027/28", "2028/29") for name, text in later.items()})
    said = analyst("run", "--year", "2028/29", "--set", "adjustment_gbp_per_kw=0").err
    assert "generation_locational is 2027/28's, plus" in said
    assert analyst.rows("SELECT COLUMNS('peak|shared'), basis FROM wider_tariffs WHERE charging_year = '2028/29'") == [
        (1, 3.408, 3, "transport model, anchored")
    ]


@pytest.mark.parametrize(("wind_mw", "tied"), [(10, True), (50, False)])
def test_a_near_tie_and_a_gross_overload_are_remarked_on(analyst, wind_mw, tied):
    """Of 1,000 MW, the hydro sends 1,000 × 500 / 2,000 = 250 at peak. In Year Round the wind gives 70% of its TEC, and
    the hydro a quarter of the rest: 250 + 0.525 × the wind's TEC."""
    plant = fleet(
        ("A", "MIDM10", "onshore_wind", wind_mw),
        ("B", "MIDM10", "hydro", 500),
        ("GAS", "COAL10", "ccgt_chp", 1500),
    )
    circuits = CIRCUITS.replace("expansion_factor", "expansion_factor,rating_mva").replace(
        ",0,1\n", f",0,1,{80 if tied else 100}\n"
    )
    nodes = NODES.replace("false", "true").replace(",100,", ",1000,")
    said = slides(analyst, **plant, nodes=nodes, circuits=circuits, parc_assets="charging_year,station_id,tag\n").err
    assert ("250 MW against 255" in said, "255 MW on 80 MVA" in said) == (tied, tied)
    assert ("near a tie" in said, "overloaded" in said) == (tied, tied)
