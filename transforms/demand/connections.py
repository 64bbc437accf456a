"""Cutting readings to the days on which a site or meter is connected, and at the dates of each row of `sites`."""

from dataclasses import replace

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.series import Block, consecutive, end_slot, row_offset, slot_after, slot_of
from tnuos.transforms.demand.sites import site_row, with_days

_SUMMER_HOUR = 2  # A file of whole days in GMT runs this many periods into the next local day.


def connected_slots(meters: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """For each id in `gsp_demand` that has dates, the slots `since` and `until` which each of its site rows applies."""
    own = sites.select("party_id", meter_id="party_id").unique().join(meters, on="meter_id", how="anti")
    of_sites = with_days(sites).select("party_id", "first_day", "last_day", site_row())
    dated = (
        pl.concat([meters, own], how="diagonal")
        .join(of_sites, on="party_id", how="left")
        .select(
            pl.col("site_row").fill_null(0),
            first=pl.max_horizontal("connected_from", "first_day"),
            last=pl.min_horizontal("connected_to", "last_day"),
            party_id="meter_id",
        )
        .filter(pl.coalesce("first", "last").is_not_null())
        .with_columns(pl.col("first").fill_null(calendar.FIRST_DATE), pl.col("last").fill_null(calendar.LAST_DATE))
        .with_columns(pl.col("first", "last").clip(calendar.FIRST_DATE, calendar.LAST_DATE))
        .sort("party_id", "site_row")
    )
    return dated.select("party_id", "site_row", since=slot_of(pl.col("first")), until=slot_after(pl.col("last")))


def while_connected(spans: pl.DataFrame, slots: pl.DataFrame) -> pl.DataFrame:
    """The parts of the spans during which the site or meter is connected, in order, each with its site_row."""
    first, end = pl.max_horizontal("first_slot", "since"), pl.min_horizontal(end_slot(), "until")
    both = spans.join(slots, on="party_id", how="left", maintain_order="left_right")
    parts = both.with_columns(pl.col("site_row").fill_null(0), first_slot=first, periods=end - first)
    return parts.filter(pl.col("periods") > 0).select(*spans.columns, "site_row")


def trimmed(block: Block, slots: pl.DataFrame) -> Block:
    if not slots["since"].count():
        return replace(block, spans=block.spans.with_columns(site_row=pl.lit(0, pl.Int32)))
    spans = while_connected(block.spans.with_columns(offset=row_offset()), slots)
    if spans["periods"].sum() == block.values.height:
        return replace(block, spans=spans.drop("offset"))
    rows = consecutive((spans["offset"] + spans["first_slot"]).to_numpy(), spans["periods"].to_numpy())
    return replace(block, spans=spans.drop("offset"), values=block.values[rows])


def periods_outside(loaded: pl.DataFrame, slots: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """The parties that have readings outside these slots, with how many `periods`."""
    both = pl.concat(
        [loaded["party_id", "periods"], while_connected(loaded, slots).select("party_id", -pl.col("periods"))]
    )
    by_id = both.group_by("party_id").sum().filter(pl.col("periods") > _SUMMER_HOUR)
    return (
        by_id.with_columns(pl.col("party_id").replace(meters["meter_id"], meters["party_id"]))
        .group_by("party_id")
        .sum()
    )


def without_effective_dates(sites: pl.DataFrame) -> pl.DataFrame:
    """One row for each site, from the connected_from of its first row to the connected_to of its last."""
    ends = sites.sort("effective_from").group_by("party_id").agg(pl.first("connected_from"), pl.last("connected_to"))
    return ends.with_columns(effective_from=pl.lit(None, pl.Date))
