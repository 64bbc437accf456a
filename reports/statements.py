"""Each payer's year, month by month, and the total for all of them."""

import polars as pl

from tnuos.reports.working import Lines, Working, gbp
from tnuos.schemas.bills import PAYER, known_sum
from tnuos.schemas.findings import DEMAND_ELEMENTS, GENERATION_ELEMENTS, worst
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

ALL, YEAR = "All payers", "Year"


def statements(store: Snapshot, run: RunRecord) -> pl.DataFrame:
    """A row for each payer's months and one for its year; then the same for all payers, with no `charge`.

    A figure that lacks a part is empty. `overbilled_gbp` covers only the months that were billed.
    """
    monthly, checks = store.result(run, "monthly_charges"), store.result(run, "invoice_checks")
    elements = [name for name in (*GENERATION_ELEMENTS, *DEMAND_ELEMENTS) if name in monthly["element"]]
    parts = (pl.when(element=name).then("gbp").otherwise(0.0).alias(f"{name}_gbp") for name in elements)
    due = monthly.select(*PAYER, "month", "status", *parts, total_gbp="gbp")
    amounts = due.columns[4:]
    invoiced = ["billed_gbp", "overbilled_gbp"] if checks.height else []
    rows = pl.concat(
        [due, checks.select(*PAYER, "month", "status", *invoiced, **dict.fromkeys(amounts, 0.0))], how="diagonal"
    )
    billed = pl.col("billed_gbp").is_not_null()
    of_invoices = [
        pl.when(billed.any() & pl.col(name).filter(billed).is_not_null().all()).then(pl.sum(name).round(2))
        for name in invoiced
    ]

    def added(*by: str) -> pl.DataFrame:
        sums = (*map(known_sum, amounts), *of_invoices, worst(pl.col("status")))
        return rows.group_by(by).agg(sums) if by else rows.select(sums)

    every = pl.concat([added(*PAYER, "month"), added(*PAYER), added("month"), added()], how="diagonal")
    return every.sort(*PAYER, "month", nulls_last=True).select(
        pl.col("payer_id").fill_null(ALL),
        "charge",
        pl.col("month").dt.strftime("%b %Y").fill_null(YEAR),
        *amounts,
        *invoiced,
        "status",
    )


def _table(rows: pl.DataFrame, first: str) -> Lines:
    """The amounts as lines of text under their headings. A month with no invoice has blank invoice columns."""
    amounts = [name for name in rows.columns if name.endswith("_gbp")]
    amounts = [
        name for name in amounts if name == "total_gbp" or not (rows[name].eq_missing(0).all() and "billed" not in name)
    ]
    amounts = [name for name in amounts if "billed" not in name or rows["billed_gbp"].count()]
    lead = max(map(len, rows[first]))
    titles = [name[:-4].replace("_", " ") for name in amounts]
    widths = [2 + max(map(len, [title, *map(gbp, rows[name])])) for name, title in zip(amounts, titles, strict=True)]
    yield f"  {'':<{lead}}" + "".join(map(str.rjust, titles, widths))
    for row in rows.iter_rows(named=True):
        cells = ("" if "billed" in name and row["billed_gbp"] is None else gbp(row[name]) for name in amounts)
        status = f"  {row['status']}" if first == "payer_id" else ""
        yield f"  {row[first]:<{lead}}{''.join(map(str.rjust, cells, widths))}{status}".rstrip()


def statement(work: Working, payer: str, charge: str) -> Lines:
    if work.row("monthly_charges", payer_id=payer, charge=charge):
        every_payers = work.derive("statements", lambda: statements(work.store, work.run))
        rows = work.frame(every_payers, payer_id=payer, charge=charge)
        yield work.step("Month by month: the residual by each day's band, and the rest in equal parts")
        yield from _table(rows, "month")


def on_forecasts(work: Working, payer: str) -> Lines:
    """A party's monthly invoices on its own forecasts, and what reconciliation then settles."""
    if not work.row("forecast_invoices", payer_id=payer):
        return
    yield work.step("Invoices on its forecasts: (the year's charge − invoiced so far) / months left [U]", "demand")
    invoices, accounts = (work.frame(name, payer_id=payer) for name in ("forecast_invoices", "forecast_reconciliation"))
    settled = accounts.unpivot(["invoiced_gbp", "due_gbp", "balance_gbp"], index="element", value_name="gbp")
    rows = pl.concat(
        [
            invoices.sort("month").select("element", "gbp", month=pl.col("month").dt.strftime("%b %Y")),
            settled.select("element", "gbp", month=pl.col("variable").str.strip_suffix("_gbp").str.to_titlecase()),
        ]
    )
    parts = {
        f"{name}_gbp": known_sum("gbp", pl.col("element") == name)
        for name in DEMAND_ELEMENTS
        if name in rows["element"]
    }
    yield from _table(rows.group_by("month", maintain_order=True).agg(**parts, total_gbp=known_sum("gbp")), "month")
    if run_type := accounts["run_type"].first():
        yield f"  What is due is on readings whose earliest settlement run is {run_type!s}."


def portfolio(work: Working) -> Lines:
    if work.table("monthly_charges").is_empty():
        yield "\nThe run has no monthly charges. Ingest stations or sites, and run the year again."
        return
    rows = statements(work.store, work.run)
    yield work.step("Each payer's year. `tnuos explain ID` gives its working and its months")
    payer = pl.col("payer_id")
    named = pl.when(payer.is_duplicated()).then(pl.format("{} ({})", payer, "charge")).otherwise(payer)
    yield from _table(rows.filter(month=YEAR).with_columns(payer_id=named), "payer_id")
    yield work.step("All payers, month by month")
    yield from _table(rows.filter(pl.col("charge").is_null()), "month")
    bills = work.table("bills")
    if lacking := bills["total_gbp"].null_count():
        known = gbp(float(bills["known_gbp"].sum()))
        yield f"  There is no total: {lacking:,} of the bills lack a part. The known parts come to {known}."
