"""A run's account of itself: its parameters, findings and notes, what it lacked, and the rows that it changed."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from tnuos.engine import parameters
from tnuos.engine.declaring import AT_STAKE
from tnuos.engine.evaluation import Evaluation
from tnuos.engine.notes import run_notes
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.findings import ASSUMPTION, ORIGIN, Finding, Findings
from tnuos.schemas.vocabulary import PARAMETERS


def tables_of(work: Evaluation) -> dict[str, pl.DataFrame]:
    """The steps' results, and the account. The findings that lead come first."""
    findings = [finding for finding in work.findings if finding.code.kind != ORIGIN]
    findings.sort(key=lambda finding: not finding.code.leads)
    missing = {
        (name, parameters.TABLE if lacked in PARAMETERS else lacked)
        for name, error in work.lacking.items()
        for lacked in error.names
        if name in RESULTS
    }
    accounts: dict[str, list[Any]] = {
        "run_parameters": _parameter_rows(work),
        "run_notes": run_notes(findings),
        "findings": _finding_rows(findings, work.values.get(AT_STAKE, {})),
        "missing_inputs": list(missing),
        "run_overlay": [
            (
                place,
                change.table,
                ", ".join(f"{name} = {value}" for name, value in change.values.items()),
                f"{change.file}, row {change.row}",
            )
            for place, change in enumerate(work.scenario.changes, 1)
        ],
    }
    return work.results | {
        name: RESULTS[name].validated(pl.DataFrame(rows, schema=RESULTS[name].dtypes, orient="row"))
        for name, rows in accounts.items()
        if rows
    }


def _parameter_rows(work: Evaluation) -> list[tuple[str, float, str]]:
    """Published tariffs keep the parameters that they were set on."""
    rows = {
        name: (name, parameter.value, parameter.source or parameters.TABLE)
        for name, parameter in work.parameters.items()
        if name in work.used
    }
    frozen = work.publication.table("run_parameters") if work.publication else None
    return list((rows | ({} if frozen is None else {row[0]: row for row in frozen.iter_rows()})).values())


def _finding_rows(findings: Findings, at_stake: Mapping[Finding, float]) -> list[tuple[object, ...]]:
    """Findings that say the same have one row."""
    stakes: dict[tuple[str | None, ...], float | None] = {}
    for finding in (finding for finding in findings if finding.code.kind != ASSUMPTION):
        row = finding.code.name, finding.payer_id, finding.message, finding.code.remedy or None, finding.code.kind
        stakes[row] = at_stake.get(finding, stakes.get(row))
    return [(*row, stake) for row, stake in stakes.items()]
