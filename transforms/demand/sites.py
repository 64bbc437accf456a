"""What the `sites` register changes in a party's half-hourly demand."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear, within
from tnuos.schemas.series import end_slot

SERIES = ["party_id", "demand_zone", "demand_class", "final_demand"]


def connected(sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The sites or meters that are connected in the year, with the first_day and last_day of that."""
    return within(
        sites.with_columns(first_day="connected_from", last_day="connected_to"), year.first_day, year.last_day
    )


def one_flag(sites: pl.DataFrame, series: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """The sites with the one final_demand that holds for both their residual and their demand.

    True is the default, so a false in either table wins over a true that was not `stated`. Where both were stated and
    disagree, `sites` wins and the site is `disputed`. A site that has series of both kinds keeps them.
    """

    def stated_in(table: str) -> pl.Expr:
        return pl.col("party_id").is_in(stated.filter(stated_in=table)["party_id"].implode())

    metered = series.group_by("party_id").agg(any_final=pl.col("final_demand").any())
    final, none_final = pl.col("final_demand"), pl.col("any_final").eq_missing(False)
    return sites.join(metered, on="party_id", how="left", maintain_order="left").with_columns(
        final_demand=final & (~none_final | stated_in("sites")),
        disputed=pl.when(final)
        .then(none_final & stated_in("sites"))
        .otherwise(pl.col("any_final") & stated_in("gsp_demand")),
        overrules=final.not_() | none_final,
    )


def with_sites_flag(rows: pl.DataFrame, flagged: pl.DataFrame) -> pl.DataFrame:
    return rows.update(flagged.filter("overrules").select("party_id", "final_demand"), on="party_id")


def at_once(spans: pl.DataFrame) -> pl.DataFrame:
    """The parties that have two series in one period, from the spans of `gsp_demand`. `series` names them all."""
    reach = end_slot().cum_max().shift().over("party_id")
    doubled = spans.sort("party_id", "first_slot").filter(pl.col("first_slot") < reach)
    kind = pl.when("final_demand").then(pl.lit("")).otherwise(pl.lit(" Non-Final"))
    named = pl.format("{} {}{}", "gsp_group", "demand_class", kind)
    return (
        spans.join(doubled, on="party_id", how="semi")
        .group_by("party_id")
        .agg(series=named.unique().sort().str.join(" and "), zones=pl.n_unique("gsp_group"))
        .sort("party_id")
    )


def on_transmission(sites: pl.DataFrame, stations: pl.DataFrame) -> pl.Series:
    """The ids of the sites and stations that are connected to the transmission system."""
    ids = sites.filter(voltage="transmission")["party_id"]
    return pl.concat([ids, stations.filter(~pl.col("embedded"))["station_id"]])
