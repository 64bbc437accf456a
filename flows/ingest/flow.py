"""The order of an ingest. Every file goes in, in one commit, or none does."""

import contextlib
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

import polars as pl

from tnuos.flows.ingest import ids
from tnuos.flows.ingest.merge_half_hourly import merge_half_hourly
from tnuos.flows.ingest.merge_rows import merge_rows
from tnuos.flows.ingest.merging import MergeJob, split_job
from tnuos.flows.ingest.staging import Staged, StageJob, file_hash, stage
from tnuos.flows.ingest.summary import Ingested, summary
from tnuos.flows.runner import runner, spread
from tnuos.readers.batch import ReadOptions
from tnuos.readers.sources import find_sources
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.tables import Kind
from tnuos.store.files import read_frame, write_frame
from tnuos.store.manifest import Partition, SourceRecord, now
from tnuos.store.transaction import Transaction, writing


@dataclass(frozen=True)
class IngestRequest:
    paths: Sequence[Path]
    options: ReadOptions = field(default_factory=ReadOptions)
    replace: bool = False  # Registers replace the stored ones whole, and by-year tables their years.
    dry_run: bool = False
    only_new: bool = False  # Pass over files that have been ingested before, so that they cannot undo a revision.
    shown_as: str | None = None  # What messages and records call the first path, if that is only a temporary one.
    window: str | None = None  # The download that the file is. It is recorded as done if it has rows.


def ingest(root: Path, request: IngestRequest) -> Ingested:
    def body() -> Ingested:
        with contextlib.ExitStack() as stack:
            target = (
                Path(stack.enter_context(tempfile.TemporaryDirectory()))
                if request.dry_run and not root.exists()
                else root
            )
            work = _Ingest(stack.enter_context(writing(target)), request)
            for step in (work.read_files, work.settle_ids, work.merge):
                runner().step(step.__name__, step)
            return runner().step("commit", work.commit)

    return runner().flow("tnuos-ingest", body, paths=[str(path) for path in request.paths], store=str(root))


class _Ingest:
    def __init__(self, transaction: Transaction, request: IngestRequest) -> None:
        self.store, self.request = transaction, request
        self.tables_before = dict(transaction.manifest.tables)
        self.staged: list[Staged] = []
        self.warnings: list[str] = []
        self.counts: dict[int, Counter[str]] = defaultdict(Counter)
        self.spellings, self.spellings_path = ids.NO_SPELLINGS, transaction.scratch / "spellings"
        self.renamed: list[str] = []

    def read_files(self) -> None:
        sources, self.warnings = find_sources(self.request.paths, self.store.scratch, exclude=[self.store.root])
        if name := self.request.shown_as:
            sources = [replace(one, label=one.label.replace(str(self.request.paths[0]), name, 1)) for one in sources]
        if self.request.only_new:
            known = {source.sha256 for source in self.store.manifest.sources}
            sources = [source for source in sources if file_hash(source.path) not in known]
        jobs = [StageJob(source, self.request.options, self.store.scratch) for source in sources]
        for source, staged in zip(sources, spread("Reading", stage, jobs), strict=True):
            self.staged += staged
            if not staged:
                self.warnings.append(f"{source.label}: skipped, because it holds no table")
        if not (self.staged or self.request.only_new):
            raise InputError(f"No table was found in {', '.join(map(str, self.request.paths))}. See docs/files.md.")

    def settle_ids(self) -> None:
        """The BM Unit list goes in first, because it decides how every other table's ids are spelled."""
        self.spellings.write_parquet(self.spellings_path)
        self._merge(["bm_units"])
        tables = self.store.manifest.tables
        known = (
            read_frame(self.store.root, tables[ids.SPELLINGS][0].file) if ids.SPELLINGS in tables else self.spellings
        )
        self.spellings = ids.spellings(known, self.staged, self.store.stored(INPUTS["bm_units"]))
        self.spellings.write_parquet(self.spellings_path)
        self.renamed = ids.renamed(known, self.spellings)
        if not self.spellings.equals(known):
            tables[ids.SPELLINGS] = [Partition(write_frame(self.store.root, f"data/{ids.SPELLINGS}", self.spellings))]

    def merge(self) -> None:
        """Half-hourly tables go last, because merging PN segments stages `fpn`."""
        others = [name for name, table in INPUTS.items() if table.kind is not Kind.HALF_HOURLY and name != "bm_units"]
        self._merge(others)
        self._merge([name for name, table in INPUTS.items() if table.kind is Kind.HALF_HOURLY])

    def commit(self) -> Ingested:
        files, warnings = summary(self.store, self.staged, self.counts, self.spellings)
        stored = self.store.manifest
        changed = stored.tables != self.tables_before
        seen = set() if changed else {(source.sha256, source.table_name) for source in stored.sources}
        new = [one for one in self.staged if (one.sha256, one.table) not in seen]
        window = self.request.window
        finished = [window] if window and window not in stored.windows and files["rows"].sum() else []
        if (new or finished) and not self.request.dry_run:
            stored.sources += [
                SourceRecord(one.label, one.sha256, one.table, one.layout, one.rows, now()) for one in new
            ]
            stored.windows += finished
            self.store.commit()
        return Ingested(files, self.warnings + warnings, changed)

    def _merge(self, names: list[str]) -> None:
        jobs = [job for name in names for job in self._jobs(name)]
        merge = merge_half_hourly if INPUTS[names[0]].kind is Kind.HALF_HOURLY else merge_rows
        tables = self.store.manifest.tables
        for job, merged in zip(jobs, spread("Merging", merge, jobs), strict=True):
            kept = [part for part in tables.pop(job.table, []) if part.last < job.first or part.first > job.last]
            if partitions := kept + ([merged.partition] if merged.partition else []):
                tables[job.table] = sorted(partitions, key=lambda part: part.first)
            for number, counts in merged.counts.items():
                self.counts[number].update(counts)
            self.staged += merged.derived

    def _jobs(self, name: str) -> list[MergeJob]:
        staged = {number: one for number, one in enumerate(self.staged) if one.table == name and one.pieces}
        partitions = self.store.manifest.partitions(name)
        whole = MergeJob(
            self.store.root, name, date.min, date.max, None, staged, self.spellings_path, self.request.replace
        )
        return list(split_job(whole, partitions, partial(self._has_renamed, name)))

    def _has_renamed(self, name: str, partition: Partition) -> bool:
        if not self.renamed or "bmu_id" not in INPUTS[name].columns:
            return False
        units = read_frame(self.store.root, partition.spans or partition.file, ["bmu_id"])
        return bool(units.select(pl.col("bmu_id").is_in(self.renamed).any()).item())
