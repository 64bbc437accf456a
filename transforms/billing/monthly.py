"""Each bill month by month, and against what was invoiced for each month."""

import polars as pl

from tnuos.schemas.bills import LINE, PAYER, known_sum
from tnuos.schemas.calendar import ChargingYear, day_count, within
from tnuos.schemas.rounding import in_parts, to_the_penny
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.transforms.demand.residual import at_band_tariff
from tnuos.transforms.demand.sites import connected

SLACK_GBP = 1
_DAYS = day_count(pl.col("first_day"), pl.col("last_day"))


def connections(tec_in_year: pl.DataFrame, sites: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The stretches of the year in which each station holds TEC, and each single site is connected."""
    days = ("first_day", "last_day")
    return pl.concat(
        [
            tec_in_year.select(*days, payer_id="station_id", charge=pl.lit("generation")),
            connected(sites, year).select(*days, payer_id="party_id", charge=pl.lit("demand")),
        ]
    )


def _by_month(stretches: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """The part of each stretch in each month. An empty end is an open one."""
    month = pl.col("month")
    first, last = pl.max_horizontal("first_day", month), pl.min_horizontal("last_day", month.dt.month_end())
    crossed = stretches.join(pl.DataFrame({"month": year.months}), how="cross")
    return crossed.filter(first <= last).with_columns(first_day=first, last_day=last)


def residual_rates(
    payers: pl.DataFrame, tariffs: pl.DataFrame, connections: pl.DataFrame, year: ChargingYear
) -> pl.DataFrame:
    """Each party's residual in pounds `a_day`, by stretch. Undated site days are spread over all the party's days."""
    priced = payers.join(tariffs.select("band", "gbp_per_site_day", "p_per_kwh"), "band").select(
        "first_day", "last_day", payer_id="party_id", charge=pl.lit("demand"), gbp=at_band_tariff()
    )
    undated = priced.filter(pl.col("first_day").is_null()).group_by(PAYER).agg(pl.sum("gbp"))
    spread = within(undated.join(connections, PAYER, "left"), year.first_day, year.last_day)
    gbp = pl.col("gbp")
    return pl.concat(
        [
            priced.drop_nulls("first_day").select(*PAYER, "first_day", "last_day", a_day=gbp / _DAYS),
            spread.select(*PAYER, "first_day", "last_day", a_day=gbp / _DAYS.sum().over(PAYER)),
        ]
    )


def accruals(lines: pl.DataFrame, connections: pl.DataFrame, rates: pl.DataFrame, year: ChargingYear) -> pl.DataFrame:
    """Each line's stretches within a month, with the `weight` of each of their days.

    The residual goes by each day's `rates`, or else by the days connected. Any other element is the same in each month
    connected. `connections` has stretches of the payers that may not be connected all year.
    """
    days = _by_month(lines.select(PAYER).unique().join(connections, on=PAYER, how="left"), year)
    residual = pl.col("element") == "residual"
    rated = (
        lines.filter(residual).select(LINE).join(rates.filter((pl.col("a_day") * _DAYS).sum().over(PAYER) != 0), PAYER)
    )
    has_rates = pl.col("payer_id").is_in(rated["payer_id"].unique().implode())
    weight = pl.when(~residual).then(1 / pl.col("days")).when(has_rates).then(0.0).otherwise(1.0)
    even = lines.select(LINE).join(days.with_columns(days=_DAYS.sum().over(*PAYER, "month")), PAYER)
    stretch = (*LINE, "month", "first_day", "last_day")
    return pl.concat([even.select(*stretch, weight=weight), _by_month(rated, year).select(*stretch, weight="a_day")])


def monthly_charges(lines: pl.DataFrame, accruals: pl.DataFrame) -> pl.DataFrame:
    months = accruals.group_by(*LINE, "month").agg(weight=(pl.col("weight") * _DAYS).sum())
    return in_parts(lines.with_row_index("line").join(months, on=LINE).sort("line", "month"), "gbp", "weight", "line")


def daily_charges(lines: pl.DataFrame, accruals: pl.DataFrame) -> pl.DataFrame:
    """What each payer accrues on each `day`, unrounded, as due_gbp. It is null where its bill lacks a part."""
    share = pl.col("weight") / (pl.col("weight") * _DAYS).sum().over(LINE)
    days = accruals.join(lines.select(*LINE, "gbp"), LINE).select(
        *PAYER, gbp=pl.col("gbp") * share, day=pl.date_ranges("first_day", "last_day")
    )
    return (
        days.explode("day")
        .group_by(*PAYER, "day")
        .agg(due_gbp=pl.when(pl.col("gbp").null_count() == 0).then(pl.sum("gbp")))
    )


def undated_bands(payers: pl.DataFrame, sites: pl.DataFrame) -> pl.DataFrame:
    """The single sites that have days in several bands, with nothing to say which days."""
    undated = payers.filter(pl.col("first_day").is_null()).join(sites, "party_id", "semi")
    return (
        undated.filter(pl.n_unique("band").over("party_id") > 1)
        .select(payer_id="party_id", charge=pl.lit("demand"))
        .unique()
    )


def invoice_checks(monthly: pl.DataFrame, bills: pl.DataFrame, billed: pl.DataFrame) -> pl.DataFrame:
    """Each month that was billed. Nothing is due for a month in which the payer is not connected.

    Where invoices have periods of their own, `billed` has what is due for the days that they cover.
    """
    due = monthly.group_by(*PAYER, "month").agg(due_gbp=known_sum("gbp"))
    both = billed.join(bills.select(*PAYER, "status"), on=PAYER).join(due, on=[*PAYER, "month"], how="left")
    known = pl.when(pl.col("status") != INCOMPLETE, "comparable").then(pl.coalesce("covered_gbp", "due_gbp", 0.0))
    return both.with_columns(due_gbp=known, overbilled_gbp=to_the_penny(pl.col("billed_gbp") - known))


def wrongly_billed(checks: pl.DataFrame) -> pl.DataFrame:
    """Each payer whose invoices differ from what is due, with its worst month.

    `wrong` counts the months that differ, and `over` is the total overbilled. Equal instalments that add up to what is
    due are not reported, since they only spread the right bill differently.
    """
    over, slack = pl.col("overbilled_gbp"), SLACK_GBP + pl.col("slack_gbp")
    return (
        checks.drop_nulls("overbilled_gbp")
        .sort(over.abs(), "month", descending=[True, False])
        .group_by(PAYER)
        .agg(
            pl.first("status", "month", "billed_gbp", "due_gbp"),
            months=pl.len(),
            over=over.sum(),
            wrong=(over.abs() > slack).sum(),
            slack_gbp=pl.max("slack_gbp"),
            unequal=pl.max("billed_gbp") - pl.min("billed_gbp") > SLACK_GBP,
        )
        .filter((pl.col("over").abs() > slack) | ((pl.col("wrong") > 0) & pl.col("unequal")))
        .sort(PAYER)
    )


def wrong_in_all(checks: pl.DataFrame, monthly: pl.DataFrame, bills: pl.DataFrame) -> pl.DataFrame:
    """The payers whose invoices cover every month but do not add up to the bill, though no month is comparable."""
    unbilled = monthly.join(checks, [*PAYER, "month"], "anti")
    totals = checks.filter(~pl.col("comparable").any().over(PAYER)).group_by(PAYER).agg(pl.sum("billed_gbp"))
    both = totals.join(unbilled, PAYER, "anti").join(bills, PAYER).sort(PAYER)
    return both.filter((pl.col("billed_gbp") - pl.col("total_gbp")).abs() > SLACK_GBP)[
        "payer_id", "billed_gbp", "total_gbp"
    ]
