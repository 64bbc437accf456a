"""The questions that both the Python API and the command line ask. A missing run is worked out without Prefect."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl

from tnuos.asking import Named, Settings, no_store, scenario_of
from tnuos.engine.backfill import YearOutcome
from tnuos.engine.graph import declared_steps
from tnuos.engine.modifications import own_rules_of
from tnuos.engine.publishing import publish
from tnuos.engine.run import NothingToComputeError, ensure_run, ensure_year
from tnuos.readiness import known_years, tariff_results
from tnuos.reports.cautions import KNOWN_PARTS, failures_of, lacking_parts
from tnuos.reports.compare import comparison, reported_pairs, unlike_bases, warnings_of
from tnuos.reports.explain.explanation import explanation
from tnuos.reports.export import check_target, write_export
from tnuos.reports.outlook import caveats, outlook, payer_named
from tnuos.reports.publications import Edition, edition
from tnuos.reports.years import year_row, year_table
from tnuos.schemas.calendar import ChargingYear, years_from
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.scenario import BASELINE, Scenario
from tnuos.store.manifest import RunRecord
from tnuos.store.overlay import as_seen_by
from tnuos.store.reads import Reads, stale_reasons
from tnuos.store.snapshot import Reader, Snapshot
from tnuos.store.transaction import require_store


def compared(
    root: Path, year: ChargingYear, scenario: Scenario, other_year: ChargingYear, other: Scenario
) -> tuple[pl.DataFrame, list[str]]:
    """The changes from the other side to this one, and what the runs warned of."""
    if (year, scenario) == (other_year, other):
        raise InputError(
            "Say what to compare with the baseline: give --mod or --set, --scenario, or --against-year."
            if scenario == Scenario()
            else f"Both sides are {scenario} in {year}. Change --against."
        )
    if str(scenario) == str(other) and year == other_year:
        raise InputError(f"Both scenarios are called {scenario}. Give one of the files another name.")
    new = [f"Warning: {warning}" for warning in no_store(root)]
    runs = [ensure_run(root, *side) for side in ((other_year, other), (year, scenario))]
    with Reader(root) as reader:
        unlike = [f"Warning: {caution}" for caution in unlike_bases(reader, *runs)]
        return comparison(reader, *runs), new + warnings_of(reader, runs) + unlike


def other_side(
    root: Path, year: ChargingYear, scenario: Scenario, settings: Settings, against: Named, against_year: str | None
) -> tuple[ChargingYear, Scenario]:
    """With `against`, the settings hold on both sides. Without, it is the same scenario in another year, or else the
    baseline."""
    other_year = ChargingYear.parse(against_year) if against_year else year
    if against is not None:
        return other_year, scenario_of(root, against, settings=settings)
    return other_year, Scenario() if other_year == year else scenario


def explained(
    root: Path, name: str | None, year: ChargingYear, scenario: Scenario, month: str | None
) -> tuple[str, list[str]]:
    """A stored run of the same scenario is explained as it stands, with a warning if it is stale."""
    with Reader(root) as reader:
        stored = reader.manifest.latest_runs().get((str(year), str(scenario)))
    stands = stored and stored.asked == scenario and not own_rules_of(scenario)
    run = stored if stored and stands else ensure_run(root, year, scenario)
    with Reader(root) as reader:
        changed = ", ".join(stale_reasons(reader, run))
        stale = f"Warning: this run is stale, because {changed} changed. `tnuos run` brings it up to date."
        return "\n".join(explanation(as_seen_by(reader, run), run, name, month)), [stale] if changed else []


def forecasted(
    root: Path, name: str, first: ChargingYear, last: ChargingYear, scenario: Scenario
) -> tuple[str, pl.DataFrame, list[str]]:
    """The payer that the name stands for, its bill in each year, and what those rest on."""
    require_store(root)
    declared_steps()  # A stored run's codes are defined beside them.
    runs: dict[ChargingYear, RunRecord | None] = dict.fromkeys(years_from(first, last))
    for year in runs:
        with suppress(NothingToComputeError):
            runs[year] = ensure_run(root, year, scenario)
    if not (ran := [run for run in runs.values() if run]):
        raise InputError(f"There are no tariffs from {first} to {last}. `tnuos status` shows the years that have some.")
    with Reader(root) as reader:
        payer = payer_named(reader, ran, name)
        unrun = [f"{year}: nothing can be worked out, for want of tariffs." for year, run in runs.items() if not run]
        return payer, outlook(reader, runs, payer), failures_of(reader, ran) + unrun + caveats(reader, ran, payer)


def reported(root: Path, year: ChargingYear, scenario: Scenario, out: Path) -> tuple[list[Path], list[str]]:
    """The files, and a warning for each of their comparisons that is not like for like."""
    from tnuos.reports.report import write_report  # The charts are slow to import.

    new = no_store(root)
    runs = ensure_year(root, year, scenario)
    with Reader(root) as reader:
        unlike = [caution for pair in reported_pairs(reader, runs) for caution in unlike_bases(reader, *pair)]
        return write_report(reader, runs, out), new + failures_of(reader, runs) + unlike


def exported(root: Path, year: ChargingYear, out: Path, format: str) -> tuple[list[Path], list[str]]:
    """The files, and a warning if some of their amounts lack a part."""
    check_target(out, format)
    require_store(root)
    runs = ensure_year(root, year)
    with Reader(root) as reader:
        return write_export(reader, runs, out, format), failures_of(reader, runs) + lacking_parts(
            reader, runs, KNOWN_PARTS
        )


def published(root: Path, year: ChargingYear, stage: str, scenario: Scenario, *, force: bool) -> Edition:
    require_store(root)
    publication = publish(root, year, stage, scenario, force=force)
    with Reader(root) as reader:
        return edition(reader, publication)


def backfilled(store: Snapshot, outcomes: Sequence[YearOutcome]) -> pl.DataFrame:
    """What became of each year, and what it has and lacks."""
    rows = []
    for one in outcomes:
        if one.record:
            found = year_row(partial(store.result, one.record))
        else:
            found = {"lacks": _unrun(store, one.year)["lacks"] if isinstance(one.error, NothingToComputeError) else ""}
        outcome = "stored" if one.ran else "up to date" if one.record else "failed"
        rows.append({"charging_year": str(one.year), "outcome": outcome} | found)
    return year_table(rows)


def years_of(store: Snapshot) -> pl.DataFrame:
    """What can be billed in each year: by its baseline run if that is up to date, or else by its tariff inputs."""
    latest, reads, rows = store.manifest.latest_runs(), Reads(store), []
    for year in known_years(store):
        run = latest.get((str(year), BASELINE))
        found = year_row(partial(store.result, run)) if run and not reads.changed_since(run) else _unrun(store, year)
        rows.append({"charging_year": str(year)} | found)
    return year_table(rows)


def _unrun(store: Snapshot, year: ChargingYear) -> dict[str, str]:
    try:
        results = tariff_results(store, year)
    except InputError as error:
        return {"lacks": str(error)}
    return year_row(lambda name: results.get(name, RESULTS[name].empty()))
