"""The Great Britain case: its distance from NESO's published figures, and its speed against pandapower.

It reads the open data and NESO's workbook from TNUOS_REFERENCE_DATA (default ../shared/data). With `--save` it also
rewrites the errors that the package states beside its tariffs.
"""

import logging
import os
import shutil
import sys
import tempfile
import timeit
import warnings
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import forecast
import numpy as np
import polars as pl

import tnuos
from tnuos.engine.evaluation import Evaluation
from tnuos.loading.gb.network_case import write_case
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.scenario import Scenario
from tnuos.store.snapshot import Reader
from tnuos.transforms.transport.case import Case
from tnuos.transforms.transport.model import transport_model

ROOT = Path(__file__).parent.parent
YEAR, YEARS = ChargingYear(2026), [ChargingYear(start) for start in range(2025, 2031)]
ELEMENTS = {"generation": ("peak", "shared", "not_shared"), "demand": ("peak", "year_round")}
ADDED_MW = 300.0
Values = dict[str, Any]


def evaluated(sources: Path, years: list[ChargingYear], folder: Path) -> Values:
    """What the run of the last of these years works out, in a store that has each one's network."""
    shutil.rmtree(folder, ignore_errors=True)
    for year in years:
        write_case(sources, year, folder)
        tnuos.ingest(folder / "tables", store=folder / "store", replace=True)
    with Reader(folder / "store") as store:
        work = Evaluation(store, years[-1], Scenario())
        work.work_out()
    return work.values


def published(side: str, year: ChargingYear) -> pl.DataFrame:
    table = f"{side}_locational" if year == YEAR else "published_hh_tariffs"
    return built_in(INPUTS[table]).filter(charging_year=str(year))


def errors(ours: pl.DataFrame, theirs: pl.DataFrame, side: str, *elements: str) -> tuple[float, float]:
    total = pl.sum_horizontal(f"{name}_gbp_per_kw" for name in elements or ELEMENTS[side])
    both = ours.select(f"{side}_zone", ours=total).join(theirs.select(f"{side}_zone", theirs=total), on=f"{side}_zone")
    apart = np.abs((both["ours"] - both["theirs"]).to_numpy())
    return round(apart.mean(), 2), round(apart.max(), 2)


def _pair(figures: tuple[float, float] | None) -> str:
    return "{:.2f} / {:.2f}".format(*figures) if figures else ""


def by_element(with_book: Values, without: Values) -> None:
    print(f"\n| {YEAR}: mean / worst error, £/kW | With the workbook | Without |\n|---|--:|--:|")
    for side, elements in ELEMENTS.items():
        for some in (elements, *([name] for name in elements)):
            found = (
                errors(one[f"model_{side}_locational"], published(side, YEAR), side, *some)
                for one in (with_book, without)
            )
            label = "all elements" if len(some) > 1 else some[0].replace("_", " ")
            print(f"| {side.capitalize()}, {label} | {' | '.join(map(_pair, found))} |")
    listed = (
        built_in(INPUTS["published_local_assets"])
        .filter(~pl.col("substation"))
        .group_by("project")
        .agg(pl.sum("gbp_per_kw"))
    )
    named = with_book["stations_in_year"].join(listed, left_on="published_project", right_on="project")
    both = named.join(with_book["model_local_circuits"], on="station_id")
    apart = np.abs((both["gbp_per_kw"] - both["circuit_gbp_per_kw"]).to_numpy())
    sizes = f"median error {np.median(apart):.2f}, mean {apart.mean():.2f}, worst {apart.max():.2f}"
    print(f"\nLocal circuits of {len(apart)} stations: {sizes}.")


def by_year(runs: dict[tuple[bool, ChargingYear], Values]) -> list[tuple[Any, ...]]:
    """Demand zones in each year, and the rows of `model_errors` that they give."""
    print("\n| Demand zones | Model | Its peak | Its year round | Anchored | No change | Without the workbook |")
    print(f"|---|{'--:|' * 6}")
    rows = []
    for year in YEARS:
        theirs, model = published("demand", year), runs[True, year]["model_demand_locational"]
        found = {
            (book, kind): errors(runs[book, year][name], theirs, "demand")
            for book in (True, False)
            for kind in ("model", "anchored")
            if (name := f"{kind}_demand_locational") in runs[book, year]
        }
        still = errors(published("demand", min(year + -1, YEAR)), theirs, "demand")
        elements = (errors(model, theirs, "demand", name) for name in ELEMENTS["demand"])
        shown = found[True, "model"], *elements, found.get((True, "anchored")), still, found[False, "model"]
        print(f"| {year} | {' | '.join(map(_pair, shown))} |")
        on = f"the 14 demand zones of NESO's {'forecast' if year > YEAR else 'Final tariffs'} for {year}"
        rows += [(book, str(year), "demand", kind, *figures, on) for (book, kind), figures in found.items()]
    return rows


