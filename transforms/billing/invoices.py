"""Which bill, and which months, each row of `billed` is for."""

from datetime import date

import polars as pl

from tnuos.schemas.bills import PAYER
from tnuos.schemas.calendar import ChargingYear, day_count
from tnuos.schemas.mpans import core
from tnuos.schemas.rounding import in_parts, to_the_penny

_UNEVEN_MONTHS = 0.05


def _folded(ids: pl.Series) -> pl.Series:
    return pl.Series("folded", map(core, ids), dtype=pl.String)


def matched_to_bills(billed: pl.DataFrame, bills: pl.DataFrame, meters: pl.DataFrame) -> pl.DataFrame:
    """The rows of `billed`, each under the payer_id of its bill, and whether it `has_bill`. A meter's go to its site.

    A row that names no charge is for its payer's only bill. It must have been loaded after any row that names that
    charge for the same month and invoice number, so that row is `superseded`. A row with no invoice number is also
    superseded by a numbered one for the same month and amount.
    """
    of_meters = meters.select(charge=pl.lit("demand"), payer_id="meter_id", own="party_id").join(
        bills.select("charge", own="payer_id"), on=["charge", "own"]
    )
    names = pl.concat([bills.select("charge", "payer_id", own="payer_id"), of_meters])
    names = names.select("charge", _folded(names["payer_id"]), "own", is_own=pl.col("payer_id") == pl.col("own"))
    names = names.unique(["charge", "folded"], keep="first")
    kinds = names.group_by("folded").agg(bills=pl.len(), only=pl.when(pl.len() == 1).then(pl.first("charge")))
    stated, spelling = pl.col("stated"), pl.col("given_id").str.to_uppercase()
    numbered = pl.col("invoice_id").is_not_null()
    return (
        billed.with_columns(_folded(billed["payer_id"]), given_id="payer_id", stated=pl.col("charge").is_not_null())
        .join(kinds, on="folded", how="left")
        .with_columns(charge=pl.coalesce("charge", "only"))
        .join(names, on=["folded", "charge"], how="left")
        .with_columns(
            payer_id=pl.coalesce("own", "payer_id"),
            has_bill=pl.col("own").is_not_null(),
            superseded=stated & ~stated.all().over(spelling, "charge", "month", "invoice_id"),
        )
        .with_columns(
            superseded=pl.col("superseded")
            | (~numbered & numbered.any().over(spelling, "charge", "month", "billed_gbp"))
        )
    )


def billed_twice(matched: pl.DataFrame) -> pl.DataFrame:
    """The months that may have been billed twice, with the `ids` of their invoices.

    That is so if a site and its meters both have an invoice, or one id has two. Invoices that each have a different
    number are taken to be separate.
    """
    months = matched.filter(
        "has_bill", ~pl.col("superseded"), pl.col("invoice_id").is_null() | (pl.col("billed_gbp") > 0)
    )
    distinct = pl.col("invoice_id").drop_nulls().n_unique() == pl.len()
    return (
        months.group_by(*PAYER, "month")
        .agg(
            ids=pl.concat_str("given_id", "invoice_id", separator=" ", ignore_nulls=True).sort().str.join(", "),
            twice=(pl.len() > 1) & ~distinct & (pl.col("is_own").any() | (pl.n_unique("folded") < pl.len())),
        )
        .filter("twice")
    )


def has_own_periods() -> pl.Expr:
    """Whether any of a payer's rows is for other days than those of its month."""
    month = pl.col("month")
    return ((pl.col("period_from") != month) | (pl.col("period_to") != month.dt.month_end())).any().over(PAYER)


def billed_by_month(ledger: pl.DataFrame) -> pl.DataFrame:
    return ledger.group_by(*PAYER, "month").agg(billed_gbp=to_the_penny(pl.sum("billed_gbp")))


def spread_over_months(ledger: pl.DataFrame, daily: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Rows with periods of their own, shared among the year's months as the charge accrues on their days.

    A month's covered_gbp is what is due for its days that any row covers. A row that runs into another year is first
    shared between the years by days. That is not how it was priced, so its months are not `comparable`.
    """
    first, last = pl.coalesce("period_from", "month"), pl.coalesce("period_to", pl.col("month").dt.month_end())

    def up_to(day: date) -> pl.Expr:
        share = day_count(first, pl.min_horizontal(last, day)).clip(0) / day_count(first, last)
        return to_the_penny(pl.col("billed_gbp") * share)

    days = (
        ledger.with_row_index("row")
        .select(
            "row",
            *PAYER,
            billed_gbp=up_to(year.last_day) - up_to((year + -1).last_day),
            comparable=(first >= year.first_day) & (last <= year.last_day),
            day=pl.date_ranges(pl.max_horizontal(first, year.first_day), pl.min_horizontal(last, year.last_day)),
        )
        .explode("day")
        .join(daily, [*PAYER, "day"], "left")
        .with_columns(pl.col("due_gbp").fill_null(0.0), month=pl.col("day").dt.month_start())
    )
    weight = pl.when(pl.col("due_gbp").abs().sum().over("row") > 0).then(pl.col("due_gbp").abs()).otherwise(1.0)
    parts = days.with_columns(weight=weight).group_by("row", *PAYER, "month", "billed_gbp").agg(pl.sum("weight"))
    covered = days.group_by(*PAYER, "month").agg(
        pl.col("comparable").all(),
        covered_gbp=to_the_penny(pl.col("due_gbp").filter(pl.col("day").is_first_distinct()).sum()),
    )
    shared = in_parts(parts.sort("row", "month"), "billed_gbp", "weight", "row")
    return billed_by_month(shared).join(covered, [*PAYER, "month"])


def slack_for_periods(lines: pl.DataFrame) -> pl.DataFrame:
    """How far each payer's invoice for a period may differ from the amount due before it is reported.

    An invoice that starts mid-month may carry a twelfth of the year's locational charge, although the charge for its
    exact days is up to 5% more.
    """
    even = lines.filter(pl.col("element") != "residual")
    return even.group_by(PAYER).agg(slack_gbp=_UNEVEN_MONTHS * pl.col("known_gbp").abs().sum() / 12)
