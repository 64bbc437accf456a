"""Which bill each row of `billed` is an invoice for."""

import polars as pl

from tnuos.schemas.bills import PAYER
from tnuos.schemas.mpans import core


def _folded(ids: pl.Series) -> pl.Series:
    return pl.Series("folded", map(core, ids), dtype=pl.String)


def matched_to_bills(billed: pl.DataFrame, bills: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """The rows of `billed` under their payers' own spelling, a meter's under its site's, and whether each `has_bill`.

    A row with no charge is for its payer's only bill. It came later than any that states that charge for its month, so
    that one is `superseded`.
    """
    of_meters = meters.select(charge=pl.lit("demand"), payer_id="meter_id", own="party_id").join(
        bills.select("charge", own="payer_id"), on=["charge", "own"]
    )
    names = pl.concat([bills.select("charge", "payer_id", own="payer_id"), of_meters])
    names = names.select("charge", _folded(names["payer_id"]), "own", is_own=pl.col("payer_id") == pl.col("own"))
    names = names.unique(["charge", "folded"], keep="first")
    kinds = names.group_by("folded").agg(bills=pl.len(), only=pl.when(pl.len() == 1).then(pl.first("charge")))
    stated, spelling = pl.col("stated"), pl.col("given_id").str.to_uppercase()
    return (
        billed.with_columns(_folded(billed["payer_id"]), given_id="payer_id", stated=pl.col("charge").is_not_null())
        .join(kinds, on="folded", how="left")
        .with_columns(charge=pl.coalesce("charge", "only"))
        .join(names, on=["folded", "charge"], how="left")
        .with_columns(
            payer_id=pl.coalesce("own", "payer_id"),
            has_bill=pl.col("own").is_not_null(),
            superseded=stated & ~stated.all().over(spelling, "charge", "month"),
        )
    )


def billed_twice(matched: pl.DataFrame) -> pl.DataFrame:
    """The months whose rows, of these `ids`, may be one invoice: a site's beside its meters', or one id's two."""
    months = matched.filter("has_bill", superseded=False).group_by(*PAYER, "month")
    return months.agg(
        ids=pl.col("given_id").sort().str.join(", "),
        twice=(pl.len() > 1) & (pl.col("is_own").any() | (pl.n_unique("folded") < pl.len())),
    ).filter("twice")


def billed_by_month(matched: pl.DataFrame) -> pl.DataFrame:
    return matched.filter(superseded=False).group_by(*PAYER, "month").agg(pl.sum("billed_gbp"))
