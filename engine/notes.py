"""Findings as sentences: a run's notes, and a step's log."""

import logging
from collections.abc import Iterator, Mapping

import polars as pl

from tnuos.schemas.errors import LISTED, MissingInputError, listing
from tnuos.schemas.findings import LEFT_OUT, ORIGIN, WARNING, Code, Findings

Note = tuple[str, str, str]  # Kind, topic and message.


def run_notes(findings: Findings) -> list[Note]:
    """Payers with the same finding share a note, and a code has only its first few notes about payers."""
    by_code: dict[Code, dict[tuple[str, str], dict[str, None]]] = {}
    for finding in findings:
        payers = by_code.setdefault(finding.code, {}).setdefault((finding.topic, finding.message), {})
        if finding.payer_id:
            payers[finding.payer_id] = None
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


def task_log(gave: Mapping[str, object], findings: Findings) -> Iterator[tuple[int, str]]:
    """What became of each name that a step gives, and then what it found."""
    for name, value in gave.items():
        if isinstance(value, pl.DataFrame):
            yield logging.INFO, f"{name}: {value.height:,} rows"
        elif isinstance(value, MissingInputError) and value.needs:
            yield logging.INFO, f"{name}: left out, for want of {value.needed}"
        else:
            yield (
                logging.INFO,
                f"{name}: {'nothing to give' if isinstance(value, MissingInputError | None) else 'done'}",
            )
    for kind, _, message in run_notes([finding for finding in findings if finding.code.kind != ORIGIN]):
        yield logging.WARNING if kind in (WARNING, LEFT_OUT) else logging.INFO, f"{kind}: {message}"
