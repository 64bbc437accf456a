"""The demand that tariffs are set on: the year's table, or else demand measured in this year or an earlier one."""

from collections.abc import Iterator
from typing import Annotated

from tnuos.engine.declaring import EARLIER, OptionalFiles, step
from tnuos.engine.summaries import Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.origin import WORKED_OUT, Origin
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.steps.demand.triads import demand_in_winter
from tnuos.steps.demand.volumes import summarised
from tnuos.transforms.demand import triads as triad_rules
from tnuos.transforms.demand import volumes as rules
from tnuos.transforms.demand.sites import on_transmission
from tnuos.transforms.demand.supplies import party_spans
from tnuos.transforms.editions import origin_of

MEASURED = Code(
    "bases_measured",
    "demand",
    "With no demand_bases for the year, the store's own demand stands in for Great Britain's.",
    "Ingest the year's demand_bases, or NESO's workbook.",
    ESTIMATED,
    ("energy", "revenue"),
)


@step
def measured_bases(
    bases_wanted: bool,
    demand_zones: Rows,
    demand_volumes: OptionalRows,
    flagged_sites: Rows,
    meters: OptionalRows,
    demand_slots: Rows,
    stations_in_year: OptionalRows,
    triads: OptionalRows,
    gsp_demand: Annotated[OptionalFiles, EARLIER],
    published_triads: Annotated[OptionalRows, EARLIER],
    system_demand: Annotated[OptionalFiles, EARLIER],
    gsp_group_take: Annotated[OptionalFiles, EARLIER],
    summaries: Summaries,
    year: ChargingYear,
    evening: str,
) -> tuple[Rows | None, Findings]:
    def earlier_years() -> Iterator[tuple[ChargingYear, Rows]]:
        for past in sorted(set(map(ChargingYear.of, gsp_demand.months)), reverse=True):
            winter = demand_in_winter(system_demand, gsp_group_take, past)
            measured = None if winter is None else triad_rules.measured_triads(winter, past)
            used = triad_rules.triads_for_charges(published_triads.filter(charging_year=str(past)), measured, past)
            if used is not None:
                files = gsp_demand.between(past.first_day, past.last_day)
                spans = party_spans(files.spans(), demand_slots, meters, flagged_sites)
                summary = summarised(files, used, summaries, demand_slots)
                volumes, _ = rules.party_volumes(summary, spans, past, evening, triads_known=True)
                yield past, volumes

    own = demand_volumes.clear() if triads.is_empty() else demand_volumes
    found = rules.volumes_for_bases(own, year, earlier_years())
    if found is None:
        return None, []
    volumes, basis = found
    warning = MEASURED(
        f"With no demand_bases for {year}, the bases are {basis}: {volumes['triad_mw'].sum():,.0f} MW at Triad. "
        "The residual is right only if that is all of Great Britain's demand."
    )
    return rules.demand_bases(volumes, demand_zones, on_transmission(flagged_sites, stations_in_year), basis), [
        warning,
        origin_of("demand_bases", Origin(WORKED_OUT), "energy", "revenue"),
    ]
