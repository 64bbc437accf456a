"""What a reader of stored results should know before relying on them."""

from collections.abc import Collection, Sequence

from tnuos.reports.findings import failed_checks
from tnuos.schemas.errors import listing
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.store.manifest import RunRecord
from tnuos.store.reads import Reads
from tnuos.store.snapshot import Snapshot

# The results whose amounts add only the known parts of an incomplete bill, and those amounts.
KNOWN_PARTS = {
    "generation_charges": ("total_gbp",),
    "instalments": ("instalment_gbp",),
    "reconciliation": ("due_gbp", "balance_gbp"),
}


def about_results(store: Snapshot, names: Collection[str]) -> list[str]:
    """Which of the latest runs that have these results failed a check or are stale, and which amounts lack a part.

    `names` may have any other words of a query. One that reads `status` needs no telling of the last.
    """
    reads, runs = Reads(store), [run for run in store.manifest.latest_runs().values() if set(run.results) & set(names)]
    changes = ((run, ", ".join(reads.changed_since(run))) for run in runs)
    stale = listing(f"{run.charging_year} {run.scenario} ({changed} changed)" for run, changed in changes if changed)
    warnings = [f"These runs are stale: {stale}. `tnuos run` brings one up to date."] if stale else []
    return failures_of(store, runs) + warnings + ([] if "status" in names else lacking_parts(store, runs, names))


def failures_of(store: Snapshot, runs: Sequence[RunRecord]) -> list[str]:
    return [f"{run.charging_year}, {run.scenario}: {failure}" for run in runs for failure in failed_checks(store, run)]


def lacking_parts(store: Snapshot, runs: Sequence[RunRecord], names: Collection[str]) -> list[str]:
    return [
        f"Some amounts in {name} lack a part, because a bill is incomplete: see its status."
        for name in KNOWN_PARTS
        if name in names and any(INCOMPLETE in store.result(run, name)["status"] for run in runs)
    ]
