"""Formulas from each payer's charges to its bill, and that bill against the stored one."""

from collections import defaultdict

from tnuos.reports.workbook.cells import NOTE, Layout
from tnuos.reports.workbook.trace import Trace
from tnuos.schemas.findings import DEMAND_ELEMENTS, GENERATION_ELEMENTS

ELEMENTS = (*GENERATION_ELEMENTS, *DEMAND_ELEMENTS)
BILLS = Layout(
    "Bills by scenario",
    "Each payer once. An incomplete bill has no total. The status, and any low and high, are the stored run's.",
    ("payer_id", "charge"),
    by_figure=("total_gbp", "change_gbp", "status", "low_gbp", "high_gbp", "stored_gbp", "live_less_stored_gbp"),
)
BILL_ELEMENTS = Layout("Bill elements", "The charges that make up each bill.", BILLS.keys)


def trace_bills(trace: Trace) -> None:
    lines: defaultdict[tuple[str, str], dict[str, float | None]] = defaultdict(dict)
    for line in trace.records("bill_lines"):
        lines[line["payer_id"], line["charge"]][f"{line['element']}_gbp"] = line["gbp"]
    for record in trace.records("bills"):
        payer, amounts = record["payer_id"], lines[record["payer_id"], record["charge"]]
        elements = trace.row(BILL_ELEMENTS, record | amounts)
        for element in ELEMENTS:
            if (column := f"{element}_gbp") not in amounts:
                continue
            if charges := trace.charges[payer, element]:
                elements.formula(column, "ROUND(SUM(charges),2)", charges=charges)
            else:
                elements.formula(column, "0")  # As for an exempt station.
        bill = trace.row(BILLS, record, elements)
        total = bill.formula("total_gbp", f"ROUND({'+'.join(elements.cells) or 0},2)")
        bill.text("status")
        for bound in ("low_gbp", "high_gbp"):
            if record.get(bound) is not None:
                bill.value(bound, record[bound])
        if total.value is not None:
            bill.value("stored_gbp", record["total_gbp"])
            bill.formula("live_less_stored_gbp", "ROUND(total_gbp-stored_gbp,2)")
        if total.rests_on_held:
            bill.value(NOTE, "Rests on a stored value", "text")


def trace_changes(trace: Trace, base: Trace) -> None:
    """A payer that has a bill on one side only pays 0 on the other."""
    bills = trace.sheets[BILLS].scenarios[trace.scenario]
    before, after = ({cell.key: cell for cell in side.cells(BILLS, "total_gbp")} for side in (base, trace))
    for key in before | after:
        bill = bills.get(key) or trace.row(BILLS, dict(zip(BILLS.keys, key, strict=True)))
        bill.formula("change_gbp", "ROUND(after-before,2)", after=after.get(key, 0), before=before.get(key, 0))
