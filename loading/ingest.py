"""The order of an ingest. Every file goes in, in one commit, or none does."""

import contextlib
import logging
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from tnuos.engine.jobs import runner, spread
from tnuos.loading.known_meters import known_meters
from tnuos.loading.merge.merger import Merger
from tnuos.loading.receipt import Ingested, receipt
from tnuos.loading.staging import Staged, StageJob, file_hash, stage
from tnuos.readers.formats.sources import find_sources
from tnuos.readers.frames import frame_source, query_source
from tnuos.readers.options import ReadOptions
from tnuos.schemas.errors import InputError, listing
from tnuos.store.manifest import SourceRecord, now
from tnuos.store.transaction import Transaction, writing

_MOST_LOGGED = 100


@dataclass(frozen=True)
class IngestRequest:
    paths: Sequence[Path]
    options: ReadOptions = field(default_factory=ReadOptions)
    replace: bool = (
        False  # The files' rows take the place of the stored ones that they cover: see docs/how-to/corrections.md.
    )
    dry_run: bool = False
    only_new: bool = False  # Pass over files that have been ingested before, so that they cannot undo a revision.
    shown_as: str | None = None  # What messages and records call the first path, if that is only a temporary one.
    query: str | None = None
    frames: Sequence[object] = ()


def load_files(root: Path, request: IngestRequest) -> Ingested:
    if not (request.paths or request.frames or request.query is not None):
        raise InputError("Name the files to ingest, or give --query.")
    with contextlib.ExitStack() as stack:
        if request.dry_run and not root.exists():
            root = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store, task = stack.enter_context(writing(root)), runner().task
        tables_before = dict(store.manifest.tables)
        staged, warnings = task("read_files", partial(_read_files, store, request))
        merger = Merger(store, staged, replace=request.replace)
        task("settle_ids", merger.settle_ids, after=["read_files"])
        task("merge", merger.merge, after=["settle_ids"])
        changed = store.manifest.tables != tables_before
        return task("commit", partial(_commit, merger, request, warnings, changed=changed), after=["merge"])


def _read_files(store: Transaction, request: IngestRequest) -> tuple[list[Staged], list[str]]:
    sources, warnings = find_sources(request.paths, store.scratch, exclude=[store.root])
    if name := request.shown_as:
        sources = [replace(one, label=one.label.replace(str(request.paths[0]), name, 1)) for one in sources]
    if request.query is not None:
        sources.append(query_source(request.query, store.scratch / "query"))
    for place, frame in enumerate(request.frames, 1):
        sources.append(frame_source(frame, f"data frame {place}", store.scratch / f"frame {place}"))
    if request.only_new:
        seen = {source.sha256 for source in store.manifest.sources}
        sources = [source for source in sources if file_hash(source.path) not in seen]
    jobs = [StageJob(source, request.options, store.scratch) for source in sources]
    read = dict(enumerate(spread("Reading", stage, jobs)))
    if put_off := [place for place, tables in read.items() if any(one.from_meter for one in tables)]:
        known = known_meters(store, [one for tables in read.values() for one in tables])
        again = [replace(jobs[place], known=known, sha256=read[place][0].sha256) for place in put_off]
        read.update(zip(put_off, spread("Reading meters", stage, again), strict=True))
    staged: list[Staged] = []
    for source, tables in zip(sources, read.values(), strict=True):
        staged += tables
        if not tables:
            warnings.append(f"{source.label}: skipped, because it holds no table")
    if not (staged or request.only_new):
        raise InputError(
            f"No table was found in {', '.join(map(str, request.paths)) or 'what was given'}. "
            "See docs/how-to/load-files.md."
        )
    _refuse_unused(request.options, staged)
    runner().log(
        lambda: ((logging.INFO, f"{one.label}: {one.rows:,} rows of {one.table}") for one in staged[:_MOST_LOGGED])
    )
    return staged, warnings


def _refuse_unused(options: ReadOptions, staged: list[Staged]) -> None:
    """An option need only have an effect on one of the files."""
    used = {name for one in staged for name in one.options_used}
    for name, typed in options.given().items():
        if staged and name not in used:
            said = [f"{one.label}: {text}." for one in staged for text in one.warnings if text.startswith(typed)]
            read = listing(dict.fromkeys(f"{one.table} ({one.layout})" for one in staged if one.layout))
            why = said[0] if said else f"{typed} would have no effect on {read or 'these files'}."
            if name.startswith("column"):
                spare = listing(dict.fromkeys(heading for one in staged for heading in one.not_used), most=20)
                why += f" Check the name and the heading. The unused headings are: {spare or 'none'}."
            raise InputError(f"{why} Leave the option out, or correct it or the file. Nothing was stored.")


def _commit(merger: Merger, request: IngestRequest, warnings: list[str], *, changed: bool) -> Ingested:
    files, remarks = receipt(merger.store, merger.staged, merger.counts)
    stored = merger.store.manifest
    seen = set() if changed else {(source.sha256, source.table_name) for source in stored.sources}
    new = [one for one in merger.staged if (one.sha256, one.table) not in seen]
    if new and not request.dry_run:
        stored.sources += [SourceRecord(one.label, one.sha256, one.table, one.layout, one.rows, now()) for one in new]
        merger.store.commit()
    return Ingested(files, warnings + remarks + merger.warnings, changed)
