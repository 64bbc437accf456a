"""ALFs of the years after NESO's latest Final, whose ALF years run past the store's metering."""

from typing import Annotated, NamedTuple

import polars as pl

from tnuos.engine.declaring import EARLIER, OptionalFiles, step
from tnuos.engine.summaries import Summaries
from tnuos.schemas.built_in import latest_final_year
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import Code, Findings, assumed
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.steps.generation.alfs import output_of
from tnuos.transforms.forecast import as_forecast
from tnuos.transforms.generation import projection as rules
from tnuos.transforms.generation.load_factors import ALF_YEARS, YEARS_AVERAGED

PROJECTED = Code(
    "alf_years_projected",
    "alf",
    "Some of its ALF years are after its metering ends. Its own recent load factor stands in for them.",
    "Ingest those years as they come.",
    ESTIMATED,
    ("wider",),
)


@step
def beyond_final(year: ChargingYear) -> bool | None:
    return year > latest_final_year() or None


class Projection(NamedTuple):
    projected_output: Rows | None
    carried_alfs: Rows | None


@step
def projection(
    beyond_final: bool,
    yearly_output: Rows,
    units: Rows,
    tec: Rows,
    metered: Annotated[OptionalFiles, EARLIER],
    fpn: Annotated[OptionalFiles, EARLIER],
    station_alfs: Annotated[OptionalRows, EARLIER],
    summaries: Summaries,
    year: ChargingYear,
    alf_maximum: str,
) -> tuple[Projection, Findings]:
    """The output of ALF years that the store's metering has not reached.

    A year that a Final has already used is never projected: data that it lacks is a gap. A station with too little data
    of its own keeps its latest known ALF, if it has one.
    """
    last_read, output, findings = max(metered.last_day(), fpn.last_day()), None, []
    to_come = [past for past in year.alf_years if past > latest_final_year().alf_years[-1]]
    if to_come and (metered or fpn):
        read = [ChargingYear.of(last_read) + -back for back in range(ALF_YEARS, -1, -1)]
        recent = rules.recent_load_factors(output_of(units, tec, metered, fpn, read, summaries, alf_maximum))
        output = rules.projected(yearly_output, recent, to_come, last_read)
        findings = _of_projected(output.filter("projected", pl.col("bmu_id").is_null()))
    own = (yearly_output if output is None else output).filter(pl.col("bmu_id").is_null())
    measured = own.filter(pl.sum("full_year").over("station_id") >= YEARS_AVERAGED)
    known = station_alfs.sort("charging_year").unique("station_id", keep="last").join(measured, "station_id", "anti")
    source = pl.format("carried forward from {}", "charging_year")
    return Projection(output, as_forecast(known, source, pl.col("charging_year"))), findings


def _of_projected(years: Rows) -> Findings:
    by_station = years.sort("station_id", "data_year").group_by(
        "station_id", "recent", "recent_years", maintain_order=True
    )
    findings = [
        PROJECTED(f"Its output in {listing(later)} is taken at its load factor of {factor:.1%} in {recent}.", station)
        for station, factor, recent, later in by_station.agg("data_year").iter_rows()
    ]
    rule = "ALF years to come are at the mean load factor of the latest three full years."
    return findings + assumed("alf", rule) * bool(findings)


@step
def alf_output(yearly_output: Rows, projected_output: Rows | None) -> Rows:
    """What ALFs are worked out from: each year as measured, or else as projected."""
    return yearly_output.with_columns(projected=False) if projected_output is None else projected_output


@step
def known_alfs(station_alfs: OptionalRows, carried_alfs: Rows | None, existing_units: Rows) -> Rows:
    """The year's `station_alfs`, and those that are carried from an earlier year."""
    if carried_alfs is None:
        return station_alfs
    return pl.concat(
        [station_alfs, carried_alfs.join(existing_units, "station_id", "semi").join(station_alfs, "station_id", "anti")]
    )
