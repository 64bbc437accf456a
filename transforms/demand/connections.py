"""Leaving out the readings from before a site or meter was connected, and after it left."""

from dataclasses import replace

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Block, consecutive, end_slot, row_offset, slot_after, slot_of


def connected_slots(meters: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The slots `since` and `until` which an id of `gsp_demand` counts, where it or its site has dates."""
    dates = ("connected_from", "connected_to")
    own = sites.select("party_id", meter_id="party_id").join(meters, on="meter_id", how="anti")
    dated = (
        pl.concat([meters, own], how="diagonal")
        .join(sites.select("party_id", *dates), on="party_id", how="left", suffix="_site")
        .filter(pl.any_horizontal(pl.col("^connected_.*$").is_not_null()))
        .select(
            first=pl.max_horizontal("^connected_from.*$").fill_null(calendar.FIRST_DATE),
            last=pl.min_horizontal("^connected_to.*$").fill_null(calendar.LAST_DATE),
            party_id="meter_id",
        )
        .with_columns(pl.col("first", "last").clip(calendar.FIRST_DATE, calendar.LAST_DATE))
        .sort("party_id")
    )
    return dated.select("party_id", since=slot_of(pl.col("first")), until=slot_after(pl.col("last")))


def while_connected(spans: pl.DataFrame, slots: pl.DataFrame) -> pl.DataFrame:
    first, end = pl.max_horizontal("first_slot", "since"), pl.min_horizontal(end_slot(), "until")
    both = spans.join(slots, on="party_id", how="left", maintain_order="left")
    return both.with_columns(first_slot=first, periods=end - first).filter(pl.col("periods") > 0).select(spans.columns)


def trimmed(block: Block, slots: pl.DataFrame) -> Block:
    spans = while_connected(block.spans.with_columns(offset=row_offset()), slots)
    if spans["periods"].sum() == block.values.height:
        return block
    rows = consecutive((spans["offset"] + spans["first_slot"]).to_numpy(), spans["periods"].to_numpy())
    return replace(block, spans=spans.drop("offset"), values=block.values[rows])


def periods_outside(every: pl.DataFrame, counted: pl.DataFrame) -> pl.DataFrame:
    """The parties with fewer `periods` in their counted spans than in all their spans, and by how many."""
    both = pl.concat([every.select("party_id", "periods"), counted.select("party_id", -pl.col("periods"))])
    return both.group_by("party_id").sum().filter(pl.col("periods") > 0)
