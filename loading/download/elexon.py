"""Public Elexon data into the store, one window at a time, asking only for the days and units that it lacks."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import product
from pathlib import Path

import polars as pl

from tnuos.loading.download import records
from tnuos.loading.download.answer import read_answer
from tnuos.loading.download.records import ALL_UNITS, RUNS, Whole
from tnuos.loading.ingest import IngestRequest, load_files
from tnuos.loading.receipt import Ingested
from tnuos.readers.elexon import client
from tnuos.readers.elexon.client import Window
from tnuos.readers.fetching import fetch
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.stated_origin import with_compiled
from tnuos.schemas.writing import write_parquet
from tnuos.store import manifest
from tnuos.store.snapshot import Reader
from tnuos.store.transaction import writing
from tnuos.transforms.generation.capacity import units_between

DAYS_FOR_NAMED_UNITS, UNITS_AT_ONCE = 7, 50  # A window for all units is one day.


def download(
    root: Path,
    source: str,
    first: date,
    last: date,
    units: Sequence[str],
    base_url: str,
    *,
    refresh: bool = False,
    until_run: str | None = None,
) -> Iterator[tuple[str, Ingested | None]]:
    """Each window and what it gave; None for one that is already stored.

    With `until_run`, a day that was stored at an earlier settlement run than that one is fetched again.
    """
    if source == client.UNIT_LIST:
        yield source, _unit_list(root, base_url)
        return
    if not calendar.FIRST_DATE <= first <= last <= calendar.LAST_DATE:
        raise InputError(
            f"--from {first} to --to {last} is not a range of settlement dates. Put the earlier date first."
        )
    asked = Window(source, first, last, tuple(sorted({unit.strip().upper() for unit in units})))
    lines = [] if refresh else manifest.load(root).windows
    done = {key: run for key, run in records.recorded(lines, asked).items() if not _is_before(run, until_run)}
    step, days = DAYS_FOR_NAMED_UNITS if asked.units else 1, asked.days
    groups = [asked.units[at : at + UNITS_AT_ONCE] for at in range(0, len(asked.units), UNITS_AT_ONCE)] or [()]
    explain = records.has_untrusted(lines, asked)
    for at, group in product(range(0, len(days), step), groups):
        window = Window(source, days[at], days[at : at + step][-1], group)
        if not (lacking := _lacking(window, done)):
            yield str(window), None
            continue
        fetched = _fetched(root, lacking, base_url, until_run)
        if explain and records.has_untrusted(lines, lacking):
            fetched.warnings.append("days that an earlier release stored may be partial, so they are fetched again")
            explain = False
        yield str(lacking), fetched


def registered_units(root: Path, first: date, last: date) -> tuple[list[str], list[str]]:
    """The BM Units that `units` has on any of these days, and a warning about its rows that are not BM Units."""
    with Reader(root) as store:
        units = units_between(with_compiled(store.stored(INPUTS["units"])), first, last)
    stands_in = pl.col("compiled").eq_missing("no_bm_unit")
    real, others = (units.filter(which)["bmu_id"].unique().sort() for which in (~stands_in, stands_in))
    if real.is_empty():
        raise InputError(f"units has no BM Unit from {first} to {last}. Ingest it, or load it with `tnuos fleet`.")
    return real.to_list(), [f"These have no known BM Unit, so are not asked for: {listing(others)}."] * bool(
        len(others)
    )


def _unit_list(root: Path, base_url: str) -> Ingested:
    with tempfile.TemporaryDirectory() as folder:
        path = fetch(client.UNIT_LIST, f"{base_url.rstrip('/')}/{client.UNIT_LIST_PATH}", Path(folder, "download.json"))
        return load_files(root, IngestRequest([path], shown_as=client.UNIT_LIST))


def _is_before(run: str, wanted: str | None) -> bool:
    return wanted is not None and RUNS.index(run) < RUNS.index(wanted)


def _lacking(window: Window, done: Whole) -> Window | None:
    """The smallest window that covers every unit and day not yet `done`, or None if all are done."""
    wanted = [(unit, day) for unit in window.units or [ALL_UNITS] for day in window.days if (unit, day) not in done]
    if not wanted:
        return None
    units, days = zip(*wanted, strict=True)
    return Window(window.source, min(days), max(days), tuple(unit for unit in window.units if unit in units))


def _fetched(root: Path, window: Window, base_url: str, until_run: str | None) -> Ingested:
    with tempfile.TemporaryDirectory() as folder:
        path = window.fetch(base_url, Path(folder))
        with writing(root) as store:
            bm_units = store.stored(INPUTS["bm_units"])
        answer = read_answer(path, window, bm_units)
        ingested = Ingested(pl.DataFrame({"rows": [0]}), [], changed=False)
        if answer.rows.height:
            path = Path(folder, f"{client.TABLES[window.source]}.parquet")
            write_parquet(answer.rows, path)
            ingested = load_files(root, IngestRequest([path], shown_as=str(window)))
    records.record(root, window, answer.whole)
    warnings = [*answer.warnings, *ingested.warnings]
    if earlier := {run for run in answer.whole.values() if _is_before(run, until_run)}:
        warnings.append(f"{window}: some days are still at run {min(earlier, key=RUNS.index)}, not yet {until_run}")
    return replace(ingested, warnings=warnings)
