"""`tnuos remove`: checking what was asked for, and committing its removal whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from tnuos.loading.cuts import Cut, date_column, id_column, remove_rows
from tnuos.loading.merge.provenance import forget_orphans
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.mpans import core
from tnuos.schemas.tables import Kind, Table
from tnuos.store.transaction import require_store, writing

_DOWNLOADED = ("metered", "fpn", "pn_segments", "mel_segments", "acceptance_segments")


@dataclass(frozen=True)
class Removed:
    rows: pl.DataFrame  # The table, each id and its number of rows.
    remarks: list[str]


def chosen_rows(
    table: Table, ids: Sequence[str], first: date | None, last: date | None, year: ChargingYear | None, *, every: bool
) -> Cut:
    """An option that cannot narrow this table is refused: ignoring it would remove more than was asked."""
    if every == bool(ids or first or last or year):
        raise InputError(
            "Say which rows to remove with --id, --from, --to or --year; or give --all, and none of those."
        )
    if ids and not id_column(table):
        raise InputError(f"{table.name} has no ids. Choose its rows by date.")
    by_year = table.kind is Kind.BY_YEAR
    if not date_column(table) and (first or last or (year and not by_year)):
        raise InputError(f"{table.name} has no dates. Choose its rows with --id{' or --year' if by_year else ''}.")
    first, last = first or date.min, last or date.max
    if year and not by_year:
        first, last = max(first, year.first_day), min(last, year.last_day)
    if last < first:
        raise InputError("No date is within all of --from, --to and --year. Correct them.")
    return Cut([one.strip() for one in ids] or None, first, last, str(year) if year and by_year else None)


def remove(root: Path, table: Table, cut: Cut, *, dry_run: bool = False) -> Removed:
    require_store(root)
    with writing(root) as store:
        known = store.spellings()
        name, published = id_column(table), built_in(table).height
        if cut.ids and name in table.marked("identifies"):
            aliases = dict(known.filter(kind=table.marked("identifies")[name]).select("folded", "spelling").rows())
            alike = {core(folded): spelling for folded, spelling in aliases.items()}
            cut = replace(cut, ids=[aliases.get(one.upper()) or alike.get(core(one), one) for one in cut.ids])
        before = store.rows(table) if published else table.empty()
        gone = remove_rows(store, table, [cut], known)
        if gone.is_empty():
            hint = " Built-in rows cannot be removed, only replaced by your own." if published else ""
            raise InputError(
                f'No stored row of {table.name} matches.{hint} `tnuos sql "FROM {table.name}"` shows them.'
            )
        remarks = []
        if unmatched := [one for one in cut.ids or () if one.upper() not in set(gone["id"].str.to_uppercase())]:
            remarks.append(f"No row matches {listing(unmatched)}.")
        if published and (
            back := store.rows(table).join(before, on=before.columns, how="anti", nulls_equal=True).height
        ):
            remarks.append(f"{back:,} built-in rows apply again.")
        if table.name == "pn_segments":
            remarks.append("The fpn of their periods goes with them.")
        if table.name in _DOWNLOADED:
            store.manifest.windows = []  # So that `tnuos download` does not take removed rows for stored ones.
        forget_orphans(store, table.name, gone["id"].drop_nulls().to_list())
        if not dry_run:
            store.commit()
    return Removed(gone.select(table=pl.lit(table.name), **{name or "id": "id"}, rows="rows"), remarks)
