"""What each series of half-hourly demand lacks."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.series import date_of
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import ESTIMATED, PROVISIONAL
from tnuos.store.coverage import missing_periods
from tnuos.transforms.demand import gaps as rules
from tnuos.transforms.demand.supplies import covered

# What a series' energy bears on. HH demand pays on energy only under CMP440.
ENERGY_GROUNDS = {"hh": ("profiles", "consumption"), "nhh": ("energy", "consumption")}
GAP = Code(
    "demand_gap",
    "demand",
    "A series of the party's demand has gaps while it is connected. They count as 0.",
    "Ingest the missing readings. If the site was not connected then, give its dates in the table sites.",
    ESTIMATED,
    ("energy", "consumption"),
)
TO_COME = Code(
    "demand_to_come",
    "demand",
    "The store's demand stops before the year does, with too little to estimate from. Volumes are only those so far.",
    "Ingest the rest of the year as it comes.",
    PROVISIONAL,
    ("energy", "consumption", "triad_readings"),
)
TRIAD_UNREAD = Code(
    "triad_reading_missing",
    "demand",
    "The party has no reading in a Triad. It counts as 0.",
    "Ingest the readings of the Triad days.",
    ESTIMATED,
    ("triad_readings",),
)


def demand_gaps(
    spans: Rows, supplies: Rows, estimated: Rows, sites: Rows, triads: Rows, year: ChargingYear
) -> Findings:
    if supplies.is_empty():
        return []
    latest = rules.latest_day(supplies)
    supplies = rules.with_estimate_start(supplies, estimated)
    due = rules.due_so_far(supplies, sites, latest, year)
    gaps = rules.missing_by_supply(due.with_columns(missing=missing_periods(covered(spans, "supply"), due, ["supply"])))
    findings = [
        GAP(
            f"{missing} periods of {year} have no reading of {series}{f', which stops on {stops}' if stops else ''}.",
            party,
            ENERGY_GROUNDS[kind],
        ).lacking(missing)
        for party, series, kind, missing, stops in gaps.select("party_id", "series", "demand_class", "missing", "stops")
        .sort("party_id", "series")
        .rows()
    ]
    pending = supplies.filter(pl.col("last_day") > latest, pl.col("read_to").is_null())
    to_come = () if triads.height and (triads["settlement_date"] <= latest).all() else ("triad_readings",)
    named = pending.select("party_id", rules.series_in_words(), "demand_class", "end_slot").sort(pl.all())
    findings += [
        TO_COME(
            f"The readings of {series} stop on {date_of(end - 1)}, and its volumes are only those so far.",
            party,
            ENERGY_GROUNDS[kind] + to_come * (kind == "hh"),
        )
        for party, series, kind, end in named.rows()
    ]
    if triads.height:
        unread = rules.unread_triads(due, spans, triads).group_by("party_id", rules.series_in_words())
        days = unread.agg(days=pl.col("settlement_date").unique().sort().cast(pl.String)).sort("party_id", "series")
        findings += [
            TRIAD_UNREAD(f"It has no reading in the Triad of {', '.join(dates)}, for {series}.", party).lacking(
                len(dates)
            )
            for party, series, dates in days.rows()
        ]
    return findings
