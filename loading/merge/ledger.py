"""Merging rows into `billed`. Numbered rows add up, and a row with no number corrects the last one of its month."""

import polars as pl

from tnuos.loading.merge.jobs import FILE, MergeJob
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import cell_error, listing
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.tables import ROW

CREDIT_NOTE = "CREDIT NOTE"  # The invoice_id that one with no number is stored under.
_MONTH = ["payer_id", "month"]
_UNNUMBERED = pl.col("invoice_id").is_null()


def with_credit_notes_numbered(
    job: MergeJob, given: pl.DataFrame, stored: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """With no numbers, a negative amount that its month's invoice covers is a credit note, and corrects nothing."""
    rows = given[stored.columns] if job.replace else pl.concat([stored, given[stored.columns]])
    invoices = rows.filter(_UNNUMBERED, pl.col("billed_gbp") > 0).unique(_MONTH, keep="last")
    both = given.join(
        invoices.select(*_MONTH, invoiced="billed_gbp", of="charge"), _MONTH, "left", maintain_order="left"
    )
    gbp, same_charge = pl.col("billed_gbp"), (pl.col("charge") == pl.col("of")).fill_null(True)
    credit = _UNNUMBERED & same_charge & (gbp < 0) & (-gbp <= pl.col("invoiced"))
    named = both.filter(credit).select(pl.format("{} in {}", "payer_id", pl.col("month").dt.strftime("%B %Y")))
    warning = (
        f"billed: a negative amount with no invoice_id was taken as a credit note, and set against the invoice of "
        f"{listing(named.to_series())}. To keep several, give each an invoice_id."
    )
    numbered = both.with_columns(invoice_id=pl.when(credit).then(pl.lit(CREDIT_NOTE)).otherwise("invoice_id"))
    return numbered[given.columns], [warning] if named.height else []


def corrected(
    job: MergeJob, before: pl.DataFrame, spelled: pl.DataFrame, new: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stored invoices as they compare with the new ones, and those of them that stay.

    One with no charge gives way to any later one of its month and number, so a run can take it for the latest. A month
    that is corrected with no number loses its credit note that had none. Those that stay keep their spelling, because
    an older store may have one month under two.
    """
    invoice = [*_MONTH, "invoice_id"]
    for row in new.filter(pl.col("charge").is_null(), pl.n_unique("billed_gbp").over(invoice) > 1).head(1).to_dicts():
        problem = f"the cell is empty, and another row has another amount for {row['payer_id']}'s {row['month']:%B %Y}"
        remedy = "Give generation or demand; or give each row its own invoice_id."
        raise cell_error(job.staged[row[FILE]].label, row[ROW], "charge", problem, remedy)
    later = new.unique(invoice, keep="first").select(*invoice, later="charge")
    stored = spelled.join(later, on=invoice, how="left", nulls_equal=True, maintain_order="left")
    stored = stored.with_columns(charge=pl.coalesce("charge", "later")).drop("later")
    if job.replace:
        return stored, before.clear()
    revised = new.filter(_UNNUMBERED).join(stored.filter(_UNNUMBERED), [*_MONTH, "billed_gbp"], "anti")
    staying = outlasting(INPUTS["billed"], stored.with_row_index("place"), new).join(
        revised.with_columns(invoice_id=pl.lit(CREDIT_NOTE)), [*invoice, "charge"], "anti", nulls_equal=True
    )
    return stored, before[staying["place"]]
