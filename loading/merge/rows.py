"""Merging staged rows into a register, a by-year table, or one month of a timed table."""

from datetime import date

import polars as pl

from tnuos.loading.ids import respelled
from tnuos.loading.merge.jobs import Merged, MergeJob, conflict
from tnuos.loading.staging import Staged, Stager, read_scratch
from tnuos.readers.batch import Batch
from tnuos.schemas import calendar
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, cell_error
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.tables import ROW, Kind, Table
from tnuos.store.files import SCRATCH, write_dated, write_undated
from tnuos.store.migration import read_rows
from tnuos.transforms import segments

_FILE = "_file"


def merge_rows(job: MergeJob) -> Merged:
    table, known = INPUTS[job.table], read_scratch(job.spellings)
    before = read_rows(job.root, table, job.stored) if job.stored else table.empty()
    stored, given = (respelled(table, rows, known) for rows in (before, _staged_rows(job, table)))
    if table.name == "pn_segments":
        stored, new = _distinct(job, table, stored), _without_repeats(job, given)
        kept = segments.uncovered(stored, new)
    elif table.name == "billed":
        new = _distinct(job, table, given)
        stored, kept = _corrected_invoices(job, before, stored, new)
    else:
        stored, new = _distinct(job, table, stored), _distinct(job, table, given)
        kept = outlasting(table, _not_replaced(job, table, stored, new), new)
    after = pl.concat([kept, new.select(kept.columns)]).sort(table.key)
    if table.name == "units":
        _refuse_overlaps(job, pl.concat([kept, new], how="diagonal"))

    merged = Merged(job.stored)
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
    none = table.empty().with_columns(pl.lit(None, pl.Int64).alias(name) for name in (ROW, _FILE))
    opens, closes = (calendar.day_start(day) for day in (pl.lit(job.first), pl.lit(job.last).dt.offset_by("1d")))
    dated = pl.col("start_time").is_between(opens, closes, closed="left")
    pieces = (
        read_scratch(piece.path)
        .filter(dated if table.kind is Kind.TIMED else True)
        .with_columns(pl.lit(number, pl.Int64).alias(_FILE))
        for number, one in job.staged.items()
        for piece in one.pieces
        if piece.first <= job.last and piece.last >= job.first
    )
    return pl.concat([none, *pieces])


