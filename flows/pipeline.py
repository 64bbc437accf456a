"""Ingest, run and backfill as Prefect flows. `store` defaults as it does on the command line."""

import json
import re
from pathlib import Path
from typing import Any

from prefect.logging import get_run_logger
from prefect.runtime import flow_run

from tnuos.engine import interrupts
from tnuos.engine.backfill import YearOutcome, backfill
from tnuos.engine.cluster import on_cluster
from tnuos.engine.jobs import using
from tnuos.engine.run import Run, store_run
from tnuos.engine.scenarios import combined, parse_scenario
from tnuos.flows.artifacts import show_headlines
from tnuos.flows.schedule_log import coming_year
from tnuos.flows.tasks import PrefectRunner, our_flow
from tnuos.loading.ingest import IngestRequest, load_files
from tnuos.loading.receipt import Ingested
from tnuos.loading.scenario_files import read_scenario
from tnuos.readers.options import ReadOptions
from tnuos.reports.safe_text import printable
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import LEFT_OUT, WARNING
from tnuos.schemas.scenario import Scenario
from tnuos.store.snapshot import Reader, store_path

Settings = dict[str, Any] | list[str] | None
Defined = str | Path | dict[str, Any] | None  # A scenario file, or one that has been read.
KEPT = ".scenario"  # The suffix of a file in which `serve` keeps a scenario that it has read.


def scenario_from(defined: Defined, mods: list[str] | None, settings: Settings = None) -> Scenario:
    more = parse_scenario(mods, settings)
    if defined is None:
        return more
    if not isinstance(defined, dict) and Path(defined).suffix == KEPT:
        defined = json.loads(Path(defined).read_bytes())
    return combined(Scenario.from_json(defined) if isinstance(defined, dict) else read_scenario(Path(defined)), more)


def named_after_years() -> str:
    """Such as `2026-27 cmp316-wacm1`. Prefect allows no slash in a name."""
    given = flow_run.parameters
    years = " to ".join(given[name] for name in ("year", "first", "last") if given.get(name))
    years = years or str(coming_year(flow_run.scheduled_start_time))
    settings = given.get("settings") or []
    texts = [f"{name}={value}".lower() for name, value in settings.items()] if isinstance(settings, dict) else settings
    scenario = Scenario(tuple(sorted(given.get("mods") or ())), tuple(sorted(texts)))
    defined = given.get("scenario")
    name = defined and (defined["name"] if isinstance(defined, dict) else Path(defined).stem)
    return _fit(f"{years} {name or scenario}")


def _files(paths: list[str | Path] | str | Path) -> list[Path]:
    return [Path(path) for path in (paths if isinstance(paths, list) else [paths])]


def _named_after_files() -> str:
    return _fit("ingest " + (listing(file.name for file in _files(flow_run.parameters["paths"])) or "a query"))


def _fit(name: str) -> str:
    return re.sub("[/%&><]", "-", name)


@our_flow("tnuos-ingest", _named_after_files)
def ingest_files(
    paths: list[str | Path] | str | Path,
    store: str | Path | None = None,
    options: dict[str, Any] | None = None,
    replace: bool = False,
    only_new: bool = False,
    scheduler: str | None = None,
    query: str | None = None,
) -> Ingested:
    """Load files, all of them or none. `options` are the reading options of `tnuos ingest`; `table` is `--as`."""
    with on_cluster(scheduler), using(PrefectRunner(scheduler)):
        request = IngestRequest(_files(paths), ReadOptions.of(options or {}), replace, only_new=only_new, query=query)
        ingested = load_files(store_path(store), request)
    for warning in ingested.warnings:
        get_run_logger().warning("%s", warning)
    return ingested


@our_flow("tnuos-run", named_after_years)
def run_year(
    year: str,
    store: str | Path | None = None,
    mods: list[str] | None = None,
    settings: Settings = None,
    scheduler: str | None = None,
    scenario: Defined = None,
) -> Run:
    """Work out a charging year's tariffs and charges, with a task for each step."""
    with on_cluster(scheduler), using(PrefectRunner(scheduler)):
        run = store_run(store_path(store), ChargingYear.parse(year), scenario_from(scenario, mods, settings))
    for kind, _, message in run.notes:
        if kind in (WARNING, LEFT_OUT):
            get_run_logger().warning("%s: %s", kind, printable(message))
    with Reader(store_path(store)) as reader, interrupts.held():
        show_headlines(reader, run.record, prefix=f"{run.record.charging_year} {run.record.scenario} ")
    return run


@our_flow("tnuos-backfill", named_after_years)
def backfill_years(
    first: str,
    last: str,
    store: str | Path | None = None,
    mods: list[str] | None = None,
    settings: Settings = None,
    force: bool = False,
    scheduler: str | None = None,
    scenario: Defined = None,
) -> list[YearOutcome]:
    """Run each year that is missing or stale, as a subflow. It goes on past a year that fails, and then fails."""

    def subflow(root: Path, year: ChargingYear, _: Scenario) -> Run:
        with interrupts.held():
            return run_year(str(year), str(root), mods, settings, scheduler, scenario)

    years = ChargingYear.parse(first), ChargingYear.parse(last)
    return backfill(store_path(store), *years, scenario_from(scenario, mods, settings), force=force, run=subflow)
