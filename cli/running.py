"""Commands that compute."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

from tnuos.cli.options import (
    Direct,
    First,
    Last,
    Memory,
    Mods,
    ScenarioFile,
    Scheduler,
    Settings,
    Store,
    Strict,
    Verbose,
    Year,
)
from tnuos.cli.output import answer, caution, say, show, warn, warn_of

if TYPE_CHECKING:
    from tnuos.engine.backfill import YearOutcome
    from tnuos.store.manifest import RunRecord

NOT_ALL_COMPLETE = 3


def run(
    year: Year,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    strict: Strict = False,
    direct: Direct = False,
    scheduler: Scheduler = None,
    memory: Memory = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Work out a charging year's tariffs and charges.

    Example: tnuos run --year 2026/27 --mod cmp440-original --set total_revenue_gbp=8e9
    """
    from tnuos.asking import no_store, scenario_of
    from tnuos.cli.engine import Engine
    from tnuos.cli.outcome import brief_tables, national_tables, print_in_full
    from tnuos.reports.answers import run_sentences
    from tnuos.reports.cautions import cautions_of
    from tnuos.reports.findings import failed_checks
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import Reader, store_path

    root = store_path(store)
    charging_year, scenario = ChargingYear.parse(year), scenario_of(root, named, mods, settings)
    new = no_store(root)
    done = Engine(root, direct, scheduler, memory).run(charging_year, scenario)
    with Reader(root) as reader:
        failures = failed_checks(reader, done.record)
        sentences = [*failures, *run_sentences(reader, done.record)]
        cautions = cautions_of(reader, [done.record], new).after(failures)
        if verbose:
            say("\n".join(sentences))
            print_in_full(reader, done.record)
            for title, rows in national_tables(reader, done.record):
                show(rows, title=title)
            caution(cautions)
        else:
            stored = f"It is stored as run {done.record.run_id}: see `tnuos explain`, `report`, `export` and `sql`."
            answer([*sentences, stored], brief_tables(reader, done.record), cautions)
    if strict:
        _insist_on_complete(root, [done.record])


def _insist_on_complete(root: Path, runs: list["RunRecord"]) -> None:
    from tnuos.cli.outcome import objections
    from tnuos.store.snapshot import Reader

    with Reader(root) as reader:
        said = objections(reader, runs)
    if said:
        warn("\n".join(said))
        raise Exit(NOT_ALL_COMPLETE)


def backfill(
    first: First,
    last: Last,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    strict: Strict = False,
    force: Annotated[bool, Option("--force", help="Run the years that are up to date too.")] = False,
    direct: Direct = False,
    scheduler: Scheduler = None,
    memory: Memory = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Run each year that is missing or stale, going on past any that fails.

    Example: tnuos backfill --from 2023/24 --to 2026/27
    """
    from tnuos.asking import no_store, scenario_of
    from tnuos.cli.engine import Engine
    from tnuos.engine.backfill import BackfillError
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    engine, scenario = Engine(root, direct, scheduler, memory), scenario_of(root, named, mods, settings)
    new = no_store(root)
    try:
        outcomes = engine.backfill(ChargingYear.parse(first), ChargingYear.parse(last), scenario, force=force)
    except BackfillError as error:
        _report_years(store, error.outcomes, str(scenario), new, verbose=verbose)
        raise
    _report_years(store, outcomes, str(scenario), new, verbose=verbose)
    if strict:
        _insist_on_complete(root, [outcome.record for outcome in outcomes if outcome.record])


def _report_years(
    store: Path | None, outcomes: list["YearOutcome"], scenario: str, new: list[str], *, verbose: bool
) -> None:
    from tnuos.cli.outcome import print_in_full
    from tnuos.questions import backfilled
    from tnuos.reports.cautions import Cautions, cautions_of
    from tnuos.reports.findings import failed_checks
    from tnuos.store.snapshot import Reader, store_path

    root, runs = store_path(store), [outcome.record for outcome in outcomes if outcome.record]
    failed = [f"{outcome.year} failed: {outcome.error}" for outcome in outcomes if outcome.error]
    ran = sum(outcome.ran for outcome in outcomes)
    counts = {"stored": ran, "up to date, and skipped": len(runs) - ran, "failed": len(failed)}
    summary = f"Years under {scenario}: {'; '.join(f'{count} {what}' for what, count in counts.items() if count)}."
    if not root.exists():
        say(summary)
        caution(Cautions(failed))
        return
    with Reader(root) as reader:
        failures = [(run.charging_year, failure) for run in runs for failure in failed_checks(reader, run)]
        say("\n".join([*map(": ".join, failures), summary]))
        for outcome in outcomes if verbose else ():
            if outcome.record and outcome.ran:
                print_in_full(reader, outcome.record)
        say("")
        show(backfilled(reader, outcomes))
        cautions = cautions_of(reader, runs, new + failed) if runs else Cautions(new + failed)
        caution(cautions.after([failure for _, failure in failures]))


def serve(
    drop: Annotated[Path, Option(metavar="DIR", help="The folder whose new files each run ingests.")] = Path(
        "tnuos-drop"
    ),
    cron: Annotated[str, Option(help="When to run, in Europe/London time.")] = "0 18 31 1 *",
    name: Annotated[str, Option(help="The deployment's name.")] = "annual",
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where each year's export and report go.", show_default="annual/ in the store"),
    ] = None,
    mods: Mods = None,
    named: ScenarioFile = None,
    publish: Annotated[Literal["draft"] | None, Option(help="Freeze each run's tariffs as a Draft.")] = None,
    store: Store = None,
) -> None:
    """Each January, ingest a drop folder, set next year's tariffs and write them out. Runs until interrupted.

    Example: tnuos serve --drop incoming --cron "0 6 31 1 *"
    """
    from tnuos.asking import scenario_of
    from tnuos.flows.api_server import prefect_api
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    scenario = scenario_of(root, named, mods)
    drop = drop.expanduser().resolve()
    if not drop.exists():
        drop.mkdir(parents=True)
        warn_of(f"there was no drop folder at {drop}, so an empty one was made.")
    with prefect_api(root, scheduling=True) as url:
        from tnuos.flows.serve import serve as keep_serving

        warn(f"Prefect's API is at {url}")
        warn("Whoever has that address can start runs as you, so keep it to yourself.")
        keep_serving(root, drop, out and out.expanduser().resolve(), name, cron, scenario, publish)
