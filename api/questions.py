"""The questions that both the Python API and the command line ask. A missing run is worked out without Prefect."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from tnuos.asking import Named, Settings, no_store, scenario_of
from tnuos.engine.backfill import YearOutcome
from tnuos.engine.graph import declared_steps
from tnuos.engine.modifications import own_rules_of
from tnuos.engine.publishing import publish
from tnuos.engine.run import NothingToComputeError, ensure_run, ensure_year
from tnuos.readiness import known_years, tariff_results
from tnuos.reports import answers, tariffs
from tnuos.reports.bridge import bridge
from tnuos.reports.cautions import KNOWN_PARTS, Cautions, cautions_of, failures_of, lacking_parts, stale
from tnuos.reports.compare import comparison, reported_pairs, unlike_bases
from tnuos.reports.explain.explanation import Explained, explanation
from tnuos.reports.export import check_target, write_export
from tnuos.reports.findings import comparison_caveats, in_full, of_whole_runs, ranked, stakes_by_code
from tnuos.reports.outlook import outlook, payer_named, registered
from tnuos.reports.publications import Edition, edition
from tnuos.reports.working import Working
from tnuos.reports.years import year_row, year_table
from tnuos.schemas.calendar import ChargingYear, years_from
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.findings import worst_of
from tnuos.schemas.scenario import BASELINE, Scenario
from tnuos.store.manifest import RunRecord
from tnuos.store.overlay import as_seen_by
from tnuos.store.reads import Reads
from tnuos.store.snapshot import Reader, Snapshot
from tnuos.store.transaction import require_store
from tnuos.trend import years_around


class Answer(NamedTuple):
    sentences: list[str]
    rows: pl.DataFrame
    cautions: Cautions


def _both_sides(
    root: Path, year: ChargingYear, scenario: Scenario, other_year: ChargingYear, other: Scenario
) -> list[RunRecord]:
    """The two runs of a comparison: first the one that is compared against, and then the one that was asked for."""
    declared_steps()  # Importing the steps registers the finding codes that a stored run uses.
    if (year, scenario) == (other_year, other):
        raise InputError(
            "Say what to compare with the baseline: give --mod or --set, --scenario, or another --against-year."
            if scenario == Scenario()
            else f"Both sides are {scenario} in {year}. Change --against."
        )
    if str(scenario) == str(other) and year == other_year:
        raise InputError(f"Both scenarios are called {scenario}. Give one of the files another name.")
    return [ensure_run(root, *side) for side in ((other_year, other), (year, scenario))]


def compared(root: Path, year: ChargingYear, scenario: Scenario, other_year: ChargingYear, other: Scenario) -> Answer:
    """What changes from `other` in `other_year` to `scenario` in `year`."""
    new = no_store(root)
    runs = _both_sides(root, year, scenario, other_year, other)
    with Reader(root) as reader:
        changes = comparison(reader, *runs)
        caveats = comparison_caveats(reader, runs, answers.payers_changes(changes))
        cautions = cautions_of(reader, runs, new + unlike_bases(reader, *runs), ranked=caveats)
        return Answer(list(answers.comparison_sentences(changes, *runs)), changes, cautions)


def bridged(
    root: Path, name: str, year: ChargingYear, scenario: Scenario, other_year: ChargingYear, other: Scenario
) -> Answer:
    """Why a payer's bill changes from `other` in `other_year` to `scenario` in `year`."""
    require_store(root)
    runs = _both_sides(root, year, scenario, other_year, other)
    with Reader(root) as reader:
        payer = payer_named(reader, runs, name)
        sides = [Working(reader, run) for run in runs]
        bills = [side.table("bills").filter(payer_id=payer) for side in sides]
        for run, own in zip(runs, bills, strict=True):
            if own.is_empty() and year != other_year and payer not in registered(reader, run):
                raise InputError(
                    f"The store at {root} has no readings or sites of {payer} in {run.charging_year}, so its bill then "
                    "is not known. Ingest them, or give another --against-year."
                )
        causes = bridge(sides[0], sides[1], payer)
        status = worst_of(pl.concat(bills)["status"])
        sentences = [answers.bridge_sentence(payer, causes, runs[0], runs[1], status)]
        sentences += [
            answers.bill_sentence(payer, own, answers.in_words(run)) for run, own in zip(runs, bills, strict=True)
        ]
        return Answer(sentences, causes, cautions_of(reader, runs, unlike_bases(reader, *runs), payer))


def other_side(
    root: Path,
    year: ChargingYear,
    scenario: Scenario,
    settings: Settings,
    against: Named,
    against_year: str | None,
    *,
    or_year_before: bool = False,
) -> tuple[ChargingYear, Scenario]:
    """The year and scenario to compare against.

    If `against` names a scenario, the user's settings apply to it too. Otherwise another year is compared under the
    same scenario, and the same year under the baseline. With `or_year_before`, a baseline that is given nothing to
    compare against is compared with the year before.
    """
    other_year = ChargingYear.parse(against_year) if against_year else year
    if against is not None:
        return other_year, scenario_of(root, against, settings=settings)
    if or_year_before and not against_year and scenario == Scenario():
        return year + -1, scenario
    return other_year, Scenario() if other_year == year else scenario


