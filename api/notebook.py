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
from tnuos.quoting import OFFSHORE_LINK, quoted
from tnuos.readers.options import ReadOptions
from tnuos.reports.blank_tables import write_template
from tnuos.reports.cautions import Cautions, cautions_of, failures_of, lacking_parts, stale
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.scenario import BASELINE, Modification
from tnuos.store import views
from tnuos.store.snapshot import Reader, store_path
from tnuos.templates import template_tables

Folder = str | os.PathLike[str]
Settings = Mapping[str, object] | None
Answer = TypeVar("Answer")
Rule = TypeVar("Rule", bound=Callable[..., object])
log = logging.getLogger("tnuos")


class Text(str):
    """A str that a notebook displays as its lines, and not in quotes."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def ingest(
    *paths: Folder | object,
    store: Folder | None = None,
    replace: bool = False,
    dry_run: bool = False,
    query: str | None = None,
    **options: Any,
) -> pl.DataFrame:
    """Load files or data frames into the store, all of them or none, and return a summary of each.

    Args:
        paths: Files, folders or archives; or Polars or pandas frames, Arrow tables or DuckDB relations.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.
        replace: Replace what the store has of these registers, years or half hours.
        dry_run: Check and summarise, but store nothing.
        query: A DuckDB query, whose rows are loaded as a file's.
        options: Those of `tnuos ingest`, with `table` for --as.

    Example:
        tnuos.ingest("metering.parquet", table="metered")
    """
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
    """Work out a charging year's tariffs and bills, store them, and return the scenario's name.

    Args:
        year: The charging year, such as "2026/27".
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.run("2026/27", mods=["cmp440-original"])
    """
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    record = store_run(root, ChargingYear.parse(year), asked).record
    with Reader(root) as reader:
        return _cautioned(str(asked), cautions_of(reader, [record]))


def result(table: str, year: str, scenario: str = BASELINE, *, store: Folder | None = None) -> pl.DataFrame:
    """Return a table of the latest run of a year and scenario.

    Args:
        table: A result, such as "bills". The view `guide` lists the ten most useful.
        year: The charging year, such as "2026/27".
        scenario: The name that `run` returned.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.result("bills", "2026/27")
    """
    if table not in RESULTS:
        raise InputError(f"{table!r} is not a result table.{did_you_mean(table, RESULTS)}")
    with Reader(store_path(store)) as reader:
        stored = any(run.scenario == scenario for run in reader.manifest.runs)
        key = str(ChargingYear.parse(year)), scenario if stored else str(scenario_of(reader.root, scenario))
        latest = reader.manifest.latest_runs().get(key)
        if latest is None or table not in latest.results:
            raise InputError(
                f"The store at {reader.root} has no {table} for {key[0]}, {key[1]}. Run that year with tnuos.run. If "
                "you have, tnuos.findings says what the run lacked."
            )
        warnings = stale(reader, latest) + failures_of(reader, [latest]) + lacking_parts(reader, [latest], [table])
        return _warned(reader.result(latest, table), warnings)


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
    """Run each year that is missing or stale, and return what each has and lacks. It fails if a year does.

    Args:
        first: The first charging year, such as "2026/27".
        last: The last.
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        force: Run the years that are up to date too.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.backfill("2023/24", "2026/27")
    """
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
    """Return an empty table to fill in, or a year's inputs of tariff setting to edit, by name.

    Args:
        table: An input table. With none, every input of tariff setting.
        year: The year whose tariffs are to be set.
        from_year: The year to copy, if not the one before.
        out: A new .csv or .xlsx file to write them to.
        draft: For units, start from the store's list of BM Units.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.template(year="2027/28", out="inputs.xlsx")
    """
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
    """Freeze a year's tariffs, and return the figures that moved since its last edition.

    Args:
        year: The charging year, such as "2026/27".
        stage: "draft" or "final".
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        force: Publish even if a check fails, or the year has a Final.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.publish("2027/28", "draft")
    """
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
    """Return every change in bills and tariffs from the baseline, or from another scenario or year.

    Args:
        year: The charging year, such as "2026/27".
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        against: The other side's scenario: its name or its file.
        against_year: The other side's charging year.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.compare("2026/27", mods=["cmp316-wacm1"]).filter(section="owner")
    """
    root = store_path(store)
    this = ChargingYear.parse(year), scenario_of(root, scenario, mods, settings)
    other = questions.other_side(root, *this, settings, against, against_year)
    return _cautioned(*questions.compared(root, *this, *other)[1:])


def bridge(
    name: str,
    year: str,
    *,
    against_year: str | None = None,
    against: Named = None,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> pl.DataFrame:
    """Return why a bill changed, as rows of cause and gbp that add up to the change.

    With no other side, it is against the baseline, or for the baseline against the year before.

    Args:
        name: A station's id or name, a site, a meter or a BM Unit.
        year: The charging year, such as "2026/27".
        against: The other side's scenario: its name or its file.
        against_year: The other side's charging year.
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.bridge("Whitelee", "2027/28", against_year="2026/27")
    """
    root = store_path(store)
    this = ChargingYear.parse(year), scenario_of(root, scenario, mods, settings)
    other = questions.other_side(root, *this, settings, against, against_year, or_year_before=True)
    return _cautioned(*questions.bridged(root, name, *this, *other)[1:])


def findings(
    year: str,
    name: str | None = None,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> pl.DataFrame:
    """Return what a run found, with the most pounds at stake first.

    Args:
        year: The charging year, such as "2026/27".
        name: Only what bears on this station, site, meter or BM Unit.
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.findings("2026/27", "Pembroke")
    """
    root = store_path(store)
    answer, _ = questions.found(root, name, ChargingYear.parse(year), scenario_of(root, scenario, mods, settings), 0)
    return _cautioned(answer.rows, answer.cautions)


def tariffs(
    name: str,
    first: str,
    last: str,
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> pl.DataFrame:
    """Return one tariff in every zone or band, and in each year.

    Args:
        name: "nhh", "hh", "hh-energy", "export", "residual", "intermittent", "carbon" or "low-carbon".
        first: The first charging year, such as "2026/27".
        last: The last.
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.tariffs("nhh", "2026/27", "2030/31")
    """
    root, years = store_path(store), (ChargingYear.parse(first), ChargingYear.parse(last))
    return _cautioned(*questions.tariffs_of(root, name, *years, scenario_of(root, scenario, mods, settings))[1:])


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
    """Return a station's or a site's bill in each year, with its range, on forecast tariffs where none are published.

    Args:
        name: A station's id or name, a site, a meter or a BM Unit.
        first: The first charging year, such as "2026/27".
        last: The last.
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.forecast("Whitelee", "2026/27", "2030/31")
    """
    root, years = store_path(store), (ChargingYear.parse(first), ChargingYear.parse(last))
    return _cautioned(*questions.forecasted(root, name, *years, scenario_of(root, scenario, mods, settings))[1:])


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
    """Return a new project's charges under today's rules and both options of CMP316.

    Args:
        year: The charging year, such as "2026/27".
        zone: The generation zone, "all" to rank them, or None to take that of `at`.
        tec_mw: The project's Transmission Entry Capacity.
        units: Each is TECHNOLOGY:MW, or TECHNOLOGY:MW:LOAD_FACTOR.
        to: Quote each year up to this one.
        at: A substation, or a station to connect beside, for the local charges.
        settings: Switches and parameters to change.
        store: A store whose tariffs to use, in place of the built-in ones.

    Example:
        tnuos.quote("2026/27", "all", 50, ["battery:50"])
    """
    rows, warnings, left_out = quoted(Path(store) if store else None, year, to, zone, at, tec_mw, units, settings)
    return _warned(rows, warnings + [line for part, line in left_out.items() if at or part == OFFSHORE_LINK])


def rule(name: str, *, step: str) -> Callable[[Rule], Rule]:
    """Make a function into a modification of your own. See docs/how-to/what-ifs.md.

    Args:
        name: What `mods` will call it.
        step: The table that the function gives. An argument of that name gets today's version.

    Example:
        @tnuos.rule("capped-alfs", step="alfs")
        def capped(alfs):
            return alfs.with_columns(pl.col("alf").clip(upper_bound=0.5))
    """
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
    """Return a bill's working, step by step, as text.

    Args:
        name: A station's id or name, a site, a meter or a BM Unit. None gives every payer's statement.
        year: The charging year, such as "2026/27".
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        month: For holding payments, only this month, such as "2026-04".
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.explain("Pembroke", "2026/27")
    """
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    text, cautions = questions.explained(root, name, ChargingYear.parse(year), asked, month)
    lines = [*text.answer, *cautions.leading, *text.working, *text.findings]
    return _warned(Text("\n".join(lines)), cautions.leading)


def report(
    year: str,
    out: Folder = "tnuos-report",
    *,
    mods: Sequence[str] = (),
    settings: Settings = None,
    scenario: Named = None,
    store: Folder | None = None,
) -> list[Path]:
    """Write report.html and charges.xlsx for a year and all its scenarios, and return their paths.

    Args:
        year: The charging year, such as "2026/27".
        out: The folder to write to.
        mods: Modifications, such as ["cmp316-wacm1"].
        settings: Switches and parameters to change, such as {"total_revenue_gbp": 8e9}.
        scenario: A scenario file, or a stored scenario's name.
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.report("2026/27", "tnuos-report")
    """
    root = store_path(store)
    asked = scenario_of(root, scenario, mods, settings)
    return _warned(*questions.reported(root, ChargingYear.parse(year), asked, Path(out)))


def export(year: str, out: Folder, *, format: str = "parquet", store: Folder | None = None) -> list[Path]:
    """Write each result of a year, with all its scenarios, and return the files' paths.

    Args:
        year: The charging year, such as "2026/27".
        out: A folder of its own, which is replaced whole.
        format: "parquet" or "csv".
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.export("2026/27", "charges")
    """
    return _warned(*questions.exported(store_path(store), ChargingYear.parse(year), Path(out), format))


def _warned(answer: Answer, warnings: list[str]) -> Answer:
    for warning in warnings:
        log.warning("%s", warning)
    return answer


def _cautioned(answer: Answer, cautions: Cautions) -> Answer:
    """The largest caveats are warnings. Every finding is logged as information."""
    for paragraph in cautions.in_full:
        log.info("%s", paragraph)
    return _warned(answer, cautions.brief())


def connect(store: Folder | None = None) -> duckdb.DuckDBPyConnection:
    """Return a DuckDB connection with every input and result as a view. Connect again to see later runs.

    Args:
        store: The store's folder. It is $TNUOS_STORE, or else ./tnuos-store, if not given.

    Example:
        tnuos.connect().sql("FROM guide")
    """
    return views.connect(store_path(store))
