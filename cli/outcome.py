"""What `run` and `backfill` print: the answer, the largest bills and the caveats; or, under --verbose, everything."""

from collections.abc import Iterator, Sequence

import polars as pl

from tnuos.cli.output import say, show
from tnuos.reports.findings import failed_checks
from tnuos.reports.labels import national_lines, to_suit_status
from tnuos.reports.years import status_counts
from tnuos.schemas.errors import listing
from tnuos.schemas.vocabulary import COMPLETE, STATUSES
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

MOST_BILLS = 40


def brief_tables(store: Snapshot, run: RunRecord) -> Iterator[tuple[str, pl.DataFrame]]:
    bills = store.result(run, "bills").sort(pl.col("known_gbp").abs(), descending=True, maintain_order=True)
    if bills.height > 1:
        columns = ["charge"] * (bills["charge"].n_unique() > 1) + ["total_gbp", "low_gbp", "high_gbp", "status"]
        yield "Bills", to_suit_status(bills.select(pl.col("payer_id").alias("payer"), *columns))
    for title, rows in national_tables(store, run):
        if "component" in rows.columns:
            millions = (pl.col("^.*gbp$") / 1e6).round(1).name.replace("gbp", "gbp_million")
            rows = rows.sort(pl.nth(1).abs(), descending=True, nulls_last=True)
            yield title, rows.select(pl.col("component").str.replace_all("_", " "), millions, pl.col("^status$"))


def national_tables(store: Snapshot, run: RunRecord) -> Iterator[tuple[str, pl.DataFrame]]:
    if "outturn" in run.results:
        yield "National revenue: the out-turn", store.result(run, "outturn")
    elif "revenue" in run.results:
        yield "National revenue", store.result(run, "revenue")
    if "limit_outturn" in run.results:
        yield "Generators' charges against the limit", store.result(run, "limit_outturn")
    if "national_reconciliation" in run.results:
        yield "The fleet against NESO's totals", national_lines(store.result(run, "national_reconciliation"))


def print_in_full(store: Snapshot, run: RunRecord) -> None:
    say(f"\n{run.charging_year}, {run.scenario}: stored as run {run.run_id}. Query it with `tnuos sql`:")
    say(f"  {', '.join(sorted(run.results))}\n")
    bills = store.result(run, "bills")
    if bills.is_empty():
        return
    title = f"Your bills: {status_counts(bills)}"
    if bills.height > MOST_BILLS:
        title += f". These are the {MOST_BILLS} least certain and largest; the table bills has them all"
        bills = bills.sort(pl.col("status").cast(pl.Enum(STATUSES)), pl.col("known_gbp").abs(), descending=True)
    known = pl.when(pl.col("total_gbp").is_null()).then("known_gbp")
    shown = bills.head(MOST_BILLS).with_columns(known_gbp=known)
    show(shown.drop(name for name in ("known_gbp", "reasons") if shown[name].is_null().all()), title=title)


def objections(store: Snapshot, runs: Sequence[RunRecord]) -> list[str]:
    """What --strict objects to in each run."""
    said = []
    for run in runs:
        said += [f"--strict: {run.charging_year}: {failure}" for failure in failed_checks(store, run)]
        if (bills := store.result(run, "bills").filter(pl.col("status") != COMPLETE)).height:
            counts = f"{status_counts(bills)} ({listing(bills['payer_id'])})"
            said.append(f"--strict: not every bill of {run.charging_year} is complete: {counts}.")
    return said
