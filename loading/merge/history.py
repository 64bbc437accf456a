"""Merging rows into a register that has a history."""

import polars as pl

from tnuos.loading.merge.jobs import ONE_CLASS, MergeJob
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.overlaps import first_overlap
from tnuos.schemas.tables import Table

_NOT_FIGURES = ("effective_to", "connected_from", "connected_to", "assumed", "source")


def refuse_overlaps(job: MergeJob, table: Table, rows: pl.DataFrame) -> None:
    if not (overlap := first_overlap(table, rows)):
        return
    first, second = (
        f"{job.place(row) or f'the stored {table.name}'} "
        f"({row['effective_from'] or 'no start'} to {row['effective_to'] or 'no end'})"
        for row in overlap
    )
    raise InputError(
        f"{second}, column effective_from: this row of {overlap[0][table.key[0]]} overlaps the one in {first}. "
        "Give the earlier row too, with an effective_to before the later one's effective_from."
    )


def rewritten(table: Table, stored: pl.DataFrame, new: pl.DataFrame) -> list[str]:
    """A warning if rows with no effective_from change what the stored ones said, since that changes past years too."""
    name, undated = table.key[0], pl.col("effective_from").is_null()
    both = stored.filter(undated).join(new.filter(undated), on=name, suffix="_new").sort(name)
    changes = [
        f"{whose}'s {column} from {was} to {'nothing' if now is None else now}"
        for column in table.values
        if column not in _NOT_FIGURES
        for whose, was, now in both.drop_nulls(column).select(name, column, f"{column}_new").iter_rows()
        if was != now
    ]
    if not changes:
        return []
    return [
        f"{table.name}: a row with no effective_from changes every year, past ones too: {listing(changes, most=3)}. "
        "If the change has a date, ingest the old row with an effective_to, and the new one with an effective_from."
    ]


def reclassed(stored: pl.DataFrame, new: pl.DataFrame) -> list[str]:
    """A warning if a meter's stated class changes. It has one row, so that changes past years too."""
    was, now = (
        rows.select("meter_id", kind=pl.coalesce("connection_type", "measurement_class")) for rows in (stored, new)
    )
    changed = was.join(now, "meter_id").filter(pl.col("kind") != pl.col("kind_right")).sort("meter_id")
    changes = listing((f"{meter} from {old} to {kind}" for meter, old, kind in changed.rows()), most=3)
    said = f"meters: a meter's class holds in every year, past ones too: {changes}. If it moved on a date, {ONE_CLASS}."
    return [said] if changes else []


def before_dated(stored: pl.DataFrame, new: pl.DataFrame) -> list[str]:
    """A warning if a response unit's only new row has no date, since its dated rows then come before that."""
    undated = new.filter(pl.col("effective_from").is_null().all().over("bmu_id"))
    dated = stored.drop_nulls("effective_from").join(undated, "bmu_id", "semi")
    firsts = dated.group_by("bmu_id").agg(pl.min("effective_from")).sort("bmu_id")
    units = listing(f"{unit}'s until {day}" for unit, day in firsts.rows())
    said = (
        f"response_units: a row with no effective_from holds only until the unit's first dated one: {units}. "
        "To correct a dated row, give its effective_from."
    )
    return [said] if units else []
