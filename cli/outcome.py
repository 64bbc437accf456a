"""What `run` and `backfill` print: any check that fails, the user's bills, then the findings, then national revenue."""

import textwrap
from collections.abc import Sequence

import polars as pl

from tnuos.cli.output import say, show, warn
from tnuos.reports.findings import by_code, failed_checks
from tnuos.reports.labels import national_lines
from tnuos.reports.working import gbp
from tnuos.reports.years import checks_line, status_counts
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import LEFT_OUT, NOTE, WARNING, worst
from tnuos.schemas.vocabulary import COMPLETE, STATUSES
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

MOST_BILLS, MOST_MESSAGES = 40, 5
_KINDS = {WARNING: "Warning", LEFT_OUT: "Left out", NOTE: "Note"}


def print_run(store: Snapshot, run: RunRecord, *, alone: bool = True) -> None:
    """A backfill prints its years' failed checks before them all, and no revenue."""
    for failure in failed_checks(store, run) if alone else ():
        say(f"{failure}\n")
    say(f"{run.charging_year}, {run.scenario}: stored as run {run.run_id}. Query it with `tnuos sql`:")
    say(textwrap.fill(", ".join(sorted(run.results)), 110, initial_indent="  ", subsequent_indent="  ") + "\n")
    if "tariff_checks" in run.results:
        say(checks_line(store.result(run, "tariff_checks")) + "\n")
    _print_bills(store.result(run, "bills"))
    _print_findings(store.result(run, "findings"))
    if alone and "outturn" in run.results:
        show(store.result(run, "outturn"), title="National revenue: the out-turn")
    elif alone and "revenue" in run.results:
        show(store.result(run, "revenue"), title="National revenue")
    if alone and "limit_outturn" in run.results:
        show(store.result(run, "limit_outturn"), title="Generators' charges against the limit")
    if alone and "national_reconciliation" in run.results:
        show(national_lines(store.result(run, "national_reconciliation")), title="The fleet against NESO's totals")


def _print_bills(bills: pl.DataFrame) -> None:
    if bills.is_empty():
        return
    title = f"Your bills: {status_counts(bills)}"
    if bills.height > MOST_BILLS:
        title += f". These are the {MOST_BILLS} least certain and largest; the table bills has them all"
        bills = bills.sort(pl.col("status").cast(pl.Enum(STATUSES)), pl.col("known_gbp").abs(), descending=True)
    known = pl.when(pl.col("total_gbp").is_null()).then("known_gbp")
    shown = bills.head(MOST_BILLS).with_columns(known_gbp=known)
    show(shown.drop(name for name in ("known_gbp", "reasons") if shown[name].is_null().all()), title=title)
    if bills.height > 1 and not bills["total_gbp"].has_nulls():
        say(f"In all: {gbp(float(bills['total_gbp'].sum()))}, {bills.select(worst(pl.col('status'))).item()}.\n")


def _print_findings(findings: pl.DataFrame) -> None:
    ordered = findings.sort(pl.col("kind").cast(pl.Enum(list(_KINDS))), maintain_order=True)
    for kind, code, lines, remedy in by_code(ordered, MOST_MESSAGES):
        warn("\n  ".join([f"{_KINDS[kind]}: {code}", *lines, *([f"Remedy: {remedy}"] if remedy else [])]))
    if findings.height:
        warn("")


def objections(store: Snapshot, runs: Sequence[RunRecord]) -> list[str]:
    """What --strict objects to in each run."""
    said = []
    for run in runs:
        said += [f"--strict: {run.charging_year}: {failure}" for failure in failed_checks(store, run)]
        if (bills := store.result(run, "bills").filter(pl.col("status") != COMPLETE)).height:
            counts = f"{status_counts(bills)} ({listing(bills['payer_id'])})"
            said.append(f"--strict: not every bill of {run.charging_year} is complete: {counts}.")
    return said
