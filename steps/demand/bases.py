"""Demand bases for a year with no table of them: measured from the store's demand, and checked series by series."""

from itertools import pairwise
from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.origin import WORKED_OUT, Origin, Parameters
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED, PROVISIONAL
from tnuos.steps.checks.readings import doubtful_demand
from tnuos.steps.demand.base_years import BaseYear, BaseYears
from tnuos.transforms.demand import bases as rules
from tnuos.transforms.demand.sites import SERIES, on_transmission
from tnuos.transforms.demand.volumes import demand_zone
from tnuos.transforms.editions import origin_of, resting_on_parameters
from tnuos.transforms.identities import Check

_BASES = ("energy", "revenue")
STANDS_IN = Code(
    "bases_measured",
    "demand",
    "With no demand_bases for the year, the store's own demand stands in for Great Britain's.",
    "Ingest the year's demand_bases, or NESO's workbook. If the store's demand is national, give --set national=yes.",
    ESTIMATED,
    _BASES,
)
NATIONAL = Code("bases_national", "demand", "The demand bases are measured from national demand.", kind=NOTE)
GAP = Code(
    "base_gap",
    "demand",
    "A series lacks readings in a year that the demand bases are measured from.",
    "Ingest those readings. If a party came or left in that year, give its connected_from or connected_to in meters.",
    ESTIMATED,
    _BASES,
)
CHANGED = Code(
    "base_unlike_year_before",
    "demand",
    "A zone's measured demand is over 20% from the year before's, or a series of the year before is absent.",
    "Check that the year has every party, in MWh. If it is right, give the bases in demand_bases.",
    ESTIMATED,
    _BASES,
)
DOUBTFUL = Code(
    "base_reading_unlikely",
    "demand",
    "A year that the demand bases are measured from has readings that are impossible or unlikely.",
    "Check them, and ingest the right ones with --replace.",
    ESTIMATED,
    _BASES,
)
IMPORT_UNKNOWN = Code(
    "base_station_import_unknown",
    "demand",
    "A station's import in a base year's Triads is not known, or has no demand zone. The bases count it as 0.",
    "Ingest its metering on that year's Triad days, and give its demand_zone in stations.",
    ESTIMATED,
    ("revenue",),
)
INDICATIVE = Code(
    "base_triads_indicative",
    "demand",
    "The Triads of a year that the bases are measured from are indicative.",
    "Ingest that year's published_triads.",
    PROVISIONAL,
    _BASES,
)
_MOST_NAMED = 3


class Measured(NamedTuple):
    measured_bases: Rows
    measured_bases_check: Check


@step
def measured_bases(
    demand_base_years: BaseYears,
    demand_zones: Rows,
    flagged_sites: Rows,
    stations_in_year: OptionalRows,
    year_parameters: Parameters,
    national: str,
    year: ChargingYear,
) -> tuple[Measured, Findings]:
    used, before = demand_base_years.used, demand_base_years.before
    in_order = [*used, *([before] if before else [])]
    transmission = on_transmission(flagged_sites, stations_in_year, year)
    by_year = {
        base.year: rules.zone_bases(base.volumes, base.station_imports, demand_zones, transmission) for base in in_order
    }
    bases, basis = rules.mean_bases(by_year[base.year] for base in used), _basis(used, year)
    said = f"With no demand_bases for {year}, the bases are {basis}: {rules.triad_demand_mw(bases):,.0f} MW at Triad."
    is_national = national == "yes" or (national == "auto" and rules.looks_national(bases))
    findings = [
        NATIONAL(said)
        if is_national
        else STANDS_IN(f"{said} The residual is right only if that is all of Great Britain's demand."),
        origin_of("demand_bases", Origin(WORKED_OUT), *_BASES),
        *resting_on_parameters(year_parameters, ["base_years"]),
    ]
    faults, due, missing = [], 0, 0
    for base in used:
        absent, short = rules.absent_classes(base.volumes, demand_zones), rules.shortfalls(base.due, base.gaps)
        gaps, absences = _gaps_in_words(base), _absences_in_words(absent, base.year) | _zeros_in_words(base)
        findings += [GAP(text).in_zones([series[1]]) for series, text in gaps.items()]
        findings += [GAP(text).in_zones(zones) for text, zones in absences.items()]
        findings += _of_triads_and_stations(base) + _of_readings(base, flagged_sites)
        faults += [*absences, *(gaps[series] for series in sorted(short[SERIES].rows()))]
        due += int(base.due["periods"].sum()) + absent.height * base.year.periods
        missing += int(base.gaps["periods"].sum()) + absent.height * base.year.periods
    for later, earlier in pairwise(in_order):
        findings += _against_year_before(later, earlier, by_year)
    why = listing((fault.removesuffix(".") for fault in faults), most=_MOST_NAMED, between="; ")
    return Measured(bases.with_columns(basis=pl.lit(basis)), Check(due, due - missing, not faults, why)), findings


