"""Taking stored rows out of a transaction's tables: for `tnuos remove`, and before `--replace` puts others in."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.engine.jobs import spread
from tnuos.loading.ids import respelled
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.series import Block, consecutive, end_slot, row_offset, slot_of, slot_range
from tnuos.schemas.tables import Kind, Table
from tnuos.store.files import read_block, read_frame, read_spans, write_block, write_dated, write_undated
from tnuos.store.manifest import Partition
from tnuos.store.transaction import Transaction

_DATED_BY = ("settlement_date", "start_time", "effective_from", "month", "from_month")


def id_column(table: Table) -> str | None:
    """The column that says whose a row is: the first of its key that is not a date."""
    passed_over = ("charging_year", "settlement_period", "publication", "published_date", *_DATED_BY)
    return next((name for name in table.key if name not in passed_over), None)


def date_column(table: Table) -> str | None:
    return next((name for name in _DATED_BY if name in table.columns), None)


@dataclass(frozen=True)
class Cut:
    """The rows of some ids, or of all, from `first` to `last`."""

    ids: Sequence[str] | None = None  # As the store spells them.
    first: date = date.min
    last: date = date.max
    year: str | None = None  # Of a by-year table.
    slots: range | None = None  # Of a half-hourly table, where only these periods of the dates go.

    def slots_in(self, partition: Partition) -> range:
        dated = slot_range(max(self.first, partition.first), min(self.last, partition.last))
        return range(max(dated.start, self.slots.start), min(dated.stop, self.slots.stop)) if self.slots else dated

    def of_ids(self, table: Table) -> pl.Expr:
        name = id_column(table)
        if self.ids is None or name is None:
            return pl.lit(True)
        return pl.col(name).cast(pl.String).str.to_uppercase().is_in([one.upper() for one in self.ids])

    def of_rows(self, table: Table) -> pl.Expr:
        chosen = self.of_ids(table) & (pl.col("charging_year") == self.year if self.year else True)
        if (name := date_column(table)) is None:
            return chosen
        day = calendar.settlement_date(pl.col(name)) if name == "start_time" else pl.col(name)
        return chosen & day.fill_null(date.min).is_between(self.first, self.last)


@dataclass(frozen=True)
class _Job:
    root: Path
    table: str
    partition: Partition
    cuts: Sequence[Cut] | pl.DataFrame  # Or, of `fpn`, runs of periods: bmu_id, opens and closes, as slots.
    spellings: pl.DataFrame


def remove_rows(store: Transaction, table: Table, cuts: Sequence[Cut], spellings: pl.DataFrame) -> pl.DataFrame:
    """What went: each `id` and its number of `rows`. The `fpn` that PN segments gave goes with them."""
    parts = {part: None for cut in cuts for part in store.manifest.partitions(table.name, cut.first, cut.last)}
    jobs = [_Job(store.root, table.name, part, cuts, spellings) for part in parts]
    gone = _carry_out(store, jobs)
    if table.name == "pn_segments":
        for job, rows in zip(jobs, gone, strict=True):
            derived = store.manifest.partitions("fpn", job.partition.first, job.partition.last) if rows.height else []
            _carry_out(store, [_Job(store.root, "fpn", part, _periods_of(rows), spellings) for part in derived])
    counted = [rows.select("id", "rows") for rows in gone] or [pl.DataFrame(schema={"id": pl.String, "rows": pl.Int64})]
    return pl.concat(counted).group_by("id").sum().sort("id")


def _carry_out(store: Transaction, jobs: list[_Job]) -> list[pl.DataFrame]:
    results, tables = spread("Removing", cut_partition, jobs), store.manifest.tables
    for job, (left, _) in zip(jobs, results, strict=True):
        kept = [left if part == job.partition else part for part in tables.pop(job.table)]
        if any(kept):
            tables[job.table] = list(filter(None, kept))
    return [gone for _, gone in results]


def _periods_of(segments: pl.DataFrame) -> pl.DataFrame:
    day, period = calendar.settlement_date(pl.col("start_time")), calendar.settlement_period(pl.col("start_time"))
    slots = segments.select("bmu_id", slot=slot_of(day, period)).unique().sort("bmu_id", "slot")
    run = pl.col("slot") - pl.int_range(pl.len())
    return slots.group_by("bmu_id", run=run).agg(opens=pl.min("slot"), closes=pl.max("slot") + 1).drop("run")


def cut_partition(job: _Job) -> tuple[Partition | None, pl.DataFrame]:
    """What is left of a partition, and what went, with its `id` and `rows`."""
    table, part = INPUTS[job.table], job.partition
    name = id_column(table)
    whose = (pl.col(name) if name else pl.lit(None)).cast(pl.String).alias("id")
    if table.kind is Kind.HALF_HOURLY:
        hit = _spans_hit(job, table)
        gone = hit.select(whose, rows=pl.col("closes") - pl.col("opens"))
        if hit.is_empty():
            return part, gone
        left = _without(read_block(job.root, part, table.values), hit)
        return None if left is None else write_block(job.root, table, left), gone
    assert not isinstance(job.cuts, pl.DataFrame)
    rows = table.complete(read_frame(job.root, part.file))
    spelled = respelled(table, rows, job.spellings)
    chosen = spelled.with_columns(chosen=pl.any_horizontal(cut.of_rows(table) for cut in job.cuts))["chosen"]
    kept, gone = rows.filter(~chosen), spelled.filter(chosen).with_columns(whose, rows=pl.lit(1, pl.Int64))
    if gone.is_empty() or kept.is_empty():
        return part if gone.is_empty() else None, gone
    if table.kind is Kind.TIMED:
        return write_dated(job.root, table, part.first, part.last, kept), gone
    return write_undated(job.root, table.name, kept), gone


def _spans_hit(job: _Job, table: Table) -> pl.DataFrame:
    """The runs of the partition's rows that go, from row `opens` up to row `closes`. They do not overlap."""
    spans = respelled(table, read_spans(job.root, job.partition), job.spellings).with_columns(shift=row_offset())
    if isinstance(job.cuts, pl.DataFrame):
        asked = spans.join(job.cuts, on="bmu_id")
    else:
        dated = ((cut, cut.slots_in(job.partition)) for cut in job.cuts)
        asked = pl.concat(
            spans.filter(cut.of_ids(table)).with_columns(
                opens=pl.lit(slots.start, pl.Int64), closes=pl.lit(slots.stop, pl.Int64)
            )
            for cut, slots in dated
        )
    runs = asked.with_columns(
        opens=pl.max_horizontal("opens", "first_slot") + pl.col("shift"),
        closes=pl.min_horizontal("closes", end_slot()) + pl.col("shift"),
    ).filter(pl.col("opens") < pl.col("closes"))
    apart = runs.sort("opens").with_columns(opens=pl.max_horizontal("opens", pl.col("closes").cum_max().shift()))
    return apart.filter(pl.col("opens") < pl.col("closes"))


def _without(block: Block, hit: pl.DataFrame) -> Block | None:
    keep = np.ones(block.values.height, dtype=bool)
    keep[consecutive(hit["opens"].to_numpy(), (hit["closes"] - hit["opens"]).to_numpy())] = False
    rows, lengths = np.flatnonzero(keep), block.spans["periods"].to_numpy()
    if not len(rows):
        return None
    span = np.repeat(np.arange(len(lengths)), lengths)[rows]
    starts = np.flatnonzero(np.append(True, (np.diff(rows) != 1) | (np.diff(span) != 0)))
    values, into_span = block.values.filter(keep), rows[starts] - (np.cumsum(lengths) - lengths)[span[starts]]
    spans = block.spans[span[starts]].with_columns(
        first_slot=pl.col("first_slot") + pl.Series(into_span),
        periods=np.diff(starts, append=len(rows)),
        peak=np.maximum.reduceat(values.to_series().to_numpy(), starts),
    )
    return Block(block.first, block.last, spans, values)
