"""Each bill's range, and each finding's pounds at stake."""

from collections.abc import Set
from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Findings
from tnuos.schemas.origin import Parameter
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.transforms.demand.bands import measured_consumption
from tnuos.transforms.generation.adjustment import Adjusted, BaselineTotals, Charged
from tnuos.transforms.generation.fleet import Fleet
from tnuos.transforms.generation.wider import WiderRule, whole_station
from tnuos.transforms.measures import KW_PER_MW
from tnuos.transforms.ranges import parties, pricing, stations
from tnuos.transforms.ranges.pricing import Priced


class OfStations(NamedTuple):
    station_terms: Rows | None
    station_doubts: Rows | None


@step
def doubts_of_stations(
    fleet: Fleet,
    charged_stations: Charged,
    generation_rule: WiderRule,
    adjusted: Adjusted,
    local_tariffs: Rows,
    units: Rows,
    baseline_totals: BaselineTotals | None,
    modified: Set[str],
    run_findings: Findings,
) -> OfStations:
    """How far each doubt could move the terms of stations' bills.

    Bounds on output say nothing of an ALF that a user's rule has set.
    """
    cited = set(map(pricing.doubt_of, run_findings))
    if not any(cited):
        return OfStations(None, None)
    terms, doubts = stations.wider_doubts(charged_stations.fleet, generation_rule, adjusted.settled, units)
    if "alfs" in modified:
        doubts = doubts.filter(~pl.col("doubt").is_in([pricing.ALF, pricing.RECORD]))
    local_terms, local_doubts = stations.local_doubts(fleet, local_tariffs)
    every = [doubts, local_doubts]
    if pricing.OTHERS in cited and adjusted.moved_by:
        moved = pl.DataFrame({"station_id": sorted(adjusted.moved_by)})
        sides = [stations.doubt_gbp(terms, doubts, adjusted.settled, run_findings, moved)]
        before = baseline_totals.fleet if baseline_totals else charged_stations.fleet
        if before is not None:
            findings = baseline_totals.findings if baseline_totals else run_findings
            assumed = stations.wider_doubts(before.paying().only(moved), whole_station, adjusted.assumed, units)
            sides.append(stations.doubt_gbp(*assumed, adjusted.assumed, findings, moved))
        gbp, hard = pl.concat(sides).select(pl.sum("gbp"), pl.col("hard").all()).row(0)
        size = pl.lit(gbp / (adjusted.settled.national.generation_base_mw * KW_PER_MW))
        every.append(pricing.doubt(terms, pricing.OTHERS, hard=hard, rate_down=-size, rate_up=size))
    return OfStations(pl.concat([terms, local_terms]), pl.concat(every))


class OfParties(NamedTuple):
    party_terms: Rows | None
    party_doubts: Rows | None


@step
def doubts_of_parties(
    demand_lines: Rows,
    demand_charge_lines: OptionalRows,
    paid_for_export: OptionalRows,
    residual_charges: OptionalRows,
    demand_estimates: OptionalRows,
    whole_year_volumes: Rows,
    flagged_sites: Rows,
    units: OptionalRows,
    banded_sites: Rows,
    band_thresholds: OptionalRows,
    residual_tariffs: OptionalRows,
    demand_zones: OptionalRows,
    agic: Parameter | None,
    modified: Set[str],
    run_findings: Findings,
    year: ChargingYear,
) -> OfParties:
    """How far each doubt could move the terms of parties' bills.

    NESO's past errors are those of today's demand tariffs, and say nothing of a modification's.
    """
    if demand_lines.is_empty() or not any(map(pricing.doubt_of, run_findings)):
        return OfParties(None, None)
    terms = parties.terms_of(demand_charge_lines, paid_for_export, residual_charges)
    unknown, sizes = (
        parties.unknown_readings(run_findings, demand_estimates),
        parties.capacities(flagged_sites, units, year),
    )
    banded = banded_sites.join(measured_consumption(whole_year_volumes), "party_id")
    bands = band_thresholds.join(residual_tariffs, "band")
    of_todays = terms.filter(element="residual") if "demand_rule" in modified else terms
    doubts = [
        parties.volume_doubts(terms, unknown, demand_estimates, sizes, year),
        parties.band_doubts(terms, unknown, sizes, banded, bands),
        parties.tariff_doubts(of_todays, demand_zones, agic.value if agic else 0.0),
    ]
    return OfParties(pricing.only_terms(terms), pl.concat(doubts))


@step(workings={"bill_doubts": "Doubts follow from findings, and cannot be changed."})
def priced_doubts(
    generation_lines: OptionalRows,
    demand_lines: Rows,
    run_findings: Findings,
    station_terms: OptionalRows,
    station_doubts: OptionalRows,
    party_terms: OptionalRows,
    party_doubts: OptionalRows,
) -> Priced:
    lines, terms = pl.concat([demand_lines, generation_lines]), pl.concat([station_terms, party_terms])
    return pricing.priced(lines, run_findings, terms, pl.concat([station_doubts, party_doubts]))


@step(stored_as="bills", workings={"bill_ranges": "Change bills instead."})
def bill_ranges(bills: Rows, line_moves: Rows) -> Rows:
    return pricing.with_ranges(bills, line_moves)
