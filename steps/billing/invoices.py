"""Each bill month by month, its instalments, and how it stands against what was billed."""

from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.bills import PAYER
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import BETWEEN_STEPS
from tnuos.schemas.errors import did_you_mean
from tnuos.schemas.findings import NOTE, Code, Finding, Findings
from tnuos.schemas.rounding import in_pounds
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.transforms.billing import instalments as rules
from tnuos.transforms.billing import invoices as ledgers
from tnuos.transforms.billing import monthly

UNMATCHED = Code(
    "billed_payer_unknown",
    "bills",
    "billed has rows for a payer that has no such bill in the year. They are not used.",
    "Correct payer_id or charge, and take the old rows out with `tnuos remove billed`.",
)
NO_CHARGE = Code(
    "billed_charge_unclear",
    "bills",
    "A row of billed gives no charge, and its payer has two bills. It is not used.",
    "Ingest the row again with a charge column.",
)
SUPERSEDED = Code(
    "invoice_superseded",
    "bills",
    "A row of billed is not used, because another stands for it: a later one with no charge for the same month of "
    "its payer's only bill, or one with a number for the same month and amount.",
    kind=NOTE,
)
TWICE = Code(
    "billed_twice",
    "bills",
    "billed has a month twice: under a site's id and its meters', under two spellings of an id, or with and without "
    "a number. They are added up.",
    "If they are one invoice, ingest one of them again with billed_gbp 0.",
)
BALANCE = Code(
    "balance_left", "bills", "No month is left in which to bill the rest of the charge: see reconciliation.", kind=NOTE
)
NOT_COMPARED = Code(
    "invoice_not_compared",
    "bills",
    "An invoice is not set against its months: it runs into another year, or nothing dates the site's change of band.",
    "For a change of band, give the site dated rows in sites, or give residual_sites by month.",
    kind=NOTE,
)
DIFFERS = Code(
    "invoice_differs",
    "bills",
    "What was billed differs by more than £1 from what is due for the same months.",
    "The table invoice_checks has each month. "
    "An invoice on a forecast, or in equal instalments, evens out at reconciliation.",
)


@step
def connections(tec_in_year: Rows, sites: OptionalRows, site_counts: Rows, year: ChargingYear) -> Rows:
    """The days on which each payer is connected.

    A party with more site days than the year has days is no single site, whatever `sites` says.
    """
    several = site_counts.filter(pl.sum("site_days").over("party_id") > year.days)
    return monthly.connections(tec_in_year, sites.join(several, on="party_id", how="anti"), year)


@step
def accruals(
    bill_lines: OptionalRows,
    connections: Rows,
    residual_payers: OptionalRows,
    residual_tariffs: OptionalRows,
    year: ChargingYear,
) -> Rows:
    rates = monthly.residual_rates(residual_payers, residual_tariffs, connections, year)
    return monthly.accruals(bill_lines, connections, rates, year)


