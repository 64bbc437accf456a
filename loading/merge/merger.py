"""The second half of an ingest: staged rows go into the transaction's tables."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from tnuos.engine.jobs import spread
from tnuos.loading import ids
from tnuos.loading.cuts import Cut, id_column, remove_rows
from tnuos.loading.merge import absent, provenance
from tnuos.loading.merge.contradictions import contradictions
from tnuos.loading.merge.half_hourly import merge_half_hourly
from tnuos.loading.merge.jobs import MergeJob, split_job
from tnuos.loading.merge.rows import merge_rows
from tnuos.loading.staging import Staged, dates_in, read_scratch
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import listing
from tnuos.schemas.series import slot_range
from tnuos.schemas.tables import Kind, Table
from tnuos.schemas.writing import write_parquet
from tnuos.store.files import read_frame
from tnuos.store.manifest import Partition
from tnuos.store.snapshot import NO_SPELLINGS, SPELLINGS
from tnuos.store.transaction import Transaction

_GMT_DAY = 48  # Slots count from a midnight in GMT.


def _days_of(staged: Staged) -> Cut:
    """A file's first date to its last. One of whole days in GMT has only an hour of its last local day in summer."""
    first, last = dates_in(staged.pieces)
    if INPUTS[staged.table].kind is not Kind.HALF_HOURLY:
        return Cut(None, first, last)
    ends = [piece.read("slot", piece.rows_in(day, day)) for piece in staged.pieces for day in (first, last)]
    slots, local = np.concatenate(ends), slot_range(first, last)
    start, stop = int(slots.min()), int(slots.max()) + 1
    kept_to = range(local.start if start % _GMT_DAY else start, local.stop if stop % _GMT_DAY else stop)
    return Cut(None, first, last, slots=kept_to)


class Merger:
    """Call `settle_ids`, then `merge`. Rows that are derived on the way are added to `staged`."""

    def __init__(self, transaction: Transaction, staged: list[Staged], *, replace: bool) -> None:
        self.store, self.staged, self.replace = transaction, staged, replace
        self.counts: dict[int, Counter[str]] = defaultdict(Counter)  # By place in `staged`.
        self.warnings: list[str] = []
        self.spellings, self._spellings_path = NO_SPELLINGS, transaction.scratch / "spellings"
        self._renamed: list[str] = []

    def settle_ids(self) -> None:
        """The BM Unit list goes in first, because it decides how every other table's ids are spelled."""
        write_parquet(self.spellings, self._spellings_path)
        self._merge(["bm_units"])
        known = self.store.spellings()
        self.spellings = ids.spellings(known, self.staged, self.store.stored(INPUTS["bm_units"]))
        write_parquet(self.spellings, self._spellings_path)
        self._renamed = ids.renamed(known, self.spellings)
        if not self.spellings.equals(known):
            self.store.put(SPELLINGS, self.spellings)
        for one in self.staged:
            ids.respell(one, self.spellings)

    def merge(self) -> None:
        """Half-hourly tables go last, because merging PN segments stages `fpn`."""
        if self.replace:
            self._make_room()
        self.staged += list(absent.zeros(self.store, self.staged))
        self._merge(
            [name for name, table in INPUTS.items() if table.kind is not Kind.HALF_HOURLY and name != "bm_units"]
        )
        self._merge([name for name, table in INPUTS.items() if table.kind is Kind.HALF_HOURLY])
        provenance.record(self.store, self.staged, replace=self.replace)
        self.warnings += contradictions(self.store, self.staged, self.spellings)

    def _make_room(self) -> None:
        """Take out every stored series of each file's ids, from the file's first date to its last."""
        for table in INPUTS.values():
            own = [one for one in self.staged if one.table == table.name and one.pieces]
            if not own or table.kind not in (Kind.HALF_HOURLY, Kind.TIMED):
                continue
            name, ids_by_dates = id_column(table), defaultdict[Cut, set[str]](set)
            for one in own:
                ids_by_dates[_days_of(one)] |= set(read_scratch(one.ids)[name] if name else ())
            cuts = [replace(dates, ids=sorted(named)) for dates, named in ids_by_dates.items()]
            gone = remove_rows(self.store, table, cuts, self.spellings)
            self._took_out(table, int(gone["rows"].sum()), gone["id"].drop_nulls())

    def _report_gone(self, table: Table, before: pl.DataFrame) -> None:
        """The rows of a register or by-year table that --replace put nothing in the place of."""
        spelled, name = ids.respelled(table, before, self.spellings), id_column(table)
        gone = spelled.join(self.store.stored(table), on=table.key, how="anti", nulls_equal=True)
        self._took_out(table, gone.height, gone[name].unique().sort() if name else ())

    def _took_out(self, table: Table, rows: int, whose: Iterable[object]) -> None:
        if rows:
            named = f" for {names}" if (names := listing(whose)) else ""
            self.warnings.append(f"--replace took out {rows:,} stored rows of {table.name}{named}")

    def _merge(self, names: list[str]) -> None:
        jobs = [job for name in names for job in self._jobs(name)]
        merge = merge_half_hourly if INPUTS[names[0]].kind is Kind.HALF_HOURLY else merge_rows
        tables = self.store.manifest.tables
        undated = [INPUTS[job.table] for job in jobs if INPUTS[job.table].kind in (Kind.REGISTER, Kind.BY_YEAR)]
        before = {table: self.store.stored(table) for table in undated if self.replace}
        for job, merged in zip(jobs, spread("Merging", merge, jobs), strict=True):
            kept = [part for part in tables.pop(job.table, []) if part.last < job.first or part.first > job.last]
            if partitions := kept + ([merged.partition] if merged.partition else []):
                tables[job.table] = sorted(partitions, key=lambda part: part.first)
            for number, counts in merged.counts.items():
                self.counts[number].update(counts)
            self.staged += merged.derived
            self.warnings += merged.warnings
        for table in sorted(before, key=lambda table: table.name):
            self._report_gone(table, before[table])

    def _jobs(self, name: str) -> list[MergeJob]:
        staged = {number: one for number, one in enumerate(self.staged) if one.table == name and one.pieces}
        partitions = self.store.manifest.partitions(name)
        whole = MergeJob(self.store.root, name, date.min, date.max, None, staged, self._spellings_path, self.replace)
        return list(split_job(whole, partitions, partial(self._has_renamed, name)))

    def _has_renamed(self, name: str, partition: Partition) -> bool:
        if not self._renamed or "bmu_id" not in INPUTS[name].columns:
            return False
        units = read_frame(self.store.root, partition.spans or partition.file, ["bmu_id"])
        return bool(units.select(pl.col("bmu_id").is_in(self._renamed).any()).item())
