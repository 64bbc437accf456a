"""Publishing: a run's tariffs are frozen as the year's Draft or Final, and the year is billed at them from then on."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import polars as pl

from tnuos.engine.accounts import tables_of
from tnuos.engine.evaluation import Evaluation
from tnuos.engine.graph import set_once
from tnuos.engine.modifications import own_rules_of
from tnuos.engine.run import add_run
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.scenario import Scenario
from tnuos.store.files import write_frame
from tnuos.store.manifest import Publication, RunRecord, now
from tnuos.store.snapshot import Snapshot
from tnuos.store.transaction import Transaction, writing

STAGES = ("draft", "final")
# These steps still run once the year is published, for stations and technologies that the publication lacks.
_ALSO_FROZEN = ("local_tariffs", "generic_alfs_used")
_ACCOUNTS = ("run_parameters", "origins")


def publish(
    root: Path,
    year: ChargingYear,
    stage: str,
    scenario: Scenario,
    *,
    force: bool = False,
    vet: Callable[[Snapshot, RunRecord], None] | None = None,
) -> Publication:
    """Set the tariffs from today's inputs, freeze them and bill at them, in one commit. `vet` may refuse the run."""
    if (stage := stage.strip().lower()) not in STAGES:
        raise InputError(f"{stage!r} is not a stage that can be published. Give {' or '.join(STAGES)}.")
    with writing(root) as transaction:
        stored = transaction.manifest
        if not force and stage == "final" and (earlier := stored.in_force(str(year))) and earlier.stage == "final":
            raise InputError(
                f"{year} already has a Final, of {earlier.published_at[:10]}, so nothing was published. To bill at a "
                "new one, give --force. The earlier one is kept."
            )
        work = _worked_out(transaction, year, scenario, as_published=False)
        run = add_run(transaction, work).record
        if vet:
            vet(transaction, run)
        _refuse_unsound(work, force=force)
        files = {name: write_frame(root, f"publications/{name}", rows) for name, rows in _frozen_tables(work).items()}
        built_in = [name for name in scenario.modifications if name not in own_rules_of(scenario)]
        publication = Publication(
            len(stored.publications) + 1, stage, now(), force, replace(run, results=files), built_in
        )
        stored.publications.append(publication)
        for billed in [Scenario()] if scenario == Scenario() else [scenario, Scenario()]:
            add_run(transaction, _worked_out(transaction, year, billed, as_published=True))
        transaction.commit()
    return publication


def _worked_out(transaction: Transaction, year: ChargingYear, scenario: Scenario, *, as_published: bool) -> Evaluation:
    work = Evaluation(transaction, year, scenario, as_published=as_published)
    work.work_out()
    return work


def _refuse_unsound(work: Evaluation, *, force: bool) -> None:
    if work.results.keys().isdisjoint(TARIFFS):
        reasons = "".join(f"\n  {finding.message}" for finding in work.left_out(TARIFFS))
        raise InputError(f"{work.year} has no tariffs to publish.{reasons}")
    failures = [finding.message for finding in work.findings if finding.code.leads]
    if failures and not force:
        raise InputError(
            "\n".join([*failures, "Nothing was published. Mend the inputs, or give --force to publish it as it is."])
        )


def _frozen_tables(work: Evaluation) -> dict[str, pl.DataFrame]:
    accounts = tables_of(work)
    tables = {name: work.values.get(name) for name in sorted({*set_once(), *_ALSO_FROZEN})}
    tables |= {name: accounts.get(name) for name in _ACCOUNTS}
    return {name: rows for name, rows in tables.items() if isinstance(rows, pl.DataFrame)}
