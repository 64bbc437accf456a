"""Monthly bills, and what is still owed."""

import polars as pl

from tnuos.schemas.bills import PAYER
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.rounding import to_the_penny


def matched_to_bills(billed: pl.DataFrame, bills: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """The rows of `billed` under their payers' own spelling, a meter's under its site's, and whether each `has_bill`.

    A row with no charge is for its payer's only bill. It is `repeated` if another states that charge for its month.
    """
    folded = pl.col("payer_id").str.strip_chars().str.to_uppercase().alias("folded")
    of_meters = meters.select(charge=pl.lit("demand"), payer_id="meter_id", own="party_id").join(
        bills.select("charge", own="payer_id"), on=["charge", "own"]
    )
    names = pl.concat([bills.select("charge", "payer_id", own="payer_id"), of_meters]).select("charge", folded, "own")
    names = names.unique(["charge", "folded"], keep="first")
    kinds = names.group_by("folded").agg(bills=pl.len(), only=pl.when(pl.len() == 1).then(pl.first("charge")))
    return (
        billed.with_columns(folded, given_id="payer_id", stated=pl.col("charge").is_not_null())
        .join(kinds, on="folded", how="left")
        .with_columns(charge=pl.coalesce("charge", "only"))
        .join(names, on=["folded", "charge"], how="left")
        .with_columns(
            payer_id=pl.coalesce("own", "payer_id"),
            has_bill=pl.col("own").is_not_null(),
            repeated=~pl.col("stated") & pl.col("stated").any().over("folded", "charge", "month"),
        )
    )


def billed_twice(matched: pl.DataFrame) -> pl.DataFrame:
    """The months whose rows, of these `ids`, may be one invoice: a site's beside its meters', or one id's two."""
    own = pl.col("folded") == pl.col("payer_id").str.to_uppercase()
    months = matched.filter("has_bill", repeated=False).group_by(*PAYER, "month")
    return months.agg(
        ids=pl.col("given_id").sort().str.join(", "),
        twice=(pl.len() > 1) & (own.any() | (pl.n_unique("folded") < pl.len())),
    ).filter("twice")


def billed_by_month(matched: pl.DataFrame) -> pl.DataFrame:
    return matched.filter(repeated=False).group_by(*PAYER, "month").agg(pl.sum("billed_gbp"))


def instalments(
    bills: pl.DataFrame, connections: pl.DataFrame, billed: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """(annual charge − billed so far) / months left, in the months in which a payer is connected.

    `connections` has stretches of the payers that may not be connected all year. A month in `billed` stands as it was
    billed, and the months after it make up the difference.
    """
    month = pl.col("month")
    during = month.is_between(pl.col("first_day").dt.month_start(), "last_day").fill_null(True)
    months = (
        bills.select(PAYER)
        .join(connections, on=PAYER, how="left")
        .join(pl.DataFrame({"month": year.months}), how="cross")
        .group_by(*PAYER, "month")
        .agg(connected=during.any())
        .join(billed.select(*PAYER, "month", "billed_gbp"), on=[*PAYER, "month"], how="left")
        .sort("month", *PAYER)
        .with_columns(left=pl.col("connected").cum_sum(reverse=True).over(PAYER))
    )
    ledger, found = bills.sort(PAYER).select("status", owed="known_gbp"), []
    for one in months.partition_by("month"):
        due = pl.when("connected").then(to_the_penny(pl.col("owed") / pl.col("left")))
        found.append(one.hstack(ledger).with_columns(instalment_gbp=pl.coalesce("billed_gbp", due)))
        ledger = found[-1].select("status", pl.col("owed") - pl.col("instalment_gbp").fill_null(0))
    return pl.concat(found).drop_nulls("instalment_gbp").with_columns(billed=pl.col("billed_gbp").is_not_null())


def reconciliation(bills: pl.DataFrame, billed: pl.DataFrame) -> pl.DataFrame:
    paid = billed.group_by(PAYER).agg(billed_gbp=to_the_penny(pl.sum("billed_gbp")))
    both = bills.join(paid, on=PAYER, how="left").with_columns(pl.col("billed_gbp").fill_null(0.0), due_gbp="known_gbp")
    return both.with_columns(balance_gbp=to_the_penny(pl.col("due_gbp") - pl.col("billed_gbp")))
