"""Stations' imports in the Triads."""

from datetime import date
from typing import Annotated

import polars as pl

from tnuos.engine.declaring import EARLIER, WINTER, OptionalFiles, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import NOTE, Code, Findings, assumed
from tnuos.schemas.tables import PERIOD, OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, INCOMPLETE, PROVISIONAL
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
EARLIER_TRIADS = Code(
    "station_import_estimated",
    "estimate",
    "The year's Triads are not known, so the station's import or export in those of an earlier winter stands in.",
    "Ingest published_triads and the station's metering when they come, or give it a row of demand_forecasts.",
    ESTIMATED,
    ("triads",),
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
    """What each station imported in the Triads.

    A station or a unit that has `spans` in gsp_demand is counted on those instead.
    """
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
def triads_awaited(triads: OptionalRows, stations: Rows) -> bool | None:
    """Earlier winters are read only for a year with no Triads, and a station that is expected to import."""
    expected = stations.filter(pl.col("demand_zone").is_not_null(), pl.col("compiled").is_null())
    return (triads.is_empty() and expected.height > 0) or None


@step
def earlier_imports(
    triads_awaited: bool,
    stations: Rows,
    units: Rows,
    tec: OptionalRows,
    metered: Annotated[Files, EARLIER],
    published_triads: Annotated[Rows, EARLIER],
    demand_spans: Rows,
    summaries: Summaries,
) -> Rows | None:
    """Each station's `station_imports` of the latest winter in which it was read, which is its `from_year`."""
    unsure = published_triads.with_columns(status=pl.lit(PROVISIONAL))  # So that one with no import is listed too.
    found = [
        imports_at_triads(stations, units, tec, metered, triads, demand_spans, summaries, ChargingYear.parse(past))
        .drop_nulls("triad_mw")
        .with_columns(from_year=pl.lit(past))
        for (past,), triads in unsure.sort("charging_year").group_by("charging_year", maintain_order=True)
        if metered.between(*ChargingYear.parse(past).winter)
    ]
    return pl.concat(found).unique("station_id", keep="last").sort("station_id") if found else None


@step
def station_imports(
    stations: OptionalRows,
    units: OptionalRows,
    tec: OptionalRows,
    metered: Annotated[OptionalFiles, WINTER],
    triads: OptionalRows,
    demand_spans: Rows,
    latest_forecasts: Rows,
    earlier_imports: OptionalRows,
    summaries: Summaries,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if stations.is_empty() and units.is_empty():
        return None, []
    imports = imports_at_triads(stations, units, tec, metered, triads, demand_spans, summaries, year)
    known = pl.col("triad_mw").is_not_null()
    imports = imports.filter(known | ~pl.col("station_id").is_in(latest_forecasts["party_id"].implode()))
    earlier = earlier_imports.join(imports.filter(~known), "station_id", "semi")
    imports = imports.update(earlier.select("station_id", "triad_mw", "triad_export_mw", "unread"), on="station_id")
    said = pl.format(f"The Triads of {year} are not known, so its flow in those of {{}} stands in.", "from_year")
    findings = [
        *EARLIER_TRIADS.by_payer(earlier, "station_id", said),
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
