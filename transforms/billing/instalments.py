"""Monthly bills, and what is still owed."""

import polars as pl

from tnuos.schemas.bills import PAYER
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.rounding import to_the_penny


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