def by_plant(runs: dict[tuple[bool, ChargingYear], Values]) -> list[tuple[Any, ...]]:
    """Generation zones, in the year that the case was built on and out of sample. A run states the worst plant's."""
    print(forecast.heading("Generation zones: mean error, £/kW"))
    views = {YEAR: (forecast.final(str(YEAR)), "2023/24"), YEARS[-1]: (forecast.later_view(), str(YEAR))}
    rows = []
    for year, (theirs, before) in views.items():
        for book, kind in product((True, False), ("model", "anchored")):
            if theirs is None or (ours := runs[book, year].get(f"{kind}_generation_locational")) is None:
                continue
            print(forecast.row(f"{year}: {kind}{'' if book else ', without the workbook'}", ours, theirs))
            apart = forecast.distances(ours, theirs)
            plant = max(forecast.PLANT, key=lambda name: apart[name].mean())
            edition = "Final tariffs for" if year == YEAR else "later view of"
            on = f"what {plant.lower()} pays in the 27 zones of NESO's {edition} {year}"
            rows.append(
                (book, str(year), "generation", kind, round(apart[plant].mean(), 2), round(apart[plant].max(), 2), on)
            )
        if theirs is not None:
            print(forecast.row(f"{year}: no change from {before}", forecast.final(before), theirs))
    return rows


def one_more_project(cases: list[Case]) -> None:
    """A wind farm beside each zone's largest station, in two builds of the same year."""
    total = pl.sum_horizontal(f"{name}_gbp_per_kw" for name in ELEMENTS["generation"])
    changes = []
    for case in cases:
        before, own = transport_model(case)[0]["model_generation_locational"], {}
        for host in case.stations.sort("tec_mw").unique("generation_zone", keep="last").iter_slices(1):
            name = pl.lit("added")
            station = host.with_columns(station_id=name, tec_mw=ADDED_MW)
            unit = case.units.head(1).with_columns(station_id=name, technology=pl.lit("onshore_wind"))
            grown = replace(case, stations=pl.concat([case.stations, station]), units=pl.concat([case.units, unit]))
            after, zone = transport_model(grown)[0]["model_generation_locational"], host["generation_zone"][0]
            first, second = (rows.filter(generation_zone=zone).select(total).item() for rows in (before, after))
            own[zone] = second - first
        changes.append(own)
    pairs = np.array([[one[zone] for one in changes] for zone in changes[0] if zone in changes[1]])
    moves = pairs[:, 0]
    print(
        f"\nAdding {ADDED_MW:g} MW of wind moves its zone's tariff by {moves.min():+.2f} to {moves.max():+.2f} £/kW "
        f"(median size {np.median(np.abs(moves)):.2f}), and lowers it in {(moves < 0).sum()} of {len(moves)} zones. "
        f"Without the workbook the sign differs in {(pairs.prod(axis=1) < 0).sum()}."
    )


def speed(case: Case, tables: dict[str, pl.DataFrame]) -> None:
    import pandapower as pp

    nodes, circuits = tables["nodal_km"], tables["circuit_flows"]
    grid = pp.create_empty_network(sn_mva=100)
    pp.create_buses(grid, nodes.height, 400)
    pp.create_ext_grid(grid, 0)
    pp.create_loads(grid, nodes["at"].to_list(), (nodes["demand_mw"] - nodes["peak_generation_mw"]).to_list())
    pp.create_impedances(
        grid, circuits["at_1"].to_list(), circuits["at_2"].to_list(), 0, circuits["reactance_pct"].to_numpy() / 100, 100
    )
    peer = min(timeit.repeat(lambda: pp.rundcpp(grid, numba=False), number=1, repeat=9))
    ours = min(timeit.repeat(lambda: transport_model(case), number=1, repeat=9))
    apart = np.abs(grid.res_impedance["p_from_mw"].to_numpy() - circuits["peak_mw"].to_numpy()).max()
    print(
        f"Speed: {nodes.height:,} nodes and {circuits.height:,} circuits, both backgrounds, "
        f"in {ours * 1000:.0f} ms, which is "
        f"{ours / peer:.1f} of pandapower's single DC load flows ({peer * 1000:.0f} ms). Flows agree to {apart:.0e} MW."
    )


def main() -> None:
    reference = Path(os.environ.get("TNUOS_REFERENCE_DATA", Path(__file__).parent.parent.parent / "shared" / "data"))
    if not (reference / "network").exists():
        print("The network comparison is skipped: set TNUOS_REFERENCE_DATA.", file=sys.stderr)
        return
    logging.disable()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as name:
        folder, runs = Path(name), {}
        sources = shutil.copytree(reference / "network", folder / "sources")
        for year in YEARS:
            runs[False, year] = evaluated(sources, [YEAR, year] if year > YEAR else [year], folder / "built")
        shutil.copy(next((reference / "neso_tariffs").glob("*.xlsx")), sources)
        for year in YEARS:
            runs[True, year] = evaluated(sources, [year], folder / "built")
    by_element(runs[True, YEAR], runs[False, YEAR])
    measured = pl.DataFrame(
        by_year(runs) + by_plant(runs), ["workbook", *list(INPUTS["model_errors"].columns)[:6]], orient="row"
    )
    if "--save" in sys.argv:
        measured.write_csv(ROOT / "schemas" / "published" / "gb_errors.csv")
    case = runs[True, YEAR]["network_case"]
    for choice in ("positive", "generation"):
        tables = transport_model(replace(case, reference_node=choice))[0]
        found = (
            f"{side} {_pair(errors(tables[f'model_{side}_locational'], published(side, YEAR), side))}"
            for side in ELEMENTS
        )
        print(f"With reference_node={choice}: {', '.join(found)}.")
    one_more_project([case, runs[False, YEAR]["network_case"]])
    speed(case, transport_model(case)[0])


if __name__ == "__main__":
    main()
