"""Reading a row's `source` as the row comes in. No other code decides anything by that text."""

import polars as pl

from tnuos.schemas.tables import Table
from tnuos.schemas.vocabulary import CORRECTED, NO_BM_UNIT

COMPILED_REGISTERS = ("stations", "units", "tec")
_SOURCE = pl.col("source")
# Wordings in which "final" names no Final edition, and what each means instead.
_NOT_FINAL = {r"(non.?)?final[ _-]demand": "", r"\b(not|non|pre)[ _-]?(yet )?final|final[ _-]draft": " draft "}
# The wordings with which `tnuos fleet` and `tnuos network` mark the rows that they compile.
_COMPILED = {
    "no_bm_unit": NO_BM_UNIT,
    "corrected": rf"\b{CORRECTED}",
    "open_data": r"^(NESO TEC register|MW from NESO)|; node: |; its station: |^NESO .*, table C",
}


def stages_named() -> pl.Expr:
    """The stages that a source names, in any case, in the order in which it names them."""
    text = _SOURCE.str.to_lowercase()
    for wording, meaning in _NOT_FINAL.items():
        text = text.str.replace_all(wording, meaning)
    words = text.str.replace_all("[^a-z]+", " ").str.extract_all(r"\b(forecast(s|ed)?|drafts?|finals?)\b")
    return words.list.eval(pl.element().str.extract("^(forecast|draft|final)")).list.unique(maintain_order=True)


def with_stage(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Rows from a file, a scenario, the built-in tables or an earlier store, with a stage where they gave none.

    A source that names several stages, like "Final tariffs from the forecast team", is of the first.
    """
    if "publication" in table.dtypes:
        return rows.with_columns(stage=pl.coalesce("stage", pl.col("publication").str.to_lowercase()))
    if "stage" in table.dtypes and "source" in table.dtypes and rows["source"].count():
        return rows.with_columns(stage=pl.coalesce("stage", stages_named().list.first()))
    return rows


def with_compiled(rows: pl.DataFrame) -> pl.DataFrame:
    """One of COMPILED_REGISTERS, with how each row was `compiled` from open data. That is null for a user's own."""
    ways = (pl.when(_SOURCE.str.contains(wording)).then(pl.lit(way)) for way, wording in _COMPILED.items())
    return rows.with_columns(compiled=pl.coalesce(*ways))