def _distinct(job: MergeJob, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Equal duplicates collapse, and conflicting ones are refused."""
    compared = [name for name in table.columns if name not in ("source", "stage")]
    if rows.select(pl.struct(table.key).n_unique()).item() == rows.height:
        return rows
    rows = rows.unique(compared, keep="first", maintain_order=True)
    clashing = rows.filter(pl.len().over(table.key) > 1).sort(table.key, maintain_order=True)
    if clashing.is_empty():
        return rows
    first, second = clashing.head(2).to_dicts()
    column = next(name for name in compared if first[name] != second[name])
    places = [f"{job.staged[row[_FILE]].label}, row {row[ROW]}" if ROW in row else None for row in (first, second)]
    if table.name == "units" and any(row["effective_from"] or row["effective_to"] for row in (first, second)):
        _refuse_overlaps(job, clashing)
    raise conflict(
        table.name,
        places,
        {name: first[name] for name in table.key if first[name] is not None},
        column,
        (first[column], second[column]),
    )


def _refuse_overlaps(job: MergeJob, units: pl.DataFrame) -> None:
    """A unit has one station, technology and capacity on any day."""
    ordered = units.sort("bmu_id", "effective_from").with_row_index("place")
    ends = pl.col("effective_to").fill_null(date.max).shift()
    clashing = ordered.filter(
        pl.col("bmu_id") == pl.col("bmu_id").shift(), pl.col("effective_from").fill_null(date.min) <= ends
    )
    if clashing.is_empty():
        return
    rows = ordered.slice(clashing["place"][0] - 1, 2).to_dicts()
    first, second = (
        (f"{job.staged[row[_FILE]].label}, row {row[ROW]}" if row.get(ROW) else "the stored units")
        + f" ({row['effective_from'] or 'no start'} to {row['effective_to'] or 'no end'})"
        for row in rows
    )
    raise InputError(
        f"{second}, column effective_from: this row of {rows[0]['bmu_id']} overlaps the one in {first}. "
        "Give the earlier row with an effective_to, or drop a stored one with `tnuos remove units --id`."
    )


def _not_replaced(job: MergeJob, table: Table, stored: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """Take out what `--replace`, or a file that gives a whole year, replaces."""
    if table.kind is Kind.BY_YEAR:
        whole = [number for number, one in job.staged.items() if job.replace or one.whole_year]
        return stored.join(new.filter(pl.col(_FILE).is_in(whole)), on="charging_year", how="anti")
    return stored.clear() if job.replace and table.kind is Kind.REGISTER and not new.is_empty() else stored


def _corrected_invoices(
    job: MergeJob, before: pl.DataFrame, spelled: pl.DataFrame, new: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The stored invoices as they compare with the new ones, and those of them that stay.

    One with no charge gives way to any later one of its month, so a run can take it for the latest. Those that stay
    keep their spelling, because an older store may have one month under two.
    """
    month = ["payer_id", "month"]
    for row in new.filter(pl.col("charge").is_null(), pl.n_unique("billed_gbp").over(month) > 1).head(1).to_dicts():
        problem = f"the cell is empty, and another row has another amount for {row['payer_id']}'s {row['month']:%B %Y}"
        remedy = "Give generation or demand; or, if one row revises the other, ingest it afterwards."
        raise cell_error(job.staged[row[_FILE]].label, row[ROW], "charge", problem, remedy)
    later = new.unique(month, keep="first").select(*month, later="charge")
    stored = spelled.join(later, on=month, how="left", maintain_order="left")
    stored = stored.with_columns(charge=pl.coalesce("charge", "later")).drop("later")
    table = INPUTS["billed"]
    staying = outlasting(table, _not_replaced(job, table, stored.with_row_index("place"), new), new)
    return stored, before[staying["place"]]


def _without_repeats(job: MergeJob, pieces: pl.DataFrame) -> pl.DataFrame:
    distinct, conflicts = segments.without_repeats(pieces)
    for row in conflicts.head(1).to_dicts():
        raise cell_error(
            job.staged[row[_FILE]].label,
            row[ROW],
            "from_mw",
            f"conflicting segments: {row['bmu_id']} has another PN, at a different level, "
            f"at {row['start_time']:%Y-%m-%d %H:%M} UTC",
            "Remove the wrong one; or, if one revises the other, ingest it afterwards.",
        )
    return distinct


def _count(merged: Merged, table: Table, given: pl.DataFrame, new: pl.DataFrame, stored: pl.DataFrame) -> None:
    differing = new.join(stored, on=stored.columns, how="anti", nulls_equal=True)
    added = differing.join(
        stored, on=table.set_key if table.set_key and table.set_size == 1 else table.key, how="anti", nulls_equal=True
    )
    sizes = [dict(rows.group_by(_FILE).len().iter_rows()) for rows in (given, new, differing, added)]
    for number in sizes[0]:
        total, distinct, changed, fresh = (size.get(number, 0) for size in sizes)
        merged.counts[number].update(
            duplicates=total - distinct, unchanged=distinct - changed, replaced=changed - fresh, added=fresh
        )


def _derived_fpn(job: MergeJob, pieces: pl.DataFrame, new: pl.DataFrame) -> list[Staged]:
    """`fpn` for each period that a new piece touches, from all of that period's pieces."""
    touched = new.group_by(segments.UNIT_PERIOD).agg(pl.col(_FILE, ROW).first())
    energy = segments.fpn(pieces).join(touched, on=["bmu_id", "start_time"]).with_columns(run_type=None)
    derived = []
    for (number,), rows in energy.partition_by(_FILE, as_dict=True).items():
        origin = job.staged[number]
        short = rows.filter(pl.col("minutes") < calendar.PERIOD_MINUTES - 1e-6).height
        warnings = (
            f"segments cover only part of {short:,} periods in {job.first:%B %Y}; the rest of each counts as 0 MW",
        )
        stager = Stager(Staged(origin.label, origin.sha256, "fpn", f"{origin.layout}, integrated"), job.root / SCRATCH)
        stager.add(Batch("fpn", rows, origin.layout, origin.label, warnings=warnings if short else ()))
        derived.append(stager.finish())
    return derived
