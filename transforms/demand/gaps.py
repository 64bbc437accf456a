"""The readings that a supply should have and lacks."""

from datetime import date

import polars as pl

from tnuos.schemas.series import date_of, end_slot, slot_after
from tnuos.transforms.demand.meters import LOADED
from tnuos.transforms.demand.triads import triad_slots


def latest_day(supplies: pl.DataFrame) -> date:
    """The day of the latest reading that any supply has."""
    return date_of(supplies.select(pl.max("end_slot")).item() - 1)


def with_estimate_start(supplies: pl.DataFrame, estimated: pl.DataFrame) -> pl.DataFrame:
    """Each supply with the read_to and read_slot from which an estimate goes on. They are null where none does."""
    if estimated.is_empty():
        return supplies.with_columns(read_to=pl.lit(None, pl.Date), read_slot=pl.lit(None, pl.Int64))
    return supplies.join(estimated.select(*LOADED, "read_to", "read_slot"), on=LOADED, how="left")


def due_so_far(supplies: pl.DataFrame, latest: date) -> pl.DataFrame:
    """A supply should have readings while it is connected, up to the latest day or the start of its estimate."""
    due = supplies.with_columns(last_day=pl.min_horizontal("last_day", "read_to", latest))
    return due.filter(pl.col("first_day") <= pl.col("last_day"))


def missing_by_party(due: pl.DataFrame) -> pl.DataFrame:
    """The periods `missing` from each supply's days, less the end of a day that is estimated, added up by party."""
    rest_of_day = slot_after(pl.col("last_day")) - pl.col("read_slot")
    estimated = pl.when(pl.col("read_to") == pl.col("last_day")).then(rest_of_day).otherwise(0)
    gaps = due.with_columns(missing=pl.col("missing") - estimated).filter(pl.col("missing") > 0)
    return gaps.group_by("party_id").agg(pl.sum("missing"))


def unread_triads(due: pl.DataFrame, spans: pl.DataFrame, triads: pl.DataFrame) -> pl.DataFrame:
    """Each supply beside the settlement_date of each Triad in which it should have a reading and has none."""
    slots, slot = triad_slots(triads), pl.col("slot")
    wanted = due.join(slots, how="cross").filter(
        pl.col("settlement_date").is_between("first_day", "last_day"),
        pl.col("read_to").is_null() | (slot < pl.col("read_slot")),
    )
    read = spans.join(slots, how="cross").filter(slot >= pl.col("first_slot"), slot < end_slot())
    return wanted.join(read, on=["supply", "slot"], how="anti")
