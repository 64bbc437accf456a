"""What the `sites` register changes in a party's half-hourly demand."""

from datetime import date

import polars as pl

from tnuos.schemas.calendar import ChargingYear, day_count, within
from tnuos.schemas.series import end_slot

SERIES = ["party_id", "demand_zone", "demand_class", "final_demand"]


def site_row() -> pl.Expr:
    """A number that identifies each of a site's rows. It is 0 with no effective_from, or if the party is not a site."""
    return pl.col("effective_from").cast(pl.Int32).fill_null(0).alias("site_row")


def with_days(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of `sites` or `meters`, with the first_day and last_day on which each is connected and holds, or null."""
    return rows.with_columns(
        first_day=pl.max_horizontal("^(connected|effective)_from$"),
        last_day=pl.min_horizontal("^(connected|effective)_to$"),
    )


def connected(sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The rows of `sites` or `meters` that are connected in the year, with the first_day and last_day of that."""
    return within(with_days(sites), year.first_day, year.last_day)


def lifetimes(sites: pl.DataFrame) -> pl.DataFrame:
    """Each site's first and last days over all its rows, as connected_from and connected_to."""
    first, last = pl.col("first_day").fill_null(date.min), pl.col("last_day").fill_null(date.max)
    return with_days(sites).group_by("party_id").agg(connected_from=first.min(), connected_to=last.max())


def in_winter(sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """One row for each site: the latest that has begun by the end of the winter, or else its first."""
    begun = pl.col("effective_from").fill_null(date.min) <= year.winter[1]
    ordered = sites.sort(begun, pl.when(begun).then(site_row()).otherwise(-site_row()))
    return ordered.unique("party_id", keep="last").sort("party_id")


def loss_factor() -> pl.Expr:
    """A transmission site has no distribution losses, and 1 stands in for a factor that is not given."""
    return pl.when(pl.col("voltage") != "transmission").then("line_loss_factor").fill_null(1.0)


def mean_loss_factors(parties: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Each party's row, with its site's mean line_loss_factor over the year, and its triad_factor over the winter."""

    def mean(first: date, last: date) -> pl.Expr:
        days = day_count(pl.max_horizontal("first_day", first), pl.min_horizontal("last_day", last)).clip(0)
        return ((loss_factor() * days).sum() / days.sum()).fill_nan(None).round(12)

    means = (
        connected(sites, year)
        .group_by("party_id")
        .agg(line_loss_factor=mean(year.first_day, year.last_day), triad_factor=mean(*year.winter))
    )
    return parties.join(means, "party_id", "left", maintain_order="left").with_columns(
        pl.col("line_loss_factor").fill_null(1.0), pl.coalesce("triad_factor", "line_loss_factor", 1.0)
    )


def one_flag(sites: pl.DataFrame, series: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """The sites, each with a single final_demand flag that applies to both its residual and its demand.

    The flag can come from `sites` or from `gsp_demand`. True is the default, so a false in either wins over a true that
    the user never `stated`. If both were stated and disagree, `sites` wins and the site is `disputed`. A site with both
    Final and Non-Final series keeps both.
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
    flags = flagged.filter("overrules").select("party_id", site_row(), "final_demand")
    return rows.update(flags, on=["party_id", "site_row"])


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


def on_transmission(sites: pl.DataFrame, stations: pl.DataFrame, year: ChargingYear) -> pl.Series:
    """The ids of the sites and stations that are connected to the transmission system in the winter."""
    ids = in_winter(sites, year).filter(voltage="transmission")["party_id"]
    return pl.concat([ids, stations.filter(~pl.col("embedded"))["station_id"]])
