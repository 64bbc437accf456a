"""Findings as rows: those of `findings`, and the prose of `run_notes`."""

from tnuos.schemas.errors import LISTED, listing
from tnuos.schemas.findings import ASSUMPTION, Code, Findings

Note = tuple[str, str, str]  # Kind, topic and message.


def finding_rows(findings: Findings) -> list[tuple[str, str | None, str, str | None, str]]:
    rows = (
        (one.code.name, one.payer_id, one.message, one.code.remedy or None, one.code.kind)
        for one in findings
        if one.code.kind != ASSUMPTION
    )
    return list(dict.fromkeys(rows))


def run_notes(findings: Findings) -> list[Note]:
    """Payers with the same finding share a note, and a code has only its first few notes about payers."""
    by_code: dict[Code, dict[tuple[str, str], dict[str, None]]] = {}
    for one in findings:
        payers = by_code.setdefault(one.code, {}).setdefault((one.topic, one.message), {})
        if one.payer_id:
            payers[one.payer_id] = None
    notes = []
    for code, alike in by_code.items():
        further = 0
        for place, ((topic, message), payers) in enumerate(alike.items()):
            if payers and place >= LISTED:
                further += len(payers)
            else:
                about = f"{listing(payers)}: " if payers else ""
                notes.append((code.kind, topic, f"{about}{message} {code.remedy}".strip()))
        if further:
            notes.append((code.kind, code.topic, f"The table findings has {further:,} more with the code {code.name}."))
    return notes
