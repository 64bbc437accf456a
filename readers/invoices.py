"""A ledger of invoices, as an accounts system exports it."""

import re

import polars as pl

from tnuos.readers.cells.cells import Cells

_DOCUMENTS = ("invoice", "inv", "document", "doc", "bill")
HEADINGS = {
    "payer_id": ("partyid", "stationid", "meterid", "mpan", "mpancore", "site", "siteid"),
    "invoice_id": (*(kind + word for kind in _DOCUMENTS for word in ("no", "number", "ref", "reference")), "invoice"),
    "billed_gbp": ("net", "netgbp", "netamount", "netamountgbp", "amountexvat", "amount", "amountgbp"),
    "period_from": ("periodstart", "billedfrom", "fromdate"),
    "period_to": ("periodend", "billedto", "todate"),
}
_INVOICE = re.compile(r"(?i)inv(oice)?")
_KIND = re.compile(r"(invoice|document|doc|transaction)?(type|kind)")


def signed(cells: Cells, gbp: pl.Series) -> pl.Series:
    """The amounts, with those that a column of types calls credit notes as negative ones."""
    name = next(filter(_KIND.fullmatch, cells.unused), None)
    if name is None or not cells.holds(
        name, lambda kinds: any(map(_is_credit, kinds)) or all(map(_INVOICE.fullmatch, kinds))
    ):
        return gbp
    unsigned = cells.by_value(name, _is_credit, pl.Boolean).fill_null(False) & (gbp > 0)
    if unsigned.any():
        cells.warnings.add(f"{unsigned.sum():,} credit notes have a positive amount, and were stored as negative ones")
    return (-gbp).zip_with(unsigned.fill_null(False), gbp)


def _is_credit(kind: str) -> bool:
    return bool(re.fullmatch(r"(?i)credit([ _-]?(note|memo))?|cr?n|cr", kind))
