"""Merging staged rows into a register, a by-year table, or one month of a timed table."""

from collections.abc import Mapping

import polars as pl

from tnuos.loading.ids import respelled
from tnuos.loading.merge import history, ledger
from tnuos.loading.merge.jobs import FILE, Merged, MergeJob, conflict, first_told_apart, told_apart
from tnuos.loading.staging import Staged, Stager, read_scratch
from tnuos.readers.batch import Batch
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import cell_error
from tnuos.schemas.overlaps import outlasting
from tnuos.schemas.tables import ROW, Kind, Table
from tnuos.store.files import SCRATCH, write_dated, write_undated
from tnuos.store.migration import read_rows
from tnuos.transforms import segments


def merge_rows(job: MergeJob) -> Merged:
    table, known = INPUTS[job.table], read_scratch(job.spellings)
    before = read_rows(job.root, table, job.stored) if job.stored else table.empty()
    stored, given = (respelled(table, rows, known) for rows in (before, _staged_rows(job, table)))
    warnings: list[str] = []
    if table.name == "pn_segments":
        stored, new = _distinct(job, table, stored), _without_repeats(job, given)
        kept = segments.uncovered(stored, new)
    elif table.name == "billed":
        given, warnings = ledger.with_credit_notes_numbered(job, ledger.with_periods_numbered(given), stored)
        new = _distinct(job, table, given)
        stored, kept = ledger.corrected(job, before, stored, new)
    else:
        stored, new = _distinct(job, table, stored), _distinct(job, table, given)
        kept = outlasting(table, _not_replaced(job, table, stored, new), new)
    after = pl.concat([kept, new.select(kept.columns)]).sort(table.key)
    if table.has_history:
        history.refuse_overlaps(job, table, pl.concat([kept, new], how="diagonal"))
        warnings = history.rewritten(table, stored, new)
    if table.name == "response_units":
        warnings = history.before_dated(stored, new)
    if table.name == "meters":
        warnings = history.reclassed(stored, new)

    merged = Merged(job.stored, warnings=warnings)
    if not after.equals(before):
        if table.kind is Kind.TIMED:
            merged.partition = write_dated(job.root, table, job.first, job.last, after)
        else:
            merged.partition = write_undated(job.root, table.name, table.validated(after))
    _count(merged, table, given, new, stored)
    if table.name == "pn_segments" and not new.is_empty():
        merged.derived = _derived_fpn(job, after, new)
    return merged


def _staged_rows(job: MergeJob, table: Table) -> pl.DataFrame:
    none = table.empty().with_columns(pl.lit(None, pl.Int64).alias(name) for name in (ROW, FILE))
    pieces = (
        rows.with_columns(pl.lit(number, pl.Int64).alias(FILE)).hstack(piece.unused_cells(rows[ROW].to_numpy()))
        for number, one in job.staged.items()
        for piece in one.pieces
        if piece.first <= job.last and piece.last >= job.first
        for rows in [_of_its_days(job, table, read_scratch(piece.path))]
    )
    return pl.concat([none, *pieces], how="diagonal")


def _of_its_days(job: MergeJob, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    if table.kind is not Kind.TIMED:
        return rows
    opens, closes = (calendar.day_start(day) for day in (pl.lit(job.first), pl.lit(job.last).dt.offset_by("1d")))
    return rows.filter(pl.col("start_time").is_between(opens, closes, closed="left"))


def _distinct(job: MergeJob, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Equal duplicates collapse, and conflicting ones are refused."""
    compared = [name for name in table.columns if name not in ("source", "stage")]
    if rows.height < 2 or rows.select(pl.struct(table.key).n_unique()).item() == rows.height:
        return rows
    if "hash" in rows.columns and (pair := first_told_apart(rows, table.key).to_dicts()):
        named = [job.place(row) or "" for row in pair]
        raise told_apart(table.name, named, _key_of(table, pair[0]), job.staged[pair[1][FILE]].telling)
    rows = rows.unique(compared, keep="first", maintain_order=True)
    clashing = rows.filter(pl.len().over(table.key) > 1).sort(table.key, maintain_order=True)
    if clashing.is_empty():
        return rows
    first, second = clashing.head(2).to_dicts()
    column = next(name for name in compared if first[name] != second[name])
    if table.has_history and any(row["effective_from"] or row["effective_to"] for row in (first, second)):
        history.refuse_overlaps(job, table, clashing)
    places = [job.place(row) for row in (first, second)]
    raise conflict(table.name, places, _key_of(table, first), column, (first[column], second[column]))


def _key_of(table: Table, row: Mapping[str, object]) -> dict[str, object]:
    return {name: row[name] for name in table.key if row[name] is not None}


def _not_replaced(job: MergeJob, table: Table, stored: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Take out what `--replace`, or a file that gives a whole year, replaces."""
    if table.kind is Kind.BY_YEAR:
        whole = [number for number, one in job.staged.items() if job.replace or one.whole_year]
        return stored.join(new.filter(pl.col(FILE).is_in(whole)), on="charging_year", how="anti")
    return stored.clear() if job.replace and table.kind is Kind.REGISTER and not new.is_empty() else stored


def _without_repeats(job: MergeJob, pieces: pl.DataFrame) -> pl.DataFrame:
    distinct, conflicts = segments.without_repeats(pieces)
    for row in conflicts.head(1).to_dicts():
        raise cell_error(
            job.staged[row[FILE]].label,
            row[ROW],
            "from_mw",
            f"conflicting segments: {row['bmu_id']} has another PN, at a different level, "
            f"at {row['start_time']:%Y-%m-%d %H:%M} UTC",
            "Keep the right one in the file.",
        )
    return distinct


def _count(merged: Merged, table: Table, given: pl.DataFrame, new: pl.DataFrame, stored: pl.DataFrame) -> None:
    differing = new.join(stored, on=stored.columns, how="anti", nulls_equal=True)
    added = differing.join(
        stored, on=table.set_key if table.set_key and table.set_size == 1 else table.key, how="anti", nulls_equal=True
    )
    sizes = [dict(rows[FILE].value_counts().iter_rows()) for rows in (given, new, differing, added)]
    for number in sizes[0]:
        total, distinct, changed, fresh = (size.get(number, 0) for size in sizes)
        merged.counts[number].update(
            duplicates=total - distinct, unchanged=distinct - changed, replaced=changed - fresh, added=fresh
        )


def _derived_fpn(job: MergeJob, pieces: pl.DataFrame, new: pl.DataFrame) -> list[Staged]:
    """`fpn` for each period that a new piece touches, from all of that period's pieces."""
    touched = new.group_by(segments.UNIT_PERIOD).agg(pl.col(FILE, ROW).first())
    energy = segments.fpn(pieces).join(touched, on=["bmu_id", "start_time"]).with_columns(run_type=None)
    derived = []
    for (number,), rows in energy.partition_by(FILE, as_dict=True).items():
        origin = job.staged[number]
        short = rows.filter(pl.col("minutes") < calendar.PERIOD_MINUTES - 1e-6).height
        warnings = (
            f"segments cover only part of {short:,} periods in {job.first:%B %Y}; the rest of each counts as 0 MW",
        )
        stager = Stager(Staged(origin.label, origin.sha256, "fpn", f"{origin.layout}, integrated"), job.root / SCRATCH)
        stager.add(Batch("fpn", rows, origin.layout, origin.label, warnings=warnings if short else ()))
        derived.append(stager.finish())
    return derived