def _basis(used: list[BaseYear], year: ChargingYear) -> str:
    if len(used) > 1:
        return f"forecast from the mean of gsp_demand for {listing(base.year for base in reversed(used))}"
    return f"{'measured' if used[0].year == year else 'forecast'} from gsp_demand for {used[0].year}"


def _named(party: str, zone: int, demand_class: str, final: bool) -> str:
    return f"{party}'s {'' if final else 'Non-Final '}{demand_class.upper()} demand in zone {zone}"


def _gaps_in_words(base: BaseYear) -> dict[tuple[str, int, str, bool], str]:
    """A sentence for each series, which names its longest gaps and every Triad that it lacks."""
    said = {}
    for _, gaps in base.gaps.sort(SERIES).group_by(SERIES, maintain_order=True):
        longest = gaps.sort("periods", descending=True, maintain_order=True)["first_day", "last_day"].rows()
        when = listing(
            (f"on {first}" if first == last else f"from {first} to {last}" for first, last in longest), most=_MOST_NAMED
        )
        triads = listing(day for days in gaps["triad_days"] for day in days)
        filled = "its own mean stands in" if gaps["filled"].all() else "at an end of the year that counts as 0"
        series = gaps[SERIES].row(0)
        said[series] = (
            f"{_named(*series)} lacks {gaps['periods'].sum():,} periods of {base.year}, {when}"
            f"{f', with the Triad of {triads}' if triads else ''} ({filled})."
        )
    return said


def _absences_in_words(absent: Rows, year: ChargingYear) -> dict[str, list[int]]:
    by_class = absent.group_by("demand_class", maintain_order=True).agg("demand_zone")
    whole_year = f"from {year.first_day} to {year.last_day}"
    return {
        f"gsp_demand has no {kind.upper()} demand in zone {listing(zones, most=14)} {whole_year}.": zones
        for kind, zones in by_class.iter_rows()
    }


def _zeros_in_words(base: BaseYear) -> dict[str, list[int]]:
    by_zone = base.zeros.group_by("demand_zone", maintain_order=True).agg("when")
    return {f"All NHH demand in zone {zone} reads 0 {listing(when)}.": [zone] for zone, when in by_zone.iter_rows()}


def _of_readings(base: BaseYear, sites: Rows) -> Findings:
    failing = (rows.select(demand_zone(), "said") for _, rows in doubtful_demand(base.profile, sites))
    return [
        DOUBTFUL(f"In {base.year}, {said}").in_zones([zone]) for zone, said in pl.concat(failing).sort(pl.all()).rows()
    ]


def _of_triads_and_stations(base: BaseYear) -> Findings:
    findings = []
    if PROVISIONAL in base.triads["status"]:
        findings.append(INDICATIVE(f"The Triads of {base.year} are indicative: {base.triads['reason'][0]}."))
    unsure = pl.col("triad_mw").is_null() | pl.col("demand_zone").is_null() | (pl.col("unread") > 0)
    if stations := listing(base.station_imports.filter(unsure)["station_id"].sort()):
        findings.append(IMPORT_UNKNOWN(f"{stations}: import in the Triads of {base.year} is not wholly in the bases."))
    return findings


def _against_year_before(later: BaseYear, earlier: BaseYear, bases: dict[ChargingYear, Rows]) -> Findings:
    """A series whose dates end with the earlier year is not expected in the later one."""
    gone = earlier.going_on.join(later.volumes, on=SERIES, how="anti").sort(SERIES)
    whole_year = f"from {later.year.first_day} to {later.year.last_day}"
    return [
        *(
            CHANGED(f"{_named(*series)} has readings in {earlier.year}, and none {whole_year}.").in_zones([series[1]])
            for series in gone.iter_rows()
        ),
        *(
            CHANGED(
                f"Zone {zone}'s {measure} is {now:,.0f} in {later.year}, against {then:,.0f} in {earlier.year}."
            ).in_zones([zone])
            for zone, measure, now, then in rules.large_changes(bases[later.year], bases[earlier.year])
        ),
    ]
