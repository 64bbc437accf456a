"""What each party's half-hourly demand lacks."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import ESTIMATED, PROVISIONAL
from tnuos.store.coverage import missing_periods
from tnuos.transforms.demand import gaps as rules
from tnuos.transforms.demand.supplies import covered

GAP = Code(
    "demand_gap",
    "demand",
    "The party's demand has gaps while it is connected. They count as 0.",
    "Ingest the missing periods, or give the site's connected_from and connected_to.",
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


def demand_gaps(spans: Rows, supplies: Rows, estimated: Rows, triads: Rows, year: ChargingYear) -> Findings:
    if supplies.is_empty():
        return []
    latest = rules.latest_day(supplies)
    supplies = rules.with_estimate_start(supplies, estimated)
    due = rules.due_so_far(supplies, latest)
    missing = missing_periods(covered(spans, "supply"), due, ["supply"])
    by_party = rules.missing_by_party(due.with_columns(missing=missing))
    findings = GAP.by_payer(by_party, "party_id", pl.format(f"{{}} periods of {year} have no reading.", "missing"))

    pending = supplies.filter(pl.col("last_day") > latest, pl.col("read_to").is_null())["party_id"].unique().sort()
    all_read = not triads.is_empty() and (triads["settlement_date"] <= latest).all()
    to_come = ("energy", "consumption") if all_read else None
    findings += [
        TO_COME(f"Its demand stops by {latest}, and volumes are only those so far.", name, to_come) for name in pending
    ]
    if not triads.is_empty():
        unread = rules.unread_triads(due, spans, triads).group_by("party_id")
        days = unread.agg(days=pl.col("settlement_date").unique().sort().cast(pl.String).str.join(", "))
        findings += TRIAD_UNREAD.by_payer(days, "party_id", pl.format("It has no reading in the Triad of {}.", "days"))
    return findings
