"""The scheduled annual run: ingest a drop folder, set next charging year's tariffs, and write them out."""

import contextlib
import json
import logging
import multiprocessing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.exceptions import ObjectNotFound
from prefect.logging import get_run_logger
from prefect.runtime import deployment, flow_run
from prefect.schedules import Cron
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from tnuos.engine import publishing
from tnuos.engine.run import NothingToComputeError, ensure_year
from tnuos.flows.artifacts import show_headlines, show_table
from tnuos.flows.pipeline import KEPT, Defined, ingest_files, named_after_years, run_year, scenario_from
from tnuos.flows.schedule_log import coming_year, missed_year, note_success
from tnuos.flows.tasks import MOST_RECORDED, our_flow
from tnuos.reports.export import write_export
from tnuos.reports.publications import edition
from tnuos.reports.report import write_report
from tnuos.reports.years import checks_line, not_from_own_inputs
from tnuos.schemas.calendar import LONDON, ChargingYear
from tnuos.schemas.errors import InputError
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.vocabulary import TOLERANCE
from tnuos.store.files import digest
from tnuos.store.folders import write_whole
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Reader, Snapshot, store_path
from tnuos.store.transaction import WriteError
from tnuos.trend import years_around

DEFAULT_NAME = "annual"
log = logging.getLogger("tnuos")


def failed_on_io(_task: Any, _run: Any, state: Any) -> bool:
    """Bad input fails the same way every time, so only a failure to read or write is tried again."""
    return isinstance(state.data, WriteError | OSError)


retried = task(retries=3, retry_delay_seconds=[10, 60, 300], retry_condition_fn=failed_on_io, cache_policy=NO_CACHE)


@retried
def ingest_drop_folder(store: Path, drop: Path) -> None:
    if not drop.is_dir():
        raise InputError(f"The drop folder {drop} does not exist. Create it, or correct the deployment's `drop`.")
    if any(path.is_file() and not path.name.startswith(".") for path in drop.rglob("*")):
        ingest_files([str(drop)], str(store), only_new=True)


def _remedy(year: str) -> str:
    return f"Put NESO's workbook for {year}, or your own from `tnuos template --from-year`, in the drop folder."


def _insist_on_own_inputs(store: Snapshot, run: RunRecord) -> None:
    if lacking := ", ".join(not_from_own_inputs(store, run)):
        year = run.charging_year
        raise InputError(f"These tariffs of {year} were not set from its own inputs: {lacking}. {_remedy(year)}")


@retried
def publish_draft(store: Path, year: str, mods: list[str] | None, scenario: Defined) -> None:
    asked, logger = scenario_from(scenario, mods), get_run_logger()
    publication = publishing.publish(store, ChargingYear.parse(year), "draft", asked, vet=_insist_on_own_inputs)
    with Reader(store) as reader:
        draft = edition(reader, publication)
    logger.info("%s", " ".join(draft.said))
    for warning in draft.warnings:
        logger.warning("%s", warning)
    if draft.moved.height and not draft.is_first:
        show_table(draft.moved, "tariffs-moved" + _suffix(), " ".join(draft.said))


@retried
def set_tariffs(store: Path, year: str, mods: list[str] | None, scenario: Defined) -> RunRecord:
    try:
        run = run_year(year, str(store), mods, scenario=scenario).record
        (baseline, *_) = ensure_year(store, ChargingYear.parse(year))
    except NothingToComputeError as error:
        raise InputError(f"{error}\n{_remedy(year)}") from error
    with Reader(store) as reader:
        _insist_on_own_inputs(reader, run)
        if (checks := reader.result(baseline, "tariff_checks")).height:
            agreed = (checks["difference"].abs() <= TOLERANCE).all(ignore_nulls=False)
            get_run_logger().log(logging.INFO if agreed else logging.WARNING, checks_line(checks))
        show_headlines(reader, run, suffix=_suffix())
    return run


def _suffix() -> str:
    """What is added to the keys of artifacts, so that each deployment has its own."""
    return "" if deployment.name in (None, DEFAULT_NAME) else f" {deployment.name}"


@retried
def hand_on(store: Path, run: RunRecord, out: Path) -> None:
    runs = ensure_year(store, ChargingYear.parse(run.charging_year))
    with Reader(store) as reader:
        write_export(reader, runs, out / "export")
        write_report(reader, runs, years_around(reader, runs[0]), out / "report")
    note_success(store, run.charging_year, run.scenario)
    get_run_logger().info("The export and the report are in %s", out)