def _as_it_stands(root: Path, year: ChargingYear, scenario: Scenario) -> RunRecord:
    """The stored run of the same scenario, even if it is stale; or else a new one."""
    declared_steps()  # Importing the steps registers the finding codes that a stored run uses.
    with Reader(root) as reader:
        stored = reader.manifest.latest_runs().get((str(year), str(scenario)))
    stands = stored and stored.asked == scenario and not own_rules_of(scenario)
    return stored if stored and stands else ensure_run(root, year, scenario)


def explained(
    root: Path, name: str | None, year: ChargingYear, scenario: Scenario, month: str | None
) -> tuple[Explained, Cautions]:
    run = _as_it_stands(root, year, scenario)
    with Reader(root) as reader:
        text = explanation(Working(as_seen_by(reader, run), run), name, month)
        return text, cautions_of(reader, [run], stale(reader, run), text.payer).after(text.answer)


def found(
    root: Path, name: str | None, year: ChargingYear, scenario: Scenario, most: int | None
) -> tuple[Answer, list[str]]:
    """The findings of a run or of one payer, both as rows and as paragraphs. `most` limits a paragraph's lines."""
    run = _as_it_stands(root, year, scenario)
    with Reader(root) as reader:
        payer = None if name is None else payer_named(reader, [run], name)
        rows, stakes = ranked(reader, run, payer), stakes_by_code(reader, run, payer)
        count = f"{rows.height:,} finding{'s' * (rows.height != 1)}"
        said = f"{payer or 'The run'} has {count} in {answers.in_words(run)}."
        if stakes:
            said += f" The most that one kind puts at stake is {answers.about(max(stakes.values()))}."
        return Answer([said], rows, Cautions(stale(reader, run))), list(in_full(reader, run, payer, most))


def _each_year(
    root: Path, first: ChargingYear, last: ChargingYear, scenario: Scenario
) -> tuple[dict[ChargingYear, RunRecord | None], list[RunRecord], list[str]]:
    """The run of each year, or None; the runs that exist; and a warning that names the years with none."""
    declared_steps()  # Importing the steps registers the finding codes that a stored run uses.
    runs: dict[ChargingYear, RunRecord | None] = dict.fromkeys(years_from(first, last))
    for year in runs:
        with suppress(NothingToComputeError):
            runs[year] = ensure_run(root, year, scenario)
    if not (ran := [run for run in runs.values() if run]):
        raise InputError(f"There are no tariffs from {first} to {last}. `tnuos status` shows the years that have some.")
    unrun = listing(year for year, run in runs.items() if not run)
    return runs, ran, [f"Nothing can be worked out for {unrun}, for want of tariffs."] * bool(unrun)


def forecasted(root: Path, name: str, first: ChargingYear, last: ChargingYear, scenario: Scenario) -> Answer:
    """A payer's bill in each year, with a sentence each for the first year and the last."""
    require_store(root)
    runs, ran, unrun = _each_year(root, first, last, scenario)
    with Reader(root) as reader:
        payer = payer_named(reader, ran, name)
        sentences = (
            answers.bill_sentence(payer, reader.result(run, "bills").filter(payer_id=payer), answers.in_words(run))
            for run in (ran[0], ran[-1])
        )
        return Answer(
            list(dict.fromkeys(sentences)), outlook(reader, runs, payer), cautions_of(reader, ran, unrun, payer)
        )


def tariffs_of(root: Path, name: str, first: ChargingYear, last: ChargingYear, scenario: Scenario) -> Answer:
    tariffs.check_name(name)
    new = no_store(root)
    _, ran, unrun = _each_year(root, first, last, scenario)
    with Reader(root) as reader:
        rows = tariffs.tariff_rows(reader, ran, name)
        cautions = cautions_of(reader, ran, new + unrun, ranked=of_whole_runs(reader, ran))
        return Answer(list(tariffs.tariff_sentences(rows, name)), rows, cautions)


def reported(root: Path, year: ChargingYear, scenario: Scenario, out: Path) -> tuple[list[Path], list[str]]:
    """The files, and a warning for each of their comparisons that is not like for like."""
    from tnuos.reports.report import write_report  # The charts are slow to import.

    new = no_store(root)
    runs = ensure_year(root, year, scenario)
    with Reader(root) as reader:
        unlike = [caution for pair in reported_pairs(reader, runs) for caution in unlike_bases(reader, *pair)]
        return write_report(reader, runs, years_around(reader, runs[0]), out), new + failures_of(reader, runs) + unlike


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
    """A row for each year of a backfill: its outcome, the tariffs and bills that it has, and the inputs it lacks."""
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
