"""What NESO invoices a supplier each month on its own forecasts, and what is left for reconciliation."""

import polars as pl

from tnuos.schemas.bills import known_sum
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.rounding import to_the_penny
from tnuos.schemas.vocabulary import COMPLETE
from tnuos.transforms.demand.charges import EXPORT

_LINE = ["payer_id", "element"]


def years_charges(charge_lines: pl.DataFrame, residual_charges: pl.DataFrame) -> pl.DataFrame:
    """The year's charge for each element, on one month's forecast.

    A net credit for export waits for reconciliation, so invoices credit no more than the locational charge.
    """
    element = pl.when(line=EXPORT).then(pl.lit("embedded_export")).otherwise(pl.lit("locational"))
    lines = pl.concat(
        [
            charge_lines.select("gbp", payer_id="party_id", element=element),
            residual_charges.select(gbp="residual_gbp", payer_id="party_id", element=pl.lit("residual")),
        ]
    )
    gbp = pl.col("gbp")
    most = gbp.filter(element="locational").sum().over("payer_id").clip(lower_bound=0)
    capped = pl.when(element="embedded_export").then(gbp.clip(lower_bound=-most)).otherwise(gbp)
    return lines.group_by(_LINE).agg(known_sum("gbp")).select(*_LINE, year_gbp=to_the_penny(capped))


def invoices(by_month: list[pl.DataFrame], year: ChargingYear) -> pl.DataFrame:
    """(the year's charge on the latest forecast − invoiced so far) / months left, from each month's `years_charges`."""
    ledger, found = pl.concat(by_month).select(_LINE).unique().with_columns(so_far=0.0), []
    for place, (month, charges) in enumerate(zip(year.months, by_month, strict=True)):
        rows = ledger.join(charges.with_columns(forecast=True), _LINE, "left")
        rows = rows.with_columns(year_gbp=pl.when("forecast").then("year_gbp").otherwise(0.0), month=month)
        found.append(rows.with_columns(gbp=to_the_penny((pl.col("year_gbp") - pl.col("so_far")) / (12 - place))))
        ledger = found[-1].select(*_LINE, so_far=pl.col("so_far") + pl.col("gbp").fill_null(0.0))
    return pl.concat(found)


def reconciliation(invoiced: pl.DataFrame, bill_lines: pl.DataFrame) -> pl.DataFrame:
    """An element that only the invoices have is not due, and one that only the bill has was not invoiced."""
    due = bill_lines.filter(charge="demand").join(invoiced, "payer_id", "semi").select(*_LINE, "status", due_gbp="gbp")
    totals = invoiced.group_by(_LINE).agg(invoiced_gbp=known_sum("gbp"), was_invoiced=True)
    return (
        totals.join(due, _LINE, "full", coalesce=True)
        .with_columns(
            pl.col("status").fill_null(COMPLETE),
            invoiced_gbp=pl.when("was_invoiced").then("invoiced_gbp").otherwise(0.0),
            due_gbp=pl.when(pl.col("status").is_null()).then(0.0).otherwise("due_gbp"),
        )
        .with_columns(balance_gbp=to_the_penny(pl.col("due_gbp") - pl.col("invoiced_gbp")))
    )
