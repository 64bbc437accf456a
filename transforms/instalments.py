"""Monthly bills."""

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.transforms.units import to_the_penny


def instalments(annual: pl.DataFrame, billed: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """(annual charge − billed so far) / months left, for each payer_id and charge with an annual_gbp.

    A month in `billed` stands as it was billed, and the months after it make up the difference.
    """
    payer = pl.col("payer_id").str.to_uppercase().alias("payer")
    ledger = annual.with_columns(payer, owed=pl.col("annual_gbp"))
    bills = []
    for done, month in enumerate(year.months):
        actual = billed.filter(pl.col("month") == month).select(payer, "charge", "billed_gbp")
        bill = ledger.join(actual, on=["payer", "charge"], how="left").with_columns(
            month=month,
            instalment_gbp=pl.col("billed_gbp").fill_null(to_the_penny(pl.col("owed") / (len(year.months) - done))),
            billed=pl.col("billed_gbp").is_not_null(),
        )
        bills.append(bill)
        ledger = bill.with_columns(owed=pl.col("owed") - pl.col("instalment_gbp")).select(ledger.columns)
    return pl.concat(bills)
