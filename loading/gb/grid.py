"""Great Britain's grid in a charging year, from ETYS. The busbars of one site and voltage are one node."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from tnuos.loading.gb.geography import Geography
from tnuos.loading.gb.sources import OpenData
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.names import site_key
from tnuos.transforms.transport.network import LEAST_REACTANCE_PCT, components, numbered, with_mits

KV = {"4": 400.0, "2": 275.0, "1": 132.0}  # By a node's fifth character. The others are lower.
LOWER_KV = 33.0
MOST_OVERHEAD_PCT_PER_KM = 1.5  # Susceptance at 400 kV: a line has about 0.6, and a cable over 10.
_ENDS = ("node_1", "node_2")


@dataclass(frozen=True)
class Grid:
    year: ChargingYear
    nodes: pl.DataFrame  # With site, kv, mits, both zones, and the site that it is zoned_by.
    circuits: pl.DataFrame
    lost_removals: pl.DataFrame  # Planned removals that matched no circuit.


def grid_in(data: OpenData, geography: Geography, year: ChargingYear) -> Grid:
    circuits, lost = circuits_in(data.branches, year)
    nodes, circuits = main_grid(
        with_hvdc(as_overhead(circuits, data), data.hvdc_links.filter(pl.col("year") <= year.start))
    )
    site, listed = pl.col("node").str.head(4), data.sheet("mits_sites")
    supplied = (
        data.demand.get(year, data.demand[data.year]).filter(pl.col("mw") != 0)["name"].str.head(4).str.to_uppercase()
    )
    published = pl.lit(None, pl.Boolean)
    if listed is not None and data.workbook:  # In another year, a site that the table lacks follows the rule.
        published = site.is_in(listed["site"].implode())
        published = published if data.workbook.year == year else pl.when(published).then(True)
    nodes = with_mits(nodes.with_columns(demand_mw=site.is_in(supplied.implode()), mits=published), circuits)
    zoning = geography.zoning_sites(circuits, set(nodes.filter("mits")["site"]))
    nodes = nodes.drop("demand_mw").with_columns(
        kv=kv(pl.col("node")),
        zoned_by=pl.Series([zoning[one] for one in nodes["site"]], dtype=pl.String),
        generation_zone=pl.Series([geography.generation_zone(zoning[one]) for one in nodes["site"]], dtype=pl.Int32),
        demand_zone=pl.Series([geography.demand_zone(one) for one in nodes["site"]], dtype=pl.Int32),
    )
    return Grid(year, nodes, circuits, lost)


def merged(name: pl.Expr) -> pl.Expr:
    """ABNE1Q and ABNE1R are both ABNE10."""
    return name.str.to_uppercase().str.replace_all(" ", "_").str.head(5) + "0"


def kv(node: pl.Expr) -> pl.Expr:
    return node.str.slice(4, 1).replace_strict(KV, default=LOWER_KV, return_dtype=pl.Float64)


def circuits_in(branches: pl.DataFrame, year: ChargingYear) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The circuits once the changes due by the year are made, and the removals that matched none."""
    standing: dict[frozenset[str], list[dict[str, object]]] = {}
    unmatched = []
    due = branches.filter(pl.col("year").fill_null(0) <= year.start)
    for row in due.sort(pl.col("year").fill_null(0), pl.col("status") == "addition", maintain_order=True).to_dicts():
        parallel = standing.setdefault(frozenset(row[end] for end in _ENDS), [])
        if row["status"] in ("removed", "change") and parallel:
            parallel.pop(0)
        elif row["status"] == "removed":
            unmatched.append(row)
        if row["status"] != "removed":
            parallel.append(row)
    rows = pl.DataFrame([row for parallel in standing.values() for row in parallel], schema=branches.schema)
    circuits = rows.with_columns(
        *(merged(pl.col(end)) for end in _ENDS),
        pl.col("ohl_km", "cable_km").fill_null(0),
        pl.col("reactance_pct").fill_null(0).abs().clip(lower_bound=LEAST_REACTANCE_PCT),
    )
    return circuits.filter(pl.col("node_1") != pl.col("node_2")), pl.DataFrame(unmatched, schema=branches.schema)


def with_hvdc(circuits: pl.DataFrame, links: pl.DataFrame) -> pl.DataFrame:
    """Each link as an AC cable. Its reactance is settled later, once the flows are known."""
    added = links.with_columns(
        *(merged(pl.col(end)) for end in _ENDS),
        reactance_pct=pl.col("cable_km") / 100,
        ohl_km=0.0,
        north_scotland=False,
        status=pl.lit("hvdc"),
    )
    return pl.concat([circuits, added], how="diagonal")


def as_overhead(circuits: pl.DataFrame, data: OpenData) -> pl.DataFrame:
    """A cable counts as overhead line if its susceptance is an overhead line's, or its generator paid for it."""
    km, voltage = pl.col("ohl_km") + pl.col("cable_km"), pl.max_horizontal(kv(pl.col(end)) for end in _ENDS)
    misnamed = pl.col("susceptance_pct").is_between(0, km * MOST_OVERHEAD_PCT_PER_KM * (voltage / 400) ** 2, "right")
    sites, listed = {site_key(name): site for site, name in reversed(data.sites.rows())}, data.sheet("one_off_circuits")
    pairs = [sorted(sites.get(site_key(end), "") for end in ends) for ends in ([] if listed is None else listed.rows())]
    route = pl.concat_list(pl.col(end).str.head(4) for end in _ENDS).list.sort().list.join("")
    overhead = misnamed.fill_null(False) | route.is_in(["".join(pair) for pair in pairs])
    return circuits.with_columns(
        ohl_km=pl.when(overhead).then(km).otherwise("ohl_km"),
        cable_km=pl.when(overhead).then(0.0).otherwise("cable_km"),
    )


def main_grid(circuits: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The numbered nodes and circuits of the largest connected part."""
    nodes, circuits = numbered(pl.concat([circuits[end] for end in _ENDS]).unique().sort().to_frame("node"), circuits)
    part = components(nodes.height, circuits)
    nodes, circuits = numbered(nodes.filter(part == np.bincount(part).argmax()), circuits)
    return nodes, circuits.drop_nulls("at_1")
