"""Stations' imports in the Triads."""

from datetime import date
from typing import Annotated

import polars as pl

from tnuos.engine.declaring import WINTER, OptionalFiles, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.tables import PERIOD, OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE
from tnuos.store.reads import Files
from tnuos.transforms.generation import imports as rules

NO_ZONE = Code(
    "no_demand_zone",
    "demand",
    "The station imports in the Triads, has a station demand unit, or is a small embedded one that exports in them. "
    "It has no demand zone to price that in.",
    "Give its demand_zone in stations.",
    INCOMPLETE,
    ("locational",),
)
UNKNOWN = Code(
    "station_import_unknown",
    "demand",
    "The station's import in the Triads is not known, for want of the Triads or of its metering in them.",
    "Ingest published_triads, and the station's metering on those days.",
    INCOMPLETE,
    ("triads",),
)
UNREAD = Code(
    "station_import_gap",
    "demand",
    "A unit of the station has no reading in a Triad. It counts as 0.",
    "Ingest its metering on the Triad days.",
    ESTIMATED,
    ("triad_readings",),
)
UNCHECKED = Code(
    "station_imports_unchecked",
    "demand",
    "Stations' imports in the Triads are not looked for until the Triads, and their metering in them, are known.",
    kind=NOTE,
)


def _reduce(metered: Files, day: date, period: int) -> dict[str, Rows]:
    return {"at_triad": rules.readings_at(metered.blocks(["metered_mwh"])[0], day, period)}


def imports_at_triads(
    stations: Rows,
    units: Rows,
    tec: Rows,
    metered: Files,
    triads: Rows,
    spans: Rows,
    summaries: Summaries,
    year: ChargingYear,
) -> Rows:
    """A station or a unit that has `spans` in gsp_demand is counted on those instead."""
    wanted = {
        f"triad {year} {place}": Reduction(_reduce, [metered.between(day, day), day, period])
        for place, (day, period) in enumerate(triads.select(PERIOD).rows())
        if metered.between(day, day) and units.height
    }
    readings = summaries.of(wanted).get("at_triad", rules.NO_READINGS)
    read = pl.concat([spans["party_id"], spans["meter_id"]]).unique().str.to_uppercase().implode()
    counted = pl.col("bmu_id").str.to_uppercase().is_in(read)
    imports = rules.station_imports(stations, units.filter(~counted), tec, readings, triads, year)
    wholly = units.filter(counted.all().over("station_id"))
    return imports.filter(~pl.col("station_id").str.to_uppercase().is_in(read)).join(wholly, "station_id", "anti")


@step
def station_imports(
    stations: OptionalRows,
    units: OptionalRows,
    tec: OptionalRows,
    metered: Annotated[OptionalFiles, WINTER],
    triads: OptionalRows,
    demand_spans: Rows,
    summaries: Summaries,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if stations.is_empty() and units.is_empty():
        return None, []
    imports = imports_at_triads(stations, units, tec, metered, triads, demand_spans, summaries, year)
    known = pl.col("triad_mw").is_not_null()
    findings = [
        *NO_ZONE.each(imports.filter(pl.col("demand_zone").is_null())["station_id"]),
        *UNKNOWN.each(imports.filter(~known)["station_id"]),
        *UNREAD.each(imports.filter(known, pl.col("unread") > 0)["station_id"]),
    ]
    if imports.height:
        findings += assumed(
            "demand",
            "A station's Triad import is the net of all its units, and 0 when it exports.",
            "A station on the transmission system is not paid the embedded export tariff.",
        )
    if (metered and triads.is_empty()) or (not metered and stations.drop_nulls(["compiled", "demand_zone"]).height):
        findings.append(UNCHECKED())
    return imports, findings
