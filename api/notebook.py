"""The Python API. It runs the same steps as `--direct`, and its warnings go to the `tnuos` logger."""

import logging
import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import polars as pl

from tnuos import questions
from tnuos.asking import Named, scenario_of
from tnuos.engine import backfill as backfilling
from tnuos.engine.modifications import OWN_RULES, built_in_modifications
from tnuos.engine.own_rules import guarded
from tnuos.engine.run import store_run
from tnuos.loading.ingest import IngestRequest, load_files
from tnuos.quoting import quoted
from tnuos.readers.options import ReadOptions
from tnuos.reports.blank_tables import write_template
from tnuos.reports.cautions import failures_of, lacking_parts
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.scenario import BASELINE, Modification
from tnuos.store import views
from tnuos.store.reads import stale_reasons
from tnuos.store.snapshot import Reader, store_path
from tnuos.templates import template_tables

Folder = str | os.PathLike[str]
Settings = Mapping[str, object] | None
Answer = TypeVar("Answer")
Rule = TypeVar("Rule", bound=Callable[..., object])
log = logging.getLogger("tnuos")


def ingest(
    *paths: Folder | object,
    store: Folder | None = None,
    replace: bool = False,
    dry_run: bool = False,
    query: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Load files or data frames, and return a summary of each. `options` are the command's, with `table` for `--as`."""
    files = [Path(one) for one in paths if isinstance(one, str | os.PathLike)]
    frames = [one for one in paths if not isinstance(one, str | os.PathLike)]
    request = IngestRequest(files, ReadOptions.of(options), replace, dry_run, query=query, frames=frames)
    ingested = load_files(store_path(store), request)
    return _warned(ingested.files, ingested.warnings)


def run(
    year: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> str:
    """Run a charging year, and return the scenario's name."""
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    for kind, _, message in store_run(root, ChargingYear.parse(year), asked).notes:
        if kind in ("warning", "left out"):
            log.warning("%s: %s", kind.capitalize(), message)
    return str(asked)


def result(table: str, year: str, scenario: str = BASELINE, *, store: Folder | None = None) -> pl.DataFrame:
    """A result table of the latest run of a year and scenario."""
    if table not in RESULTS:
        raise InputError(f"{table!r} is not a result table.{did_you_mean(table, RESULTS)}")
    with Reader(store_path(store)) as reader:
        stored = any(run.scenario == scenario for run in reader.manifest.runs)
        key = str(ChargingYear.parse(year)), scenario if stored else str(scenario_of(reader.root, scenario))
        latest = reader.manifest.latest_runs().get(key)
        if latest is None or table not in latest.results:
            raise InputError(
                f"The store has no {table} for {key[0]}, {key[1]}. Run it, and see what run_notes says was left out."
            )
        if changed := stale_reasons(reader, latest):
            log.warning("This run is stale, because %s changed.", ", ".join(changed))
        for warning in failures_of(reader, [latest]) + lacking_parts(reader, [latest], [table]):
            log.warning(warning)
        return reader.result(latest, table)


def backfill(
    first: str,
    last: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    force: bool = False,
    store: Folder | None = None,
) -> pl.DataFrame:
    """Run each year that is missing or stale, and return what each has and lacks. It fails if a year does."""
    root, years = store_path(store), (ChargingYear.parse(first), ChargingYear.parse(last))
    outcomes = backfilling.backfill(root, *years, scenario_of(root, scenario, mods, settings), force=force)
    with Reader(root) as reader:
        return questions.backfilled(reader, outcomes)


def template(
    table: str | None = None,
    *,
    year: str | None = None,
    from_year: str | None = None,
    out: Folder | None = None,
    draft: bool = False,
    store: Folder | None = None,
) -> dict[str, pl.DataFrame]:
    """The tables of `tnuos template`, by name. With `out`, they are written there too."""
    tables, warnings = template_tables(store, table, year, from_year, draft=draft)
    if out is not None:
        write_template(tables, Path(out))
    return _warned({table.name: rows for table, rows in tables.items()}, warnings)


def publish(
    year: str,
    stage: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    force: bool = False,
    store: Folder | None = None,
) -> pl.DataFrame:
    """Freeze a year's tariffs as its "draft" or "final", and return the figures that moved since its last edition."""
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    edition = questions.published(root, ChargingYear.parse(year), stage, asked, force=force)
    return _warned(edition.moved, edition.warnings)


def compare(
    year: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    against: Named = None,
    against_year: str | None = None,
    store: Folder | None = None,
) -> pl.DataFrame:
    """The rows of `tnuos compare --format json`."""
    root = store_path(store)
    this = ChargingYear.parse(year), scenario_of(root, scenario, mods, settings)
    return _warned(
        *questions.compared(root, *this, *questions.other_side(root, *this, settings, against, against_year))
    )


def forecast(
    name: str,
    first: str,
    last: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> pl.DataFrame:
    """The rows of `tnuos forecast`: a station's or a site's bill in each year from `first` to `last`."""
    root, years = store_path(store), (ChargingYear.parse(first), ChargingYear.parse(last))
    return _warned(*questions.forecasted(root, name, *years, scenario_of(root, scenario, mods, settings))[1:])


def quote(
    year: str,
    zone: int | str | None,
    tec_mw: float,
    units: Sequence[str],
    *,
    to: str | None = None,
    at: str | None = None,
    settings: Settings = None,
    store: Folder | None = None,
) -> pl.DataFrame:
    """The rows of `tnuos quote`. Each unit is TECHNOLOGY:MW[:LOAD_FACTOR]. `zone` may be "all", or None with `at`."""
    rows, warnings, left_out = quoted(Path(store) if store else None, year, to, zone, at, tec_mw, units, settings)
    return _warned(rows, warnings + [line for line in left_out if at or "offshore" in line])


def rule(name: str, *, step: str) -> Callable[[Rule], Rule]:
    """Make a function a modification called `name`, which gives what `step` does. See docs/what-ifs.md."""
    if not re.fullmatch("[a-z0-9][a-z0-9_-]*", name) or name in (BASELINE, *built_in_modifications()):
        raise InputError(f"{name!r} cannot name a rule. Give a new name, of small letters, digits and hyphens.")
    if step in ("wider_tariffs", "example_tariffs"):
        raise InputError(f"{step} only shows the tariffs, so bills would not follow. Use generation_zones.")

    def register(function: Rule) -> Rule:
        OWN_RULES[name] = Modification(name, {step: guarded(name, step, function)})
        return function

    return register


def explain(
    name: str | None,
    year: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    month: str | None = None,
    store: Folder | None = None,
) -> str:
    """A station's, party's or unit's charge, step by step. None gives the statement of the whole portfolio."""
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    return _warned(*questions.explained(root, name, ChargingYear.parse(year), asked, month))


def report(
    year: str,
    out: Folder = "tnuos-report",
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> list[Path]:
    """Write report.html and charges.xlsx, and return their paths."""
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    return _warned(*questions.reported(root, ChargingYear.parse(year), asked, Path(out)))


def export(year: str, out: Folder, *, format: str = "parquet", store: Folder | None = None) -> list[Path]:
    """Write each result of a year, with all its scenarios, and return the files' paths."""
    return _warned(*questions.exported(store_path(store), ChargingYear.parse(year), Path(out), format))


def _warned(answer: Answer, warnings: list[str]) -> Answer:
    for warning in warnings:
        log.warning("%s", warning)
    return answer


def connect(store: Folder | None = None) -> duckdb.DuckDBPyConnection:
    """A DuckDB connection with the views of `tnuos sql`. It goes on showing the store as it is now."""
    return views.connect(store_path(store))
