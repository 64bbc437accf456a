"""Which half hours are the Triads."""

from typing import Annotated

import polars as pl

from tnuos.engine.declaring import WINTER, OptionalFiles, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.origin import PUBLISHED, WORKED_OUT, Origin
from tnuos.schemas.tables import PERIOD, OptionalRows, Rows
from tnuos.schemas.vocabulary import PROVISIONAL
from tnuos.store.reads import Files
from tnuos.transforms.demand import triads as rules
from tnuos.transforms.editions import origin_of, resting_on

INDICATIVE = Code(
    "triads_indicative",
    "triads",
    "The Triads were found in operational demand, GSP Group Take or an incomplete winter, so NESO's may differ.",
    "Ingest published_triads once NESO has announced them.",
    PROVISIONAL,
    ("triads",),
)
DIFFER = Code(
    "triads_differ", "triads", "The measured Triads differ from the published ones, which charges use.", kind=NOTE
)
ONLY_MEASURED = Code(
    "measured_triads_indicative", "triads", "The measured Triads are indicative. Charges use published ones.", kind=NOTE
)


def demand_in_winter(system_demand: Files, gsp_group_take: Files, year: ChargingYear) -> Rows | None:
    """A winter's system demand, or failing that GSP Group Take."""
    for files in (system_demand, gsp_group_take):
        if blocks := files.between(*year.winter).blocks(files.table.values):
            rows = pl.concat(block.rows() for block in blocks)
            return rows if files is system_demand else rules.demand_from_group_take(rows)
    return None


@step
def winter_periods(
    system_demand: Annotated[OptionalFiles, WINTER],
    gsp_group_take: Annotated[OptionalFiles, WINTER],
    year: ChargingYear,
) -> Rows:
    rows = demand_in_winter(system_demand, gsp_group_take, year)
    if rows is None:
        raise MissingInputError(f"system_demand for the winter of {year}")
    return rows


@step(workings={"winter_demand": "Change winter_periods or triads instead."})
def winter_demand(winter_periods: Rows) -> Rows:
    return rules.winter_demand(winter_periods)


@step
def measured_triads(winter_periods: Rows, year: ChargingYear) -> tuple[Rows, Findings]:
    measured = rules.measured_triads(winter_periods, year)
    if measured is None:
        raise MissingInputError("system_demand on three winter days that are ten clear days apart")
    return measured, assumed(
        "triads",
        "Of two periods with equal demand, the earlier is the Triad.",
        "Later data never moves a published Triad.",
    )


@step
def triads(published_triads: OptionalRows, measured_triads: OptionalRows, year: ChargingYear) -> tuple[Rows, Findings]:
    used = rules.triads_for_charges(published_triads, measured_triads, year)
    if used is None:
        raise MissingInputError(f"published_triads or system_demand for {year}")
    origin = Origin(PUBLISHED if published_triads.height else WORKED_OUT)
    findings = [origin_of("triads", origin), *resting_on("published_triads", published_triads, "triads")]
    if measured_triads.height and (reason := measured_triads["reason"][0]):
        code = ONLY_MEASURED if published_triads.height else INDICATIVE
        findings.append(code(f"The measured Triads of {year} are indicative: {reason}."))
    if measured_triads.height and not used.select(PERIOD).equals(measured_triads.select(PERIOD)):
        findings.append(DIFFER())
    return used, findings


@step
def triads_published(published_triads: Rows) -> bool:
    return True
