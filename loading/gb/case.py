"""The transport model's case for Great Britain: the fleet, and each year's nodes and circuits."""

from dataclasses import replace

import polars as pl

from tnuos.loading.gb import links
from tnuos.loading.gb.demand import nodal_demand
from tnuos.loading.gb.geography import Geography
from tnuos.loading.gb.grid import Grid, grid_in, kv
from tnuos.loading.gb.published import latest_year
from tnuos.loading.gb.register import Register, compile_register
from tnuos.loading.gb.sources import MATCHES, UNMATCHED, OpenData
from tnuos.schemas import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.vocabulary import NETWORK_CONSTANTS
from tnuos.transforms.forecast import INFLATION
from tnuos.transforms.generation import capacity
from tnuos.transforms.transport.backgrounds import generation_by_node
from tnuos.transforms.transport.network import Network


def fleet_and_grids(data: OpenData, years_ahead: int = 0) -> tuple[Register, list[Grid], Geography]:
    """The fleet, a grid for each year, and the geography of their sites.

    The grids start with the year that tariffs may be anchored to, which is the workbook's or else the latest with
    built-in tariffs. They and the fleet run to `years_ahead` years after the data's year.
    """
    geography, anchor = Geography(data), latest_year(data)
    grids = [
        grid_in(data, geography, year)
        for year in map(ChargingYear, range(min(anchor, data.year).start, data.year.start + years_ahead + 1))
    ]
    for place in range(1, len(grids)):  # A node keeps its zone as the grid grows.
        kept = grids[place - 1].nodes.select("node", "generation_zone", "zoned_by")
        grids[place] = replace(grids[place], nodes=grids[place].nodes.update(kept, on="node"))
    return compile_register(data, geography, grids), grids, geography


def network_tables(
    data: OpenData, register: Register, grid: Grid, geography: Geography
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """One year's input tables by name, and how each demand point was matched."""
    nodes, points = nodal_demand(data, grid, geography)
    circuits, is_link = links.with_link_names(grid.circuits), pl.col("status").eq_missing("hvdc")
    if circuits.select(is_link.any()).item():
        network = Network(nodes, circuits, [])
        injections = _injections(register, grid, nodes)
        reactances = links.link_reactances(network, injections.to_numpy(), links.boundaries(network, geography))
        circuits = circuits.with_columns(reactance_pct=reactances)
    factors = links.link_factors(circuits, data)
    tables = {
        "nodes": nodes.sort("node"),
        "circuits": circuits.with_columns(
            link=pl.when(pl.col("link").is_in(factors["link"].implode())).then("link"),
            local=~(is_link & (pl.len().over("link") > 1)),  # A link of several legs carries the wider network's flow.
            code=pl.when(is_link).then(pl.lit("HVDC")).otherwise(pl.lit("C"))
            + (pl.int_range(pl.len()).over("node_1", "node_2") + 1).cast(pl.String),
            voltage_kv=pl.when(is_link)
            .then(400.0)
            .otherwise(pl.max_horizontal(kv(pl.col("node_1")), kv(pl.col("node_2")))),
        ),
        "link_factors": factors,
        "zone_links": built_in.published("gb_zone_links").drop("source"),
        "parameters": _constants(grid.year),
        "model_errors": _errors(data, grid.year),
    }
    removals = grid.lost_removals.select(
        kind=pl.lit("circuit removal"), name=pl.format("{} to {}", "node_1", "node_2"), basis=pl.lit(UNMATCHED)
    )
    matches = [pl.DataFrame(schema=MATCHES), points.with_columns(kind=pl.lit("demand")), removals]
    return {name: rows for name, rows in tables.items() if rows.height}, pl.concat(matches, how="diagonal")


def _constants(year: ChargingYear) -> pl.DataFrame:
    """The latest built-in security factor and expansion constant, inflated, for a year that has none of its own."""
    indexed = pl.col("name") == "expansion_constant_gbp_per_mwkm"
    known = built_in.built_in(INPUTS["parameters"]).filter(pl.col("name").is_in(NETWORK_CONSTANTS))
    if str(year) in known["charging_year"]:
        return known.clear()
    latest = ChargingYear.parse(max(known["charging_year"]))
    return known.filter(charging_year=str(latest)).with_columns(
        value=pl.when(indexed)
        .then(pl.col("value") * (1 + INFLATION) ** (year.start - latest.start))
        .otherwise("value")
        .round(6),
        source=pl.when(indexed)
        .then(pl.lit(f"That of {latest}, at {INFLATION:.0%} a year"))
        .otherwise(pl.lit(f"That of {latest}")),
    )


def _errors(data: OpenData, year: ChargingYear) -> pl.DataFrame:
    """The model's measured error for each side and kind of tariff, from the year nearest to this one."""
    measured = built_in.published("gb_errors").filter(pl.col("workbook") == (data.sheet("model_demand") is not None))
    apart = (pl.col("charging_year").str.head(4).cast(pl.Int32) - year.start).abs()
    return measured.sort(apart, maintain_order=True).unique(["side", "kind"], keep="first", maintain_order=True)


def _injections(register: Register, grid: Grid, nodes: pl.DataFrame) -> pl.DataFrame:
    """Generation less demand at each node, in the two backgrounds."""
    stations, units, tec = (register.tables[name] for name in ("stations", "units", "tec"))
    units = capacity.units_in_year(units, grid.year)
    stations = capacity.stations_in_year(stations, units, tec, grid.year).drop_nulls("node")
    factors, demand = built_in.built_in(INPUTS["scaling_factors"]), pl.col("demand_mw")
    generation = generation_by_node(stations, units, factors, float(nodes["demand_mw"].sum()), grid.year)
    return nodes.join(generation, on="node", how="left", maintain_order="left").select(
        pl.col("peak_generation_mw", "year_round_generation_mw").fill_null(0) - demand
    )
