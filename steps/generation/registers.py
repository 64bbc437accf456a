"""The stations and units of the charging year, and the checks that their registers agree."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import OptionalFiles, step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import GENERATION_ELEMENTS, Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation.adjustment import BaselineTotals

_UNBILLABLE = INCOMPLETE, GENERATION_ELEMENTS
NO_TEC = Code(
    "no_tec",
    "generation",
    "The station has no TEC in the year, but generates in it or has no row in tec at all.",
    "Add its TEC for the year to tec; give 0 MW for a station that needs none.",
    *_UNBILLABLE,
)
NO_UNITS = Code(
    "no_units",
    "generation",
    "The station has TEC in the year, but no generating unit then.",
    "Add its rows to units, or check their dates.",
    *_UNBILLABLE,
)
NO_STATION = Code("no_station", "generation", "The station has no zone.", "Add its row to stations.", *_UNBILLABLE)


class Registers(NamedTuple):
    stations_in_year: Rows  # Those that can be charged, with their highest tec_mw, technology and any exemption.
    units_in_year: Rows
    idle_units: Rows | None  # Those whose station has no TEC in the year, if there are any.


@step
def tec_in_year(tec: OptionalRows, year: ChargingYear) -> Rows:
    return capacity.tec_in_year(tec, year)


@step
def existing_units(units: OptionalRows, year: ChargingYear) -> Rows:
    return capacity.units_in_year(units, year)


@step
def registers(
    stations: OptionalRows,
    units: OptionalRows,
    tec: OptionalRows,
    tec_in_year: Rows,
    existing_units: Rows,
    year: ChargingYear,
) -> Registers:
    if not (stations.height or units.height or tec.height):
        raise MissingInputError(*(f"{name} for {year}" for name in ("stations", "units", "tec")))
    in_year = capacity.stations_in_year(stations, existing_units, tec, year)
    idle = existing_units.join(tec_in_year, on="station_id", how="anti")
    own = existing_units.join(in_year, on="station_id", how="semi", maintain_order="left")
    return Registers(in_year, own, idle if idle.height else None)


@step
def exporting_without_tec(
    idle_units: Rows,
    units: Rows,
    stations: OptionalRows,
    metered: OptionalFiles,
    baseline_totals: BaselineTotals | None,
    year: ChargingYear,
) -> Rows:
    """The stations that generate in the year and hold no TEC.

    A station that a scenario closes still has its metering, which then means nothing.
    """
    idle = idle_units.filter(~pl.col("station_id").is_in(list(baseline_totals.stations if baseline_totals else ())))
    return capacity.exporting_stations(idle, units, stations, metered.spans(), year)


@step
def liable_stations(
    stations: OptionalRows,
    units: OptionalRows,
    tec: OptionalRows,
    tec_in_year: Rows,
    existing_units: Rows,
    exporting_without_tec: OptionalRows,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    """Every station_id that is due a bill, and whether it has_short_term capacity."""
    unlisted = capacity.unlisted_stations(stations, units, existing_units, tec)
    lapsed = exporting_without_tec.join(unlisted, "station_id", how="anti")
    liable = pl.concat([tec_in_year.select("station_id"), unlisted, lapsed]).unique()
    short_term = capacity.tec_in_year(tec.filter(~capacity.FIRM), year)["station_id"]
    return liable.with_columns(has_short_term=pl.col("station_id").is_in(short_term.implode())), [
        *NO_TEC.each(unlisted["station_id"], "It has no row in tec."),
        *NO_TEC.each(lapsed["station_id"], f"It generates in {year} with no TEC."),
        *NO_UNITS.each(tec_in_year.join(existing_units, on="station_id", how="anti")["station_id"]),
        *NO_STATION.each(liable.join(stations, on="station_id", how="anti")["station_id"]),
    ]
