"""The years of `gsp_demand` that bases are measured from. Tariffs are set ahead, so earlier years come first."""

from dataclasses import dataclass
from typing import Annotated

from tnuos.engine.declaring import TO_YEAR_END, OptionalFiles, step
from tnuos.engine.summaries import Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, PROVISIONAL
from tnuos.steps.demand.triads import demand_in_winter
from tnuos.steps.demand.volumes import summarised
from tnuos.steps.generation.imports import imports_at_triads
from tnuos.transforms.demand import bases as rules
from tnuos.transforms.demand import triads as triad_rules
from tnuos.transforms.demand.supplies import party_spans, supplies
from tnuos.transforms.demand.volumes import party_volumes, with_parties
from tnuos.transforms.measures import FULL_SHARE

PASSED_OVER = Code(
    "base_year_passed_over",
    "demand",
    "A year of gsp_demand is not used for the demand bases, because it lacks its Triads or part of its readings.",
    "Ingest the rest of that year, or its published_triads.",
    PROVISIONAL,
    ("energy", "revenue"),
)
TOO_FEW = Code(
    "base_years_too_few",
    "demand",
    "The store has fewer whole years of gsp_demand than base_years asks for.",
    "Ingest the earlier years, or lower base_years.",
    ESTIMATED,
    ("energy", "revenue"),
)


@dataclass(frozen=True)
class BaseYear:
    year: ChargingYear
    triads: Rows
    volumes: Rows  # Each party's series, with its gaps filled.
    due: Rows
    gaps: Rows
    zeros: Rows  # Each month or Triad in which a zone has readings of NHH demand, and all are 0.
    profile: Rows
    station_imports: Rows
    going_on: Rows  # The series that are read to the end of the year, and have no date that ends them there.


@dataclass(frozen=True)
class BaseYears:
    used: list[BaseYear]  # The latest first.
    before: BaseYear | None  # The year before the earliest of those, if it is whole.


@step
def demand_base_years(
    bases_wanted: bool,
    demand_zones: Rows,
    gsp_demand: Annotated[OptionalFiles, TO_YEAR_END],
    published_triads: Annotated[OptionalRows, TO_YEAR_END],
    system_demand: Annotated[OptionalFiles, TO_YEAR_END],
    gsp_group_take: Annotated[OptionalFiles, TO_YEAR_END],
    metered: Annotated[OptionalFiles, TO_YEAR_END],
    stations: OptionalRows,
    units: OptionalRows,
    tec: OptionalRows,
    meters: OptionalRows,
    flagged_sites: Rows,
    demand_slots: Rows,
    base_years: float | None,
    summaries: Summaries,
    year: ChargingYear,
    evening: str,
) -> tuple[BaseYears | None, Findings]:
    """The latest whole years before this one; or else this one if it is whole; or else the one that is most read."""
    years = sorted(set(map(ChargingYear.of, gsp_demand.months)), key=lambda past: (past < year, past), reverse=True)
    files = {past: gsp_demand.between(past.first_day, past.last_day) for past in years}
    spans = {past: party_spans(files[past].spans(), demand_slots, meters, flagged_sites) for past in years}
    broadest = max(map(rules.breadth, spans.values()), default=0)
    narrow = {past for past in years if rules.breadth(spans[past]) < rules.LEAST_BREADTH * broadest}
    shares = {past: 0.0 if past in narrow else rules.share_read(spans[past], past) for past in years}
    triads: dict[ChargingYear, Rows | None] = {}

    def triads_of(past: ChargingYear) -> Rows | None:
        if past not in triads:
            published = published_triads.filter(charging_year=str(past))
            winter = None if published.height else demand_in_winter(system_demand, gsp_group_take, past)
            measured = None if winter is None else triad_rules.measured_triads(winter, past)
            triads[past] = triad_rules.triads_for_charges(published, measured, past)
        return triads[past]

    def is_whole(past: ChargingYear) -> bool:
        return shares.get(past, 0) >= FULL_SHARE and triads_of(past) is not None

    def measured(past: ChargingYear) -> BaseYear:
        at = triads_of(past)
        assert at is not None
        summary = summarised(files[past], at, summaries, demand_slots)
        volumes, _ = party_volumes(summary, spans[past], past, evening, triads_known=True)
        due = rules.due_periods(supplies(spans[past], meters, flagged_sites, past), at, past, evening)
        gaps = rules.gaps(spans[past], due, at, past, evening)
        imports = imports_at_triads(stations, units, tec, metered, at, spans[past], summaries, past)
        going_on = rules.read_at_start(supplies(spans[past], meters, flagged_sites, past + 1), past + 1)
        filled, profile = rules.with_gaps_filled(volumes, due, gaps), with_parties(summary["profile"], spans[past])
        return BaseYear(past, at, filled, due, gaps, rules.nhh_at_zero(summary), profile, imports, going_on)

    wanted, used = int(base_years or 1), list[ChargingYear]()
    for past in years:
        if len(used) < wanted and (past < year or not used) and is_whole(past):
            used.append(past)
    in_part = (past for past in years if shares[past] and triads_of(past) is not None)
    if not (used := used or sorted(in_part, key=lambda past: -shares[past])[:1]):
        return None, []
    ahead = years[: years.index(used[-1])] if len(used) == wanted else [past for past in years if past < year]
    lacks = {past: _lack(spans[past], past, narrow=past in narrow) for past in ahead if past not in used}
    findings = [
        PASSED_OVER(f"gsp_demand for {past} is not used for the bases, because {why}.") for past, why in lacks.items()
    ]
    if len(used) < wanted:
        findings.append(TOO_FEW(f"base_years is {wanted}, but the bases are from {listing(used)} alone."))
    before = used[-1] + -1
    return BaseYears(list(map(measured, used)), measured(before) if is_whole(before) else None), findings


def _lack(spans: Rows, year: ChargingYear, *, narrow: bool) -> str:
    if narrow:
        return "it lacks most of the zones or classes of demand that another year has"
    if rules.share_read(spans, year) >= FULL_SHARE:
        return "its Triads are not known"
    unread = rules.unread_zones(spans, year).group_by("first_day", "last_day", maintain_order=True).agg("demand_zone")
    return listing(
        (f"zone {listing(zones)} has no readings from {first} to {last}" for first, last, zones in unread.iter_rows()),
        most=3,
    )
