"""The rows that another year lends under `--set fill_from`. Each says so in its `source`."""

import polars as pl

from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.replacement import outlasting
from tnuos.schemas.tables import Kind, Rows, Table

LENT_BY = "lent by "  # How the source of a row starts where --set fill_from lent it.
LENT_ROW = pl.col("source").str.starts_with(LENT_BY).fill_null(False)
_NEVER = (
    "published_triads",
    "published_figures",
    "shared_gsps",
    "expansion_factors",
    "scaling_factors",
    "link_factors",
)


def can_be_lent(table: Table) -> bool:
    """Published figures can. A year's Triads, results, network and sites are its own."""
    return table.kind is Kind.BY_YEAR and "source" in table.dtypes and table.name not in _NEVER


def with_lent(table: Table, own: Rows, theirs: Rows, year: ChargingYear) -> Rows:
    """A year with a publication of its own borrows none. Nor does it across 2023/24, when what they include changed."""
    same_rules = ((theirs["charging_year"] < str(TODAYS_RULES_FROM)) == (year < TODAYS_RULES_FROM)).all()
    if "publication" in table.dtypes and (own.height or not same_rules):
        return own
    source = pl.concat_str(LENT_BY + pl.col("charging_year"), "source", separator=": ", ignore_nulls=True)
    lent = theirs.with_columns(charging_year=pl.lit(str(year)), source=source)
    return pl.concat([own, outlasting(table, lent, own)]).sort(table.key)


def is_lent(rows: pl.DataFrame) -> bool:
    return rows.select(LENT_ROW).to_series().any()
