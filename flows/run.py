"""The annual run: one charging year under one scenario, committed whole."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from tnuos.flows.inputs import stale_reasons
from tnuos.flows.runner import runner
from tnuos.flows.steps import alfs, demand, generation, residual, response, transport, triads, volumes
from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, MissingInputError
from tnuos.schemas.scenario import UNSET, Scenario
from tnuos.schemas.version import code_version
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.store.manifest import RunRecord, now
from tnuos.store.snapshot import Reader
from tnuos.store.transaction import Transaction, writing

# The steps in order, each with the results that a missing input leaves out.
STEPS: dict[Callable[[Workspace], None], str] = {
    triads.triads: "triads",
    alfs.annual_load_factors: "load_factors, alfs",
    volumes.demand_volumes: "demand_volumes, demand_charges",
    volumes.group_take_volumes: "group_take_volumes",
    transport.transport: "nodal_km, local_charges",
    generation.generation_charges: "wider_tariffs, generation_charges",
    demand.demand_tariffs: "demand_tariffs, demand_charges",
    demand.demand_charges: "demand_charges",
    residual.residual_tariffs: "residual_tariffs, residual_charges, revenue",
    residual.residual_charges: "residual_charges",
    residual.instalments: "instalments",
    response.holding_payments: "holding_payments",
}


@dataclass(frozen=True)
class Run:
    record: RunRecord
    notes: list[tuple[str, str, str]]  # Kind, topic and message, as in `run_notes`.


def run_year(root: Path, year: ChargingYear, scenario: Scenario) -> Run:
    """Compute every result whose inputs the store holds."""

    def body() -> Run:
        with writing(root) as transaction:
            work = Workspace(transaction, year, scenario)
            for step, results in STEPS.items():
                runner().step(step.__name__, partial(_attempt, step, results, work))
            return runner().step("commit", partial(_commit, transaction, work))

    return runner().flow("tnuos-run", body, year=str(year), scenario=str(scenario), store=str(root))


def current_run(root: Path, year: ChargingYear, scenario: Scenario) -> RunRecord | None:
    """The latest run of a year and scenario, if nothing that it read has changed."""
    if not root.exists():
        return None
    with Reader(root) as reader:
        latest = reader.manifest.latest_runs().get((str(year), str(scenario)))
        return latest if latest and not stale_reasons(reader, latest) else None


def ensure_run(root: Path, year: ChargingYear, scenario: Scenario) -> RunRecord:
    return current_run(root, year, scenario) or run_year(root, year, scenario).record


def _attempt(step: Callable[[Workspace], None], results: str, work: Workspace) -> None:
    try:
        step(work)
    except MissingInputError as missing:
        work.left_out(", ".join(name for name in results.split(", ") if not work.has(name)) or results, missing.supply)


def _commit(transaction: Transaction, work: Workspace) -> Run:
    if set(work.computed()) <= {"triads"}:  # Published Triads are copied, not computed.
        missing = "".join(f"\n  {message}" for kind, _, message in work.notes if kind == "left out")
        raise InputError(f"Nothing can be computed for {work.year} from what the store holds.{missing}")
    for name, value in work.scenario.values.items():
        if name in PARAMETERS and value != UNSET and name not in work.used_parameters:
            work.warn("parameters", f"--set {name} changed nothing: no result of this run uses it.")
    parameters = [(name, *known) for name, known in work.used_parameters.items()]
    work.save("run_parameters", pl.DataFrame(parameters, schema=["name", "value", "source"], orient="row"))
    work.save("run_notes", pl.DataFrame(list(work.notes), schema=["kind", "topic", "message"], orient="row"))
    stored = transaction.manifest
    stored.last_run_id += 1
    results = {name: work.write_result(name) for name in work.computed()}
    record = RunRecord(
        stored.last_run_id, str(work.year), str(work.scenario), now(), code_version(), work.used, results
    )
    stored.runs.append(record)
    transaction.commit()
    return Run(record, list(work.notes))
