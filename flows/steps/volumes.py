"""Triad, 4-7pm and annual volumes."""

import polars as pl

from tnuos.flows.summaries import demand_summaries, gathered
from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import MissingInputError, listing
from tnuos.transforms import demand_volumes as rules
from tnuos.transforms.peaks import PEAKS
from tnuos.transforms.units import COMPLETE


def measure(
    work: Workspace, table: str, year: ChargingYear, triads: pl.DataFrame | None
) -> tuple[pl.DataFrame, pl.DataFrame] | None:
    """The volumes of each series in a year, and its readings at the Triads."""
    summaries = demand_summaries(work, table, year, triads)
    if not summaries:
        return None
    at_triads = gathered(work, summaries, "at_triads")
    volumes = rules.demand_volumes(
        gathered(work, summaries, "energy"),
        None if triads is None else at_triads,
        INPUTS[table].series,
        year,
        work.switch("evening"),
    )
    return volumes, at_triads.with_columns(rules.demand_zone())


def demand_volumes(work: Workspace) -> None:
    measured = measure(work, "gsp_demand", work.year, _triads(work))
    if measured is None:
        raise MissingInputError(f"gsp_demand for {work.year}")
    volumes, at_triads = measured
    work.save("demand_volumes", volumes)
    work.save("triad_readings", at_triads)
    window = "by the clock" if work.switch("evening") == "clock" else "periods 33 to 38"
    work.assume("demand", f"On the days when the clocks change, 4-7pm is {window} (evening).")
    if names := _parties(volumes, pl.col("coverage") < COMPLETE):
        work.warn(
            "demand", f"Under 98% of {work.year} has data for {names}. Their energy is only that of those periods."
        )
    if not work.has("triads"):
        work.warn("demand", f"The Triads of {work.year} are not known, so Triad volumes and charges on them are empty.")
    elif names := _parties(volumes, pl.col("triad_periods") < PEAKS):
        work.warn("demand", f"A Triad has no reading for {names}. It counts as 0, and charges on it are provisional.")


def group_take_volumes(work: Workspace) -> None:
    if measured := measure(work, "gsp_group_take", work.year, _triads(work)):
        at_every_triad = pl.when(pl.col("triad_periods") == PEAKS).then("triad_mw")
        work.save("group_take_volumes", measured[0].with_columns(at_every_triad))
        work.note(
            "demand", "group_take_volumes is indicative: GSP Group Take is net, and is not split into HH and NHH."
        )


def _triads(work: Workspace) -> pl.DataFrame | None:
    return work.result("triads") if work.has("triads") else None


def _parties(volumes: pl.DataFrame, which: pl.Expr) -> str:
    return listing(volumes.filter(which)["party_id"].unique().sort())
