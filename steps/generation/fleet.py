"""The stations that are liable to pay, with everything that their charges turn on."""

from dataclasses import replace
from datetime import date
from typing import Annotated

import polars as pl

from tnuos.engine.declaring import FROM_WINTER, OptionalFiles, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear, month_end
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.steps.generation.alfs import screened_output
from tnuos.store.reads import Files
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation import fleet as rules
from tnuos.transforms.generation import winter as winter_rules
from tnuos.transforms.generation.fleet import Fleet
from tnuos.transforms.generation.winter import Winter
from tnuos.transforms.kernels.output_summary import NO_PEAKS, peak_summary
from tnuos.transforms.plausibility import unit_ceilings

ZONE_UNPRICED = Code(
    "zone_tariff_unknown",
    "generation",
    "The station's zone has no wider tariff in the year.",
    "Ingest the zone's row of generation_locational.",
    INCOMPLETE,
    ("wider", "short_term"),
)


def _reduce(metered: Files, stretches: Rows, ceilings: Rows, month: date) -> dict[str, Rows]:
    blocks, profiles = screened_output(metered, ceilings)
    return {"peaks": peak_summary(blocks, stretches, month, month_end(month)), "profile": pl.concat(profiles)}


@step
def winter(
    units_in_year: Rows,
    units: OptionalRows,
    tec: OptionalRows,
    metered: Annotated[OptionalFiles, FROM_WINTER],
    triads_published: bool | None,
    summaries: Summaries,
    year: ChargingYear,
) -> Winter:
    held = capacity.tec_held(tec.filter(capacity.FIRM), *year.winter).join(units_in_year, on="station_id", how="semi")
    stretches = capacity.unit_stretches(units, held, *year.winter)
    ceilings = unit_ceilings(units, stretches)
    wanted = {
        f"peaks {month}": Reduction(_reduce, [metered.between(month, month_end(month)), stretches, ceilings, month])
        for month in metered.between(*year.winter).months
        if stretches.height
    }
    found = summaries.of(wanted)
    peaks = winter_rules.winter(
        found.get("peaks", NO_PEAKS),
        stretches,
        units_in_year,
        year,
        metered_to_end=metered.last_day() >= year.winter[1],
        triads_published=bool(triads_published),
    )
    return replace(peaks, profile=found.get("profile"))


@step
def fleet(
    stations_in_year: Rows,
    units_in_year: Rows,
    alfs: OptionalRows,
    alf_output: Rows,
    winter: Winter,
    generation_zones: OptionalRows,
    generic_alfs_used: OptionalRows,
) -> tuple[Fleet, Findings]:
    stations = rules.fleet_stations(stations_in_year, alfs, generation_zones, winter)
    unpriced = stations.clear() if generation_zones.is_empty() else stations.filter(pl.col("peak_gbp_per_kw").is_null())
    findings = ZONE_UNPRICED.by_payer(unpriced, "station_id", pl.format("Zone {} has no tariff.", "generation_zone"))
    return Fleet(stations, units_in_year, alf_output, generic_alfs_used, winter), findings
