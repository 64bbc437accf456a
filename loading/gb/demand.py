"""Each node's demand: that of ETYS appendix G, moved to the zonal totals that NESO's own model uses."""

import polars as pl

from tnuos.loading.gb.geography import Geography
from tnuos.loading.gb.grid import Grid
from tnuos.loading.gb.nodes import NodeFinder, first_found
from tnuos.loading.gb.sources import OpenData

SCOTLAND = (1, 2)  # Its zones' totals are near 0 or below, so they cannot be scaled.


def nodal_demand(data: OpenData, grid: Grid, geography: Geography) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The grid's nodes with demand_mw, and how each demand point was matched.

    A zone moves by the gap between the workbook's model demand and appendix G's total for the workbook's year:
    in proportion to its nodes' demand or, in Scotland, equally over the nodes that have any.
    """
    finder, zones = NodeFinder(grid.nodes["node"], data, geography), grid.nodes.select("node", "demand_zone")

    def placed(points: pl.DataFrame) -> pl.DataFrame:
        found = [first_found(finder.told(name), finder.by_code(name)) for name in points["name"]]
        return points.hstack(pl.DataFrame(found, {"node": pl.String, "basis": pl.String}, orient="row"))

    points, mw = placed(data.demand[grid.year]), pl.col("demand_mw")
    by_node = points.group_by("node").agg(demand_mw=pl.sum("mw"))
    nodes = grid.nodes.join(by_node, on="node", how="left", maintain_order="left").with_columns(mw.fill_null(0))
    if data.workbook and (modelled := data.sheet("model_demand")) is not None:
        totals = (
            placed(data.demand[data.workbook.year]).join(zones, on="node").group_by("demand_zone").agg(pl.sum("mw"))
        )
        gaps = modelled.join(totals, on="demand_zone").select("demand_zone", gap=pl.col("mw") - pl.col("mw_right"))
        gap = pl.col("demand_zone").replace_strict(gaps["demand_zone"], gaps["gap"], default=0.0)
        weight = pl.when(pl.col("demand_zone").is_in(SCOTLAND)).then((mw != 0).cast(pl.Float64)).otherwise(mw.abs())
        nodes = nodes.with_columns(mw + (gap * weight / weight.sum().over("demand_zone")).fill_nan(0))
    return nodes.with_columns(mw.round(3)), points
