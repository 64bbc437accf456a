"""The readings that a supply should have and lacks."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.series import date_of, dates_of, end_slot, slot_after
from tnuos.transforms.demand.meters import LOADED
from tnuos.transforms.demand.sites import connected
from tnuos.transforms.demand.triads import triad_slots
from tnuos.transforms.demand.volumes import demand_zone


def latest_day(supplies: pl.DataFrame) -> date:
    """The day of the latest reading that any supply has."""
    return date_of(supplies.select(pl.max("end_slot")).item() - 1)


def with_estimate_start(supplies: pl.DataFrame, estimated: pl.DataFrame) -> pl.DataFrame:
    """Each supply with the read_to and read_slot from which an estimate goes on. They are null where none does."""
    if estimated.is_empty():
        return supplies.with_columns(read_to=pl.lit(None, pl.Date), read_slot=pl.lit(None, pl.Int64))
    return supplies.join(estimated.select(*LOADED, "read_to", "read_slot"), on=LOADED, how="left")


def series_in_words() -> pl.Expr:
    """As in `its NHH demand in zone 14`, with the meter where that has an id of its own."""
    meter = pl.when(pl.col("meter_id") != pl.col("party_id")).then(pl.format(" at {}", "meter_id")).fill_null("")
    kind = pl.when("final_demand").then(pl.lit("")).otherwise(pl.lit("Non-Final "))
    words = pl.format(
        "its {}{} demand in zone {}{}", kind, pl.col("demand_class").str.to_uppercase(), demand_zone(), meter
    )
    return words.alias("series")


def due_so_far(supplies: pl.DataFrame, sites: pl.DataFrame, latest: date, year: ChargingYear) -> pl.DataFrame:
    """The stretches in which each supply should have readings: while it is connected, up to the latest day or the
    start of its estimate."""
    rows = connected(sites, year).select("party_id", opens="first_day", closes="last_day")
    due = supplies.join(rows, "party_id", "left").with_columns(
        first_day=pl.max_horizontal("first_day", "opens"),
        last_day=pl.min_horizontal("last_day", "closes", "read_to", latest),
    )
    return due.filter(pl.col("first_day") <= pl.col("last_day"))


def missing_by_supply(due: pl.DataFrame) -> pl.DataFrame:
    """How many periods are `missing` from each supply, and the day on which it `stops` if its readings end early.

    The rest of the day on which an estimate starts does not count as missing.
    """
    rest_of_day = slot_after(pl.col("last_day")) - pl.col("read_slot")
    estimated = pl.when(pl.col("read_to") == pl.col("last_day")).then(rest_of_day).otherwise(0)
    gaps = due.with_columns(missing=pl.col("missing") - estimated, last_read=dates_of(due["end_slot"] - 1))
    return (
        gaps.filter(pl.col("missing") > 0)
        .group_by("supply", "party_id", "demand_class", series_in_words())
        .agg(pl.sum("missing"), stops=pl.col("last_read").filter(pl.col("last_read") < pl.col("last_day")).first())
    )


def unread_triads(due: pl.DataFrame, spans: pl.DataFrame, triads: pl.DataFrame) -> pl.DataFrame:
    """Each supply beside the settlement_date of each Triad in which it should have a reading and has none."""
    slots, slot = triad_slots(triads), pl.col("slot")
    wanted = due.join(slots, how="cross").filter(
        pl.col("settlement_date").is_between("first_day", "last_day"),
        pl.col("read_to").is_null() | (slot < pl.col("read_slot")),
    )
    read = spans.join(slots, how="cross").filter(slot >= pl.col("first_slot"), slot < end_slot())
    return wanted.join(read, on=["supply", "slot"], how="anti")
