"""One spelling for each id.

Ids that differ only in case or spare spaces are one id, spelled as the store first saw it. The BM Unit
list overrules that: it fixes the spelling of an Elexon id, and makes the National Grid id another name for it.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from tnuos.loading.staging import Staged, read_scratch
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.tables import Kind, Table
from tnuos.schemas.writing import write_parquet

_KEY = ["kind", "folded"]


def _folded(name: str) -> pl.Expr:
    return pl.col(name).str.replace_all(r"\s+", " ").str.strip_chars().str.to_uppercase()


def spellings(known: pl.DataFrame, staged: Sequence[Staged], bm_units: pl.DataFrame) -> pl.DataFrame:
    """Every id's spelling. Among ids that are new together, a register's spelling comes first."""
    new = [
        read_scratch(one.ids).select(
            kind=pl.lit(kind),
            folded=_folded(name),
            spelling=pl.col(name).str.strip_chars(),
            in_register=INPUTS[one.table].kind is Kind.REGISTER,
        )
        for one in staged
        if one.ids and one.table != "bm_units"
        for name, kind in INPUTS[one.table].marked("identifies").items()
    ]
    in_order = (
        [pl.concat(new).sort("in_register", "spelling", descending=[True, False]).drop("in_register")] if new else []
    )
    return (
        pl.concat([_listed(bm_units), known.with_columns(folded=_folded("folded")), *in_order])
        .unique(_KEY, keep="first")
        .drop_nulls()
        .sort(_KEY)
    )


def with_ids_of(known: pl.DataFrame, tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The spellings, with those of these tables' ids that are new."""
    new = [
        rows.select(kind=pl.lit(kind), folded=_folded(name), spelling=name)
        for table, rows in tables.items()
        for name, kind in INPUTS[table].marked("identifies").items()
    ]
    return pl.concat([known, *new]).drop_nulls().unique(_KEY, keep="first").sort(_KEY)


def _listed(bm_units: pl.DataFrame) -> pl.DataFrame:
    """A National Grid id that two Elexon ids share names neither."""
    elexon = bm_units.filter(_folded("bmu_id").ne_missing(_folded("national_grid_id"))).select(
        kind=pl.lit("bmu"), folded=_folded("bmu_id"), spelling="bmu_id", alias=_folded("national_grid_id")
    )
    aliases = elexon.filter(pl.col("alias").is_unique()).with_columns(folded="alias")
    return pl.concat([elexon, aliases]).drop("alias")


def renamed(before: pl.DataFrame, after: pl.DataFrame) -> list[str]:
    """The stored BM Unit ids whose spelling has changed."""
    both = before.join(after, on=_KEY, suffix="_after")
    return both.filter(pl.col("spelling") != pl.col("spelling_after"))["spelling"].unique().to_list()


def respelled(table: Table, rows: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    if rows.is_empty():
        return rows
    for name, kind in table.marked("identifies").items():
        of_kind = known.filter(kind=kind)
        distinct = rows.select(pl.col(name).drop_nulls().unique())
        spelled = distinct.select(_folded(name).replace(of_kind["folded"], of_kind["spelling"])).to_series()
        if not spelled.equals(distinct[name]):
            rows = rows.with_columns(pl.col(name).replace(distinct[name], spelled))
    return rows


def respell(staged: Staged, known: pl.DataFrame) -> None:
    """Put a file's list of ids in the store's spelling. Two of its series may then have the same id."""
    if staged.ids:
        given = read_scratch(staged.ids)
        if (spelled := respelled(INPUTS[staged.table], given, known)) is not given:
            write_parquet(spelled, staged.ids)
    if staged.said_final:
        parties = pl.DataFrame({"party_id": list(staged.said_final)})
        staged.said_final = set(respelled(INPUTS["sites"], parties, known)["party_id"])
