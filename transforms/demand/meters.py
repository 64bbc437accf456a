"""From the series in `gsp_demand` to parties and their supplies.

A supply is one unbroken history of demand: a site's meter and those that replaced it, or else a single series.
"""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.mpans import mpan_group
from tnuos.schemas.series import (
    end_slot,
    slot_after,
    slot_range,
)
from tnuos.schemas.vocabulary import GSP_GROUPS

LOADED = ["meter_id", "loaded_group", "demand_class", "loaded_final"]  # A series, as `gsp_demand` has it.
_REARRANGING = 62 * 48  # Meters that stop and start this close together are taken to be one change.
_OVERLAP = 50  # On the day that a meter is changed, both may have readings.


def as_loaded(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.rename({"party_id": "meter_id", "gsp_group": "loaded_group", "final_demand": "loaded_final"})


def attributed(rows: pl.DataFrame, meters: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """Rows of `gsp_demand`'s series under their party, in its site's zone, with its line_loss_factor or else 1."""
    of_sites = sites.select(
        "party_id",
        site_group=pl.col("demand_zone").replace_strict(
            dict(enumerate(GSP_GROUPS, 1)), default=None, return_dtype=pl.String
        ),
        line_loss_factor=pl.when(pl.col("voltage") != "transmission").then("line_loss_factor"),
        is_site=True,
    )
    return (
        as_loaded(rows)
        .join(meters.select("meter_id", "party_id"), on="meter_id", how="left", maintain_order="left")
        .with_columns(pl.col("party_id").fill_null(pl.col("meter_id")))
        .join(of_sites, on="party_id", how="left", maintain_order="left")
        .with_columns(
            pl.col("line_loss_factor").fill_null(1.0),
            pl.col("is_site").fill_null(False),
            gsp_group=pl.coalesce("site_group", "loaded_group"),
            final_demand="loaded_final",
        )
    )


def with_supplies(spans: pl.DataFrame) -> pl.DataFrame:
    """Attributed spans with the number of their `supply`.

    A site's meter stays one supply through a change of class or zone, unless it has two series at once.
    """
    spans = spans.sort("meter_id", "first_slot")
    at_once = (pl.col("first_slot") < end_slot().cum_max().shift()).any().over("meter_id")
    series = pl.when(at_once | ~pl.col("is_site")).then(pl.concat_str(LOADED[1:])).otherwise(pl.lit(""))
    spans = spans.with_columns(supply=pl.struct("meter_id", series=series).rank("dense"))
    ran = (
        spans.filter("is_site")
        .group_by("supply", "party_id")
        .agg(pl.min("first_slot"), end_slot().max(), imports=pl.max("peak") > 0)
    )
    wait = (pl.col("first_slot_next") - pl.col("end_slot")).alias("wait")
    pairs = ran.join(ran, on=["party_id", "imports"], suffix="_next")
    pairs = pairs.filter(wait >= -_OVERLAP, pl.col("first_slot_next") > pl.col("first_slot"))
    replaced: dict[int, int] = {}
    taken = set()
    for old, new in pairs.sort(wait.abs(), "supply", "supply_next").select("supply", "supply_next").iter_rows():
        if old not in taken and new not in replaced:
            replaced[new] = old
            taken.add(old)

    def first(supply: int) -> int:
        return first(replaced[supply]) if supply in replaced else supply

    return spans.with_columns(pl.col("supply").replace({new: first(new) for new in replaced}))


def pooled(spans: pl.DataFrame) -> pl.DataFrame:
    """With one `supply` for a site's meters that were split, merged or run side by side for a while.

    An estimate needs that, so that a meter that has gone is not carried on beside those that took its load.
    """
    ran = (
        spans.filter("is_site")
        .group_by("supply", "party_id", "meter_id")
        .agg(pl.min("first_slot"), end_slot().max(), imports=pl.max("peak") > 0)
    )
    pairs = ran.join(ran, on=["party_id", "imports"], suffix="_next").filter(
        (pl.col("first_slot_next") - pl.col("end_slot")).abs() <= _REARRANGING,
        pl.col("first_slot_next") > pl.col("first_slot"),
        pl.col("end_slot_next") > pl.col("end_slot"),
    )
    pools: dict[int, set[int]] = {}
    for old, new in pairs.select("supply", "supply_next").iter_rows():
        joined = pools.get(old, {old}) | pools.get(new, {new})
        pools |= dict.fromkeys(joined, joined)
    return spans.with_columns(pl.col("supply").replace({one: min(pool) for one, pool in pools.items()}))


def covered(spans: pl.DataFrame, key: str) -> pl.DataFrame:
    """The spans, less any time that an earlier one with the same key has."""
    first = pl.max_horizontal("first_slot", end_slot().cum_max().shift().over(key))
    apart = spans.sort(key, "first_slot").with_columns(first_slot=first, periods=end_slot() - first)
    return apart.filter(pl.col("periods") > 0)


def supplies(spans: pl.DataFrame, meters: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Each supply that is connected in the year, as its latest series.

    It should have readings from first_day to last_day, and so until `due_slot`. It has them until `end_slot`.
    `periods` counts those of the year, which begin at `first_slot`.
    """
    opens, dates = slot_range(year.first_day, year.last_day).start, ("connected_from", "connected_to")
    in_year = pl.col("first_slot") >= opens
    latest = ["party_id", *LOADED, "gsp_group", "final_demand", "line_loss_factor", "is_site"]
    found = (
        covered(spans, "supply")
        .join(meters.select("meter_id", *dates), on="meter_id", how="left")
        .sort("first_slot")
        .group_by("supply")
        .agg(
            pl.col(latest).last(),
            end_slot().max(),
            pl.col("first_slot").filter(in_year).min(),
            pl.col("periods").filter(in_year).sum(),
            first_day=pl.first("connected_from"),
            last_day=pl.last("connected_to"),
        )
        .join(sites.select("party_id", *dates), on="party_id", how="left")
        .with_columns(
            first_day=pl.max_horizontal("first_day", "connected_from", year.first_day),
            last_day=pl.min_horizontal("last_day", "connected_to", year.last_day),
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .sort("supply")
    )
    return found.drop(dates).with_columns(due_slot=slot_after(pl.col("last_day")))


def zone_disputes(spans: pl.DataFrame) -> pl.DataFrame:
    """Each meter whose site, readings and MPAN do not all give one GSP Group, or whose site's other meters do not."""
    series = spans.select("party_id", "meter_id", "loaded_group", "site_group", "gsp_group", "is_site").unique()
    series = series.with_columns(mpan_group=pl.Series(map(mpan_group, series["meter_id"]), dtype=pl.String))
    used = pl.col("gsp_group")
    several = pl.col("is_site") & (used.n_unique().over("party_id") > used.n_unique().over("meter_id"))
    return series.filter((used != pl.col("loaded_group")) | (used != pl.col("mpan_group")) | several)
