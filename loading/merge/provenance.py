"""The registers that ingest keeps about where a party's rows came from."""

from collections.abc import Sequence

import polars as pl

from tnuos.loading.staging import Staged, read_scratch
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.tables import Table
from tnuos.store.coverage import stored_spans
from tnuos.store.transaction import Transaction

_STATED, _METERS, _SPLIT = INPUTS["stated_final"], INPUTS["loaded_as_meter"], INPUTS["split_hours"]


def record(store: Transaction, staged: Sequence[Staged], *, replace: bool) -> None:
    """A site's only row is replaced whole, and so is what it stated. Half-hourly rows are, under --replace."""
    own = [one for one in staged if one.table in ("sites", "gsp_demand") and one.ids]
    if not own:
        return

    def of(parties: list[pl.DataFrame]) -> pl.DataFrame:
        return pl.concat([_STATED.empty(), *parties])

    named = [(one, read_scratch(one.ids).select("party_id", stated_in=pl.lit(one.table))) for one in own]
    gone = of([rows for one, rows in named if replace or one.table == "sites"])
    dated = (
        store.stored(INPUTS["sites"])
        .filter(pl.col("party_id").is_duplicated())
        .select("party_id", stated_in=pl.lit("sites"))
    )
    gone = gone if replace else gone.join(dated, on=_STATED.key, how="anti")
    stated = of([rows.filter(pl.col("party_id").is_in(list(one.said_final))) for one, rows in named])
    _keep(store, _STATED, pl.concat([store.stored(_STATED).join(gone, on=_STATED.key, how="anti"), stated]))
    still = store.stored(_METERS).join(gone.filter(stated_in="gsp_demand"), on="party_id", how="anti")
    exports = [rows.select("party_id", class_stated=one.class_stated) for one, rows in named if one.from_meter]
    _keep(store, _METERS, pl.concat([still, *exports]).group_by("party_id").agg(pl.max("class_stated")))
    _record_split_hours(store, [one for one in own if one.table == "gsp_demand"], replace=replace)


def _record_split_hours(store: Transaction, demand: list[Staged], *, replace: bool) -> None:
    """Only --replace is sure to leave none of a day's earlier rows, so only it takes a day off the list."""

    def days(one: Staged) -> pl.DataFrame:
        each = read_scratch(one.ids).select("party_id", settlement_date=pl.date_ranges("first_day", "last_day"))
        return each.explode("settlement_date")

    kept = store.stored(_SPLIT)
    for one in demand if replace and kept.height else ():
        kept = kept.join(days(one), on=_SPLIT.key, how="anti")
    _keep(store, _SPLIT, pl.concat([kept, *(days(one) for one in demand if one.hours_split)]))


def forget_orphans(store: Transaction, table: str, parties: Sequence[str]) -> None:
    """Drop what is recorded of these parties in a table that no longer has them."""
    if table == "sites":
        left = store.stored(INPUTS[table])["party_id"]
    elif table == "gsp_demand":
        left = stored_spans(store, INPUTS[table])["party_id"]
    else:
        return
    orphan = pl.col("party_id").is_in(list(set(parties) - set(left)))
    _keep(store, _STATED, store.stored(_STATED).filter(~orphan | (pl.col("stated_in") != table)))
    for register in (_METERS, _SPLIT) if table == "gsp_demand" else ():
        _keep(store, register, store.stored(register).filter(~orphan))


def _keep(store: Transaction, table: Table, rows: pl.DataFrame) -> None:
    rows = rows.unique().sort(table.key)
    if not rows.equals(store.stored(table)):
        store.put(table.name, rows)
