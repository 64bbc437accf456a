"""Each bill month by month, and against what was invoiced for each month."""

import polars as pl

from tnuos.schemas.bills import PAYER, known_sum
from tnuos.schemas.calendar import ChargingYear, day_count
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.transforms.demand.sites import connected

_SLACK_GBP = 1


def connections(tec_in_year: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The stretches of the year in which each station holds TEC, and each single site is connected."""
    days = ("first_day", "last_day")
    return pl.concat(
        [
            tec_in_year.select(*days, payer_id="station_id", charge=pl.lit("generation")),
            connected(sites, year).select(*days, payer_id="party_id", charge=pl.lit("demand")),
        ]
    )


def monthly_charges(lines: pl.DataFrame, connections: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The residual goes by the days connected in each month. Any other element is the same in each month connected.

    The running total is what is rounded, so the months add up to the year exactly.
    `connections` has stretches of the payers that may not be connected all year.
    """
    month = pl.col("month")
    first, last = pl.max_horizontal("first_day", month), pl.min_horizontal("last_day", month.dt.month_end())
    days = (
        lines.select(PAYER)
        .unique()
        .join(connections, on=PAYER, how="left")
        .join(pl.DataFrame({"month": year.months}), how="cross")
        .filter(first <= last)
        .group_by(*PAYER, "month")
        .agg(days=day_count(first, last).sum())
    )
    weight = pl.when(pl.col("element") == "residual").then("days").otherwise(1)
    so_far = ((pl.col("gbp") * 100).round() * (weight.cum_sum() / weight.sum()).over("line")).round()
    before = pl.when(pl.col("line").diff() == 0).then(pl.col("so_far").shift()).otherwise(0)
    return (
        lines.with_row_index("line")
        .join(days, on=PAYER)
        .sort("line", "month")
        .with_columns(so_far=so_far)
        .with_columns(gbp=to_the_penny((pl.col("so_far") - before) / 100))
    )


def invoice_checks(monthly: pl.DataFrame, bills: pl.DataFrame, billed: pl.DataFrame) -> pl.DataFrame:
    """Each month that was billed. Nothing is due for a month in which the payer is not connected."""
    due = monthly.group_by(*PAYER, "month").agg(due_gbp=known_sum("gbp"))
    both = billed.join(bills.select(*PAYER, "status"), on=PAYER).join(due, on=[*PAYER, "month"], how="left")
    known = pl.when(pl.col("status") != INCOMPLETE).then(pl.col("due_gbp").fill_null(0.0))
    return both.with_columns(due_gbp=known, overbilled_gbp=to_the_penny(pl.col("billed_gbp") - known))


def wrongly_billed(checks: pl.DataFrame) -> pl.DataFrame:
    """Each payer whose invoices are out, with the month furthest out, how many are `wrong` and their sum `over`.

    Equal instalments that add up to what is due are one way of spreading the right bill.
    """
    over = pl.col("overbilled_gbp")
    return (
        checks.drop_nulls("overbilled_gbp")
        .sort(over.abs(), "month", descending=[True, False])
        .group_by(PAYER)
        .agg(
            pl.first("status", "month", "billed_gbp", "due_gbp"),
            months=pl.len(),
            over=over.sum(),
            wrong=(over.abs() > _SLACK_GBP).sum(),
            unequal=pl.max("billed_gbp") - pl.min("billed_gbp") > _SLACK_GBP,
        )
        .filter((pl.col("over").abs() > _SLACK_GBP) | ((pl.col("wrong") > 0) & pl.col("unequal")))
        .sort(PAYER)
    )
