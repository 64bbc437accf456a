"""What a reader of stored results should know before relying on them."""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from tnuos.reports.findings import MOST_CAVEATS, Caveat, caveats, failed_checks, in_full
from tnuos.schemas.errors import LISTED, listing
from tnuos.schemas.scenario import BASELINE
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.store.manifest import RunRecord
from tnuos.store.reads import Reads, stale_reasons
from tnuos.store.snapshot import Snapshot, store_path

# The results whose amounts add only the known parts of an incomplete bill, and those amounts.
KNOWN_PARTS = {
    "generation_charges": ("total_gbp",),
    "instalments": ("instalment_gbp",),
    "reconciliation": ("due_gbp", "balance_gbp"),
}


@dataclass(frozen=True)
class Cautions:
    """The warnings that are printed after an answer."""

    leading: list[str]  # Failed checks, and warnings that are not stored findings. All are always shown.
    caveats: list[Caveat] = field(default_factory=list)
    in_full: list[str] = field(default_factory=list)
    commands: Mapping[int, str] = field(default_factory=dict)  # The `tnuos findings` of each run_id.

    def brief(self) -> list[str]:
        """Every leading warning, the largest caveats up to three warnings in all, and a line that counts the rest."""
        shown = self.caveats[: max(0, MOST_CAVEATS - len(self.leading))]
        rest = len(self.caveats) - len(shown)
        count = f"There {'is 1' if rest == 1 else f'are {rest:,}'} more" if rest else "For the details"
        next_up = (self.caveats[len(shown) :] or self.caveats)[:1]
        pointer = [f"{count}: {self.commands[caveat.run_id]}" for caveat in next_up]
        return [f"Warning: {text}" for text in (*self.leading, *(caveat.text for caveat in shown))] + pointer

    def after(self, said: Collection[str]) -> "Cautions":
        """The same cautions, without any leading warning that repeats a sentence already `said`."""
        return replace(self, leading=[text for text in self.leading if not text.endswith(tuple(said))])

    def whole(self) -> list[str]:
        return [*(f"Warning: {text}" for text in self.leading), *self.in_full]


def cautions_of(
    store: Snapshot,
    runs: Sequence[RunRecord],
    leading: Sequence[str] = (),
    payer: str | None = None,
    ranked: list[Caveat] | None = None,
) -> Cautions:
    """The cautions about these runs, or about one payer in them."""

    def command(run: RunRecord) -> str:
        words = ["tnuos", "findings", *([payer] if payer else []), "--year", run.charging_year]
        words += ["--scenario", run.scenario] * (run.scenario != BASELINE)
        return shlex.join(words + ["--store", str(from_here(store.root))] * (store.root != store_path(None)))

    years = len({run.charging_year for run in runs}) > 1
    paragraphs = (
        f"{run.charging_year}: " * years + text for run in runs for text in in_full(store, run, payer, LISTED)
    )
    return Cautions(
        [*failures_of(store, runs), *leading],
        caveats(store, runs, payer) if ranked is None else ranked,
        list(dict.fromkeys(paragraphs)),
        {run.run_id: command(run) for run in runs},
    )


def from_here(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def stale(store: Snapshot, run: RunRecord) -> list[str]:
    changed = ", ".join(stale_reasons(store, run))
    again = f"To bring it up to date, run `tnuos run --year {run.charging_year}` again, with the same options."
    return [f"This run is stale, because {changed} changed after it was made. {again}"] if changed else []


def about_results(store: Snapshot, names: Collection[str]) -> list[str]:
    """Warnings for a query of these results: failed checks, stale runs, and amounts that lack a part.

    `names` may include any other words of the query. If it includes `status`, the query already shows which amounts
    lack a part, so that warning is left out.
    """
    reads, runs = Reads(store), [run for run in store.manifest.latest_runs().values() if set(run.results) & set(names)]
    changes = ((run, ", ".join(reads.changed_since(run))) for run in runs)
    old = listing(f"{run.charging_year} {run.scenario} ({changed} changed)" for run, changed in changes if changed)
    warnings = [f"These runs are stale: {old}. Run each again with `tnuos run`, or `tnuos backfill`."] if old else []
    return failures_of(store, runs) + warnings + ([] if "status" in names else lacking_parts(store, runs, names))


def failures_of(store: Snapshot, runs: Sequence[RunRecord]) -> list[str]:
    return [f"{run.charging_year}, {run.scenario}: {failure}" for run in runs for failure in failed_checks(store, run)]


def lacking_parts(store: Snapshot, runs: Sequence[RunRecord], names: Collection[str]) -> list[str]:
    return [
        f"Some amounts in {name} lack a part, because a bill is incomplete: see its status."
        for name in KNOWN_PARTS
        if name in names and any(INCOMPLETE in store.result(run, name)["status"] for run in runs)
    ]
