"""What each party's half-hourly demand lacks."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import ESTIMATED, PROVISIONAL, Code, Findings
from tnuos.schemas.series import date_of, end_slot, slot_after
from tnuos.schemas.tables import Rows
from tnuos.store.coverage import missing_periods
from tnuos.transforms.demand.meters import LOADED, covered
from tnuos.transforms.demand.triads import triad_slots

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


def demand_gaps(
    spans: Rows, supplies: Rows, estimated: Rows | None, triads: Rows | None, year: ChargingYear
) -> Findings:
    """A supply should have readings while it is connected, up to the store's latest or the start of its estimate."""
    if supplies.is_empty():
        return []
    latest = date_of(supplies.select(pl.max("end_slot")).item() - 1)
    if estimated is None:
        estimated = supplies.clear().with_columns(read_to="last_day", read_slot="end_slot")
    supplies = supplies.join(estimated.select(*LOADED, "read_to", "read_slot"), on=LOADED, how="left")
    so_far = supplies.with_columns(last_day=pl.min_horizontal("last_day", "read_to", latest)).filter(
        pl.col("first_day") <= pl.col("last_day")
    )
    part_day = pl.when(pl.col("read_to") == pl.col("last_day")).then(pl.col("stop") - pl.col("read_slot")).otherwise(0)
    gaps = so_far.with_columns(
        missing=missing_periods(covered(spans, "supply"), so_far, ["supply"]), stop=slot_after(pl.col("last_day"))
    )
    gaps = gaps.with_columns(missing=pl.col("missing") - part_day).filter(pl.col("missing") > 0)
    by_party = gaps.group_by("party_id").agg(pl.sum("missing"))
    findings = GAP.by_payer(by_party, "party_id", pl.format(f"{{}} periods of {year} have no reading.", "missing"))

    pending = supplies.filter(pl.col("last_day") > latest, pl.col("read_to").is_null())["party_id"].unique().sort()
    all_read = triads is not None and (triads["settlement_date"] <= latest).all()
    to_come = ("energy", "consumption") if all_read else None
    findings += [
        TO_COME(f"Its demand stops by {latest}, and volumes are only those so far.", name, to_come) for name in pending
    ]
    if triads is not None:
        slots = triad_slots(triads)
        slot = pl.col("slot")
        due = so_far.join(slots, how="cross").filter(
            pl.col("settlement_date").is_between("first_day", "last_day"),
            pl.col("read_to").is_null() | (slot < pl.col("read_slot")),
        )
        read = spans.join(slots, how="cross").filter(slot >= pl.col("first_slot"), slot < end_slot())
        unread = due.join(read, on=["supply", "slot"], how="anti").group_by("party_id")
        days = unread.agg(days=pl.col("settlement_date").unique().sort().cast(pl.String).str.join(", "))
        findings += TRIAD_UNREAD.by_payer(days, "party_id", pl.format("It has no reading in the Triad of {}.", "days"))
    return findings
