"""Merging rows into `billed`. Numbered rows add up, and a row with no number corrects the last one of its month."""

import polars as pl

from tnuos.loading.merge.jobs import FILE, MergeJob
from tnuos.schemas.calendar import day_count
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import cell_error, listing
from tnuos.schemas.overlaps import outlasting
from tnuos.schemas.tables import ROW

CREDIT_NOTE = "CREDIT NOTE"  # The invoice_id that one with no number is stored under.
_MONTH = ["payer_id", "month"]
_INVOICE = [*_MONTH, "invoice_id"]
_LEAST_MONTH = 28
_UNNUMBERED = pl.col("invoice_id").is_null()


def with_periods_numbered(given: pl.DataFrame) -> pl.DataFrame:
    """With no number, a row for less than a month is known by its period, so that the month's parts add up."""
    short = day_count(pl.col("period_from"), pl.col("period_to")) < _LEAST_MONTH
    period = pl.when(short).then(pl.format("{} TO {}", "period_from", "period_to"))
    return given.with_columns(invoice_id=pl.coalesce("invoice_id", period))


def with_credit_notes_numbered(
    job: MergeJob, given: pl.DataFrame, stored: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """A negative amount that has its invoice's number, or none like it, is a credit note if that invoice covers it."""
    stored = stored.clear() if job.replace else stored
    gbp, rows = pl.col("billed_gbp"), pl.concat([stored, given[stored.columns]])
    invoices = rows.filter(gbp > 0).unique(_INVOICE, keep="last").select(*_INVOICE, invoiced=gbp, of="charge")
    both = given.join(invoices, _INVOICE, "left", nulls_equal=True, maintain_order="left")
    credit = (pl.col("charge") == pl.col("of")).fill_null(True) & (gbp < 0) & (-gbp <= pl.col("invoiced"))
    own_id = pl.concat_str("invoice_id", pl.lit(CREDIT_NOTE), separator=" ", ignore_nulls=True)
    numbered = both.with_columns(invoice_id=pl.when(credit).then(own_id).otherwise("invoice_id"))
    credits = _named(both.filter(credit))
    reversals = _named(given.filter(gbp > 0).join(stored.filter(gbp < 0), _INVOICE, "semi"))
    warnings = [
        "billed: a negative amount with no invoice_id of its own was taken as a credit note, and set against the "
        f"invoice of {credits}. To keep several, give each an invoice_id."
    ] * bool(credits) + [
        f"billed: an invoice replaced a credit note that has the same number, for {reversals}. If both count, ingest "
        "the credit note again."
    ] * bool(reversals)
    return numbered[given.columns], warnings


def _named(rows: pl.DataFrame) -> str:
    return listing(rows.select(pl.format("{} in {}", "payer_id", pl.col("month").dt.strftime("%B %Y"))).to_series())


def corrected(
    job: MergeJob, before: pl.DataFrame, spelled: pl.DataFrame, new: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stored invoices as they compare with the new ones, and those of them that stay.

    One with no charge gives way to any later one of its month and number, so a run can take it for the latest. A month
    that is corrected with no number loses its credit note that had none. Those that stay keep their spelling, because
    an older store may have one month under two.
    """
    for row in new.filter(pl.col("charge").is_null(), pl.n_unique("billed_gbp").over(_INVOICE) > 1).head(1).to_dicts():
        problem = f"the cell is empty, and another row has another amount for {row['payer_id']}'s {row['month']:%B %Y}"
        remedy = "Give generation or demand; or give each row its own invoice_id."
        raise cell_error(job.staged[row[FILE]].label, row[ROW], "charge", problem, remedy)
    later = new.unique(_INVOICE, keep="first").select(*_INVOICE, later="charge")
    stored = spelled.join(later, on=_INVOICE, how="left", nulls_equal=True, maintain_order="left")
    stored = stored.with_columns(charge=pl.coalesce("charge", "later")).drop("later")
    if job.replace:
        return stored, before.clear()
    revised = new.filter(_UNNUMBERED).join(stored.filter(_UNNUMBERED), [*_MONTH, "billed_gbp"], "anti")
    staying = outlasting(INPUTS["billed"], stored.with_row_index("place"), new).join(
        revised.with_columns(invoice_id=pl.lit(CREDIT_NOTE)), [*_INVOICE, "charge"], "anti", nulls_equal=True
    )
    return stored, before[staying["place"]]
