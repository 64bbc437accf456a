"""Where the demand bases come from: the user's table, this year's demand, or an earlier year's."""

from datetime import date

import polars as pl

from tnuos.flows.steps.triads import triads_of
from tnuos.flows.steps.volumes import measure
from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import ChargingYear
from tnuos.transforms import demand_volumes
from tnuos.transforms.units import COMPLETE


def demand_bases(work: Workspace, zones: pl.DataFrame) -> pl.DataFrame:
    """Bases with their `basis`; no rows if there are none."""
    given = work.input("demand_bases").with_columns(basis=pl.col("source").fill_null("demand_bases"))
    if not given.is_empty():
        return given
    found = _measured(work)
    if found is None:
        return given
    volumes, basis = found
    work.warn(
        "demand",
        f"With no demand_bases for {work.year}, the bases are {basis}: {volumes['triad_mw'].sum():,.0f} MW at Triad. "
        "The residual is right only if that is all of Great Britain's demand.",
    )
    bases = zones.select("demand_zone").join(demand_volumes.demand_bases(volumes), on="demand_zone", how="left")
    return bases.with_columns(pl.exclude("demand_zone").fill_null(0.0), basis=pl.lit(basis))


def _measured(work: Workspace) -> tuple[pl.DataFrame, str] | None:
    own = work.result("demand_volumes") if work.has("triads") else None
    if own is not None and _is_complete(own):
        return own, f"measured from gsp_demand for {work.year}"
    earlier = work.partitions("gsp_demand", date.min, (work.year + -1).last_day)
    for year in sorted({ChargingYear.of(part.first) for part in earlier}, reverse=True):
        triads = triads_of(work, year)
        measured = None if triads is None else measure(work, "gsp_demand", year, triads)
        if measured and _is_complete(measured[0]):
            return measured[0], f"forecast from gsp_demand for {year}"
    if own is not None and not own.is_empty():
        return own, f"measured from only part of {work.year}, which overstates p/kWh rates"
    return None


def _is_complete(volumes: pl.DataFrame) -> bool:
    """Parties come and go, so a year is complete when every zone has a series that runs through it."""
    by_zone = volumes.group_by("demand_zone").agg(pl.col("coverage").max() >= COMPLETE)
    return not volumes.is_empty() and by_zone["coverage"].all()
