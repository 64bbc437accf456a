"""A run: one charging year under one scenario, committed whole."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from tnuos.engine.accounts import tables_of
from tnuos.engine.evaluation import Evaluation
from tnuos.engine.jobs import runner
from tnuos.engine.modifications import modifications, own_rules_of
from tnuos.engine.notes import Note, run_notes
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.scenario import BASELINE, Scenario
from tnuos.schemas.version import code_version
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.store import manifest
from tnuos.store.files import write_frame
from tnuos.store.manifest import RunRecord, now
from tnuos.store.reads import stale_reasons
from tnuos.store.snapshot import Reader
from tnuos.store.transaction import Transaction, writing

log = logging.getLogger("tnuos")


class NothingToComputeError(InputError):
    """The store has no inputs for a year."""


@dataclass(frozen=True)
class Run:
    record: RunRecord
    notes: list[Note]


def store_run(root: Path, year: ChargingYear, scenario: Scenario) -> Run:
    """Compute every result whose inputs the store holds."""
    with writing(root) as transaction:
        work = Evaluation(transaction, year, scenario)
        work.work_out()
        read_from = {name for sources in work.graph.after.values() for name in sources}
        last = [name for name in work.graph.steps if name not in read_from]
        return runner().task("commit", partial(_commit, transaction, work), last)


def current_run(root: Path, year: ChargingYear, scenario: Scenario) -> RunRecord | None:
    """The latest run of a year and scenario, if nothing that it read has changed. A user's rule may always have."""
    if not root.exists() or own_rules_of(scenario):
        return None
    with Reader(root) as reader:
        latest = reader.manifest.latest_runs().get((str(year), str(scenario)))
        return latest if latest and latest.asked == scenario and not stale_reasons(reader, latest) else None


def ensure_run(root: Path, year: ChargingYear, scenario: Scenario) -> RunRecord:
    return current_run(root, year, scenario) or store_run(root, year, scenario).record


def ensure_year(root: Path, year: ChargingYear, *more: Scenario) -> list[RunRecord]:
    """An up-to-date run of the baseline, and then of each scenario that is stored for the year or named.

    A stored run of a user's rule that is not defined here stands if its inputs do. Otherwise it is left out.
    """
    stored = {
        label: run for (its_year, label), run in manifest.load(root).latest_runs().items() if its_year == str(year)
    }
    asked = {label: run.asked for label, run in stored.items()} | {str(one): one for one in more}
    runs = [ensure_run(root, year, Scenario())]
    for label in sorted(asked.keys() - {BASELINE}):
        if set(asked[label].modifications) <= modifications(asked[label].modifications).keys():
            runs.append(ensure_run(root, year, asked[label]))
            continue
        with Reader(root) as reader:
            if stale_reasons(reader, stored[label]):
                log.warning("Warning: %s is left out. It is stale, and its rule is not defined here.", label)
            else:
                runs.append(stored[label])
    return runs


def _commit(transaction: Transaction, work: Evaluation) -> Run:
    run = add_run(transaction, work)
    transaction.commit()
    runner().log(lambda: [(logging.INFO, f"Stored as run {run.record.run_id}: {len(run.record.results)} tables")])
    return run


def add_run(transaction: Transaction, work: Evaluation) -> Run:
    """Write an evaluation's results, and list them for the next commit."""
    if all(RESULTS[name].incidental for name in work.results):
        missing = dict.fromkeys(work.left_out() or work.left_out(TARIFFS))
        causes = [
            finding
            for finding in work.findings
            if finding.code.status == INCOMPLETE and not finding.code.repeats_left_out
        ]
        reasons = "".join(f"\n  {message}" for _, _, message in run_notes([*missing, *causes]))
        raise NothingToComputeError(f"Nothing can be computed for {work.year} from what the store holds.{reasons}")
    tables = tables_of(work)
    year, scenario, stored = str(work.year), str(work.asked), transaction.manifest
    labels = pl.lit(year).alias("charging_year"), pl.lit(scenario).alias("scenario")
    files = {
        name: write_frame(transaction.root, f"results/{name}", rows.select(*labels, pl.all()))
        for name, rows in tables.items()
    }
    stored.last_run_id += 1
    definition = work.asked.to_json() if work.asked.name else None
    record = RunRecord(stored.last_run_id, year, scenario, now(), code_version(), work.reads.hashes, files, definition)
    stored.runs.append(record)
    return Run(record, tables["run_notes"].rows() if "run_notes" in tables else [])
