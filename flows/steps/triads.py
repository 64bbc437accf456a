"""Which half hours are the Triads."""

import polars as pl

from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, MissingInputError
from tnuos.schemas.tables import PERIOD
from tnuos.store.files import read_block
from tnuos.transforms import triads as rules
from tnuos.transforms.peaks import PEAKS


def triads(work: Workspace) -> None:
    demand = _system_demand(work, work.year)
    if demand is None:
        work.left_out("measured_triads", f"system_demand for the winter of {work.year}")
    else:
        work.save("winter_demand", rules.winter_demand(demand))
        measured = rules.measured_triads(demand, work.year)
        work.assume("triads", "Of two periods with equal demand, the earlier is the Triad.")
        if measured.height < PEAKS:
            work.left_out("measured_triads", "system_demand on three winter days that are ten clear days apart")
        else:
            work.save("measured_triads", measured)
            if reason := measured["reason"][0]:
                work.warn("triads", f"The measured Triads of {work.year} are indicative: {reason}.")
    used = _published(work, work.year)
    if used is None:
        if not work.has("measured_triads"):
            raise MissingInputError(f"published_triads or system_demand for {work.year}")
        used = work.result("measured_triads")
    elif work.has("measured_triads") and not used.select(PERIOD).equals(work.result("measured_triads").select(PERIOD)):
        work.note("triads", "The measured Triads differ from the published ones. Charges use the published ones.")
    work.save("triads", used)


def triads_of(work: Workspace, year: ChargingYear) -> pl.DataFrame | None:
    """The Triads that charges would use in any year."""
    if (published := _published(work, year)) is not None:
        return published
    demand = _system_demand(work, year)
    measured = None if demand is None else rules.measured_triads(demand, year)
    return measured if measured is not None and measured.height == PEAKS else None


def _published(work: Workspace, year: ChargingYear) -> pl.DataFrame | None:
    rows = work.input("published_triads", year)
    if rows.height not in (0, PEAKS):
        raise InputError(f"published_triads has {rows.height} Triads for {year}. Ingest a file with exactly three.")
    return rows.with_columns(basis=pl.lit("published")) if rows.height else None


def _system_demand(work: Workspace, year: ChargingYear) -> pl.DataFrame | None:
    """A winter's system demand, or failing that GSP Group Take."""
    for name in ("system_demand", "gsp_group_take"):
        if partitions := work.partitions(name, *year.winter):
            rows = pl.concat(read_block(work.snapshot.root, part, INPUTS[name].values).rows() for part in partitions)
            return rows if name == "system_demand" else rules.demand_from_group_take(rows)
    return None