@our_flow("tnuos-annual", named_after_years)
def annual(
    store: str | Path,
    drop: str | Path,
    year: str | None = None,
    mods: list[str] | None = None,
    out: str | Path | None = None,
    scenario: Defined = None,
    publish: Literal["draft"] | None = None,
) -> None:
    """With no `year`, the one that starts in the April after the run was due. `out` defaults to STORE/annual.

    With `publish`, the tariffs are frozen as a Draft. Only a person publishes a Final.
    """
    root = store_path(store)
    ingested = ingest_drop_folder(root, Path(drop).expanduser(), return_state=True)
    ingested.result()
    year = year or str(coming_year(flow_run.scheduled_start_time))
    if publish:
        publish_draft(root, year, mods, scenario, wait_for=[ingested])
    run = set_tariffs(root, year, mods, scenario, wait_for=[ingested])
    hand_on(root, run, Path(out or root / "annual").expanduser() / run.charging_year.replace("/", "-"))


def serve(
    root: Path, drop: Path, out: Path | None, name: str, cron: str, scenario: Scenario, publish: str | None = None
) -> None:
    """Catch up a run that was missed. Then keep a deployment on the server and do its runs, until interrupted."""
    try:
        schedule = Cron(cron, timezone=LONDON)
    except ValueError as error:
        raise InputError(f"--cron {cron!r} is not a cron schedule. Give five fields, like '0 6 31 1 *'.") from error
    name, mods = _own_name(root, name), list(scenario.modifications)
    parameters: dict[str, Any] = {"store": str(root), "drop": str(drop), "mods": mods, "out": out and str(out)}
    parameters |= {"mods": None, "scenario": _as_parameter(root, scenario)} if scenario.name else {}
    parameters |= {"publish": publish} if publish else {}
    if year := missed_year(root, cron, str(scenario), datetime.now(UTC)):
        log.warning("The last scheduled run, for %s, was missed or failed. Running it now.", year)
        annual(**parameters, year=str(year), return_state=True)  # If it fails, the schedule is still kept.
    log.warning("Serving %s/%s on the schedule %s. Ctrl-C stops it.", annual.name, name, cron)
    try:
        annual.serve(
            name,
            schedule=schedule,
            parameters=parameters,
            limit=1,
            print_starting_message=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    finally:
        with contextlib.suppress(ObjectNotFound):
            _end_runs(name)


def _end_runs(deployment_name: str) -> None:
    """Kill the deployment's runs and mark them as crashed. Prefect's runner would leave both process and record."""
    for child in multiprocessing.active_children():
        child.kill()
        child.join()
    running: dict[str, Any] = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    with get_client(sync_client=True) as client:
        ours = client.read_deployment_by_name(f"{annual.name}/{deployment_name}").id
        runs = client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(running | {"deployment_id": {"any_": [ours]}})
        )
        within = {"parent_flow_run_id": {"any_": [run.id for run in runs]}}
        runs += client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(running | within)) if runs else []
        for run in runs:
            client.set_flow_run_state(run.id, Crashed(message="`tnuos serve` was stopped."), force=True)


def _as_parameter(root: Path, scenario: Scenario) -> dict[str, Any] | str:
    """A scenario that is too large for a deployment's parameters is kept in the store, and its path is given."""
    content = json.dumps(scenario.to_json())
    if len(content) <= MOST_RECORDED:
        return scenario.to_json()
    path = root / "served" / f"{digest(content)}{KEPT}"
    write_whole({path: content.encode()})
    return str(path)


def _own_name(root: Path, name: str) -> str:
    """The deployment name for this store. If another store has the default name, a suffix is added to it."""

    def owner(deployment_name: str) -> str | None:
        with get_client(sync_client=True) as client:
            try:
                return client.read_deployment_by_name(f"{annual.name}/{deployment_name}").parameters.get("store")
            except ObjectNotFound:
                return None

    other, suffixed = owner(name), f"{name}-{digest(str(root))[:8]}"
    if name == DEFAULT_NAME and (owner(suffixed) or other not in (None, str(root))):
        return suffixed
    if other not in (None, str(root)):
        raise InputError(f"The deployment {annual.name}/{name} belongs to the store {other}. Give another --name.")
    return name
