"""A supply is one unbroken history of demand: a site's meter and those that replaced it, or else a single series."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.series import end_slot, slot_after, slot_range
from tnuos.transforms.demand.connections import while_connected
from tnuos.transforms.demand.meters import AS_STORED, LOADED, attributed
from tnuos.transforms.demand.sites import connected, lifetimes, site_row, with_sites_flag

_REARRANGING = 62 * 48  # Meters that stop and start this close together are taken to be one change.
_OVERLAP = 50  # On the day that a meter is changed, both may have readings.


def party_spans(
    loaded: pl.DataFrame, slots: pl.DataFrame, meters: pl.DataFrame, flagged_sites: pl.DataFrame
) -> pl.DataFrame:
    """The spans of `gsp_demand` that count, each under its party and its supply. `slots` is `connected_slots`."""
    spans = attributed(while_connected(loaded, slots), meters, flagged_sites)
    return _with_supplies(with_sites_flag(spans, flagged_sites))


def _successions(spans: pl.DataFrame, *by: str) -> pl.DataFrame:
    """Pairs of a site's meter histories in which the second, suffixed `_next`, starts later than the first.

    Both must import, or neither. `wait` is the number of slots from the end of the first to the start of the second,
    and is negative where they overlap.
    """
    ran = (
        spans.filter("is_site")
        .group_by("party_id", *by)
        .agg(pl.min("first_slot"), end_slot().max(), imports=pl.max("peak") > 0)
    )
    return (
        ran.join(ran, on=["party_id", "imports"], suffix="_next")
        .filter(pl.col("first_slot_next") > pl.col("first_slot"))
        .with_columns(wait=pl.col("first_slot_next") - pl.col("end_slot"))
    )


def _with_supplies(spans: pl.DataFrame) -> pl.DataFrame:
    """Attributed spans with the number of their `supply`.

    A site's meter stays one supply through a change of class or zone, unless it has two series at once.
    """
    spans = spans.sort("meter_id", "first_slot")
    at_once = (pl.col("first_slot") < end_slot().cum_max().shift()).any().over("meter_id")
    series = pl.when(at_once | ~pl.col("is_site")).then(pl.concat_str(LOADED[1:])).otherwise(pl.lit(""))
    spans = spans.with_columns(supply=pl.struct("meter_id", series=series).rank("dense"))
    wait = pl.col("wait")
    pairs = _successions(spans, "supply").filter(wait >= -_OVERLAP)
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
    """The spans, with one `supply` number shared by a site's meters that were split, merged or briefly ran together.

    Without this, an estimate would continue a removed meter as well as the meters that took over its load.
    """
    pairs = _successions(spans, "supply", "meter_id").filter(
        pl.col("wait").abs() <= _REARRANGING, pl.col("end_slot_next") > pl.col("end_slot")
    )
    pools: dict[int, set[int]] = {}
    for old, new in pairs.select("supply", "supply_next").iter_rows():
        joined = pools.get(old, {old}) | pools.get(new, {new})
        pools |= dict.fromkeys(joined, joined)
    return spans.with_columns(pl.col("supply").replace({one: min(pool) for one, pool in pools.items()}))


def covered(spans: pl.DataFrame, key: str) -> pl.DataFrame:
    """The spans, trimmed so that no two with the same key overlap. The earlier span keeps the shared time."""
    first = pl.max_horizontal("first_slot", end_slot().cum_max().shift().over(key))
    apart = spans.sort(key, "first_slot").with_columns(first_slot=first, periods=end_slot() - first)
    return apart.filter(pl.col("periods") > 0)


def successors(spans: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """The meters with readings that the register ends just as another of the party's, with none yet, starts.

    The new meter is the `successor`, and is connected from `swapped` to `successor_to`.
    """
    read, unread = (meters.join(spans, "meter_id", how) for how in ("semi", "anti"))
    later = unread.select("party_id", successor="meter_id", swapped="connected_from", successor_to="connected_to")
    pairs = read.join(later, "party_id").sort("meter_id", "successor")
    pairs = pairs.filter((pl.col("swapped") - pl.col("connected_to")).dt.total_days().is_between(0, 1))
    in_turn = pl.col("meter_id").rank("dense") == pl.col("successor").rank("dense")
    return pairs.filter(in_turn.over("party_id", "swapped")).select("meter_id", "successor", "swapped", "successor_to")


def stretches(
    supplies: pl.DataFrame, swaps: pl.DataFrame, meters: pl.DataFrame, flagged_sites: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """Each supply's year, from first_day to last_day, cut wherever its site has a new row or its meter a successor.

    A stretch has the zone, class, final_demand and line_loss_factor of its own days.
    """
    rows, swapped = supplies.join(swaps, "meter_id", "left"), pl.col("swapped")
    by_meter = pl.concat(
        [
            rows.with_columns(last_day=pl.min_horizontal("last_day", swapped.dt.offset_by("-1d"))),
            rows.drop_nulls("successor").with_columns(
                meter_id="successor", first_day=pl.max_horizontal("first_day", swapped)
            ),
        ]
    )
    of_sites = connected(flagged_sites, year).select("party_id", site_row(), opens="first_day", closes="last_day")
    parts = by_meter.join(of_sites, "party_id", "left").filter(~pl.col("is_site") | pl.col("opens").is_not_null())
    series = parts.select(
        "supply",
        pl.col("site_row").fill_null(0),
        first_day=pl.max_horizontal("first_day", "opens"),
        last_day=pl.min_horizontal("last_day", "closes"),
        **dict(zip(AS_STORED, LOADED, strict=True)),
    ).filter(pl.col("first_day") <= pl.col("last_day"))
    return with_sites_flag(attributed(series, meters, flagged_sites), flagged_sites)


def supplies(spans: pl.DataFrame, meters: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """A row for each supply that is connected in the year, described by its latest series.

    Readings are due from first_day to last_day, which ends at `due_slot`. The actual readings end at `end_slot`.
    `periods` counts those in the year, and `first_slot` is the first of them.
    """
    opens, dates = slot_range(year.first_day, year.last_day).start, ("connected_from", "connected_to")
    in_year = pl.col("first_slot") >= opens
    latest = ["party_id", *LOADED, "gsp_group", "demand_class", "final_demand", "is_site"]
    ends = successors(spans, meters).select("meter_id", connected_to="successor_to")
    meters = meters.update(ends, on="meter_id", include_nulls=True)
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
        .join(lifetimes(sites), on="party_id", how="left")
        .with_columns(
            first_day=pl.max_horizontal("first_day", "connected_from", year.first_day),
            last_day=pl.min_horizontal("last_day", "connected_to", year.last_day),
        )
        .filter(pl.col("first_day") <= pl.col("last_day"))
        .sort("supply")
    )
    return found.drop(dates).with_columns(due_slot=slot_after(pl.col("last_day")))