@step
def invoices(
    bills: OptionalRows,
    bill_lines: OptionalRows,
    accruals: Rows,
    residual_payers: OptionalRows,
    billed: OptionalRows,
    sites: OptionalRows,
    meters: OptionalRows,
    year: ChargingYear,
) -> tuple[Rows, Findings]:
    if billed.is_empty():
        return BETWEEN_STEPS["invoices"].empty(), []
    matched = ledgers.matched_to_bills(billed, bills, meters)
    unclear = pl.col("charge").is_null() & pl.col("bills").is_not_null()
    unknown = matched.filter(~pl.col("has_bill"), ~unclear).select(PAYER).unique().sort(PAYER)
    month = pl.col("month").dt.strftime("%B %Y")
    superseded = pl.format("The earlier row of {} for {} is not used: another stands for it.", "given_id", month)
    twice = pl.format("Its rows for {} ({}) are added up.", month, "ids")
    ledger = matched.filter(superseded=False)
    months = ledgers.billed_by_month(ledger.filter(~ledgers.has_own_periods())).with_columns(comparable=True)
    if (with_periods := ledger.filter(ledgers.has_own_periods())).height:
        daily = monthly.daily_charges(bill_lines, accruals.join(with_periods, PAYER, "semi"))
        spread = ledgers.spread_over_months(with_periods, daily, year)
        months = pl.concat([months, spread.join(ledgers.slack_for_periods(bill_lines), PAYER, "left")], how="diagonal")
    astride = months.filter(comparable=False)
    undated = monthly.undated_bands(residual_payers, sites).join(months, PAYER, "semi")
    return BETWEEN_STEPS["invoices"].complete(months.update(undated.with_columns(comparable=False), on=PAYER)), [
        *NOT_COMPARED.by_payer(
            astride, "payer_id", pl.format("An invoice for {} runs into another year, and is shared by days.", month)
        ),
        *NOT_COMPARED.each(
            undated["payer_id"], "Nothing dates its change of band, so only its whole year is compared."
        ),
        *(_unmatched(payer, charge, bills["payer_id"]) for payer, charge in unknown.iter_rows()),
        *NO_CHARGE.each(
            matched.filter(unclear)["payer_id"], "It has two bills, so its rows with no charge are not used."
        ),
        *SUPERSEDED.by_payer(matched.filter("superseded"), "payer_id", superseded),
        *TWICE.by_payer(ledgers.billed_twice(matched), "payer_id", twice),
    ]


def _unmatched(payer: str, charge: str | None, payers: pl.Series) -> Finding:
    bill = f"{charge} bill" if charge else "bill"
    return UNMATCHED(
        f"billed has rows for it, but it has no {bill}.{did_you_mean(payer, set(payers) - {payer})}", payer
    )


@step
def monthly_charges(bill_lines: OptionalRows, accruals: Rows) -> Rows:
    return monthly.monthly_charges(bill_lines, accruals)


@step
def invoice_checks(monthly_charges: OptionalRows, bills: OptionalRows, invoices: Rows) -> tuple[Rows | None, Findings]:
    if invoices.is_empty():
        return None, []
    checks = monthly.invoice_checks(monthly_charges, bills, invoices)
    return checks, [
        DIFFERS(
            f"{one['wrong']} of its {one['months']} invoices differ from its {one['status']} bill, and in all it was "
            f"billed £{abs(one['over']):,.2f} too {'much' if one['over'] >= 0 else 'little'}. "
            f"The furthest out is {one['month']:%B %Y}: "
            f"{in_pounds(one['billed_gbp'])} against {in_pounds(one['due_gbp'])}.",
            one["payer_id"],
        )
        for one in monthly.wrongly_billed(checks).iter_rows(named=True)
    ] + [
        DIFFERS(
            f"Its invoices for the whole year come to {in_pounds(billed)}, and its bill is {in_pounds(due)}.", payer
        )
        for payer, billed, due in monthly.wrong_in_all(checks, monthly_charges, bills).iter_rows()
    ]


class Ledger(NamedTuple):
    instalments: Rows | None
    reconciliation: Rows | None


@step
def instalments(
    bills: OptionalRows, bill_lines: OptionalRows, invoices: Rows, connections: Rows, year: ChargingYear
) -> tuple[Ledger, Findings]:
    priced = bills.join(bill_lines.filter(pl.col("gbp").is_not_null() | (pl.col("known_gbp") != 0)), PAYER, how="semi")
    months = None if priced.is_empty() else rules.instalments(priced, connections, invoices, year)
    if invoices.is_empty():
        return Ledger(months, None), []
    accounts = rules.reconciliation(
        bills.join(pl.concat([priced[PAYER], invoices[PAYER]]), PAYER, how="semi"), invoices
    )
    if months is None:
        return Ledger(None, accounts), []
    left = rules.reconciliation(priced, months.with_columns(billed_gbp="instalment_gbp"))
    findings = [
        BALANCE(
            f"After its last month, £{abs(gbp):,.2f} is {'still due' if gbp > 0 else 'owed back'}: see reconciliation.",
            payer,
        )
        for payer, gbp in left.filter(pl.col("balance_gbp").abs() > monthly.SLACK_GBP)
        .select("payer_id", "balance_gbp")
        .iter_rows()
    ]
    return Ledger(months, accounts), findings
