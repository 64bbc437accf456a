"""Rows that `tnuos template --from-year` copied from another year, and which of their figures are edited."""

import math
from contextlib import suppress
from typing import Any

import polars as pl

from tnuos.schemas.origin import COPIED, GIVEN
from tnuos.schemas.tables import Table

COPY_COLUMNS = ("from_year", "copied_figures")


def as_copied(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Each row's figures as text, like `peak_gbp_per_kw=3.6; shared_gbp_per_kw=26.5`."""
    figures = [name for name, dtype in table.dtypes.items() if dtype == pl.Float64]
    texts = [
        "; ".join(f"{name}={row[name]!r}" for name in figures if row[name] is not None) or None
        for row in rows.iter_rows(named=True)
    ]
    return pl.Series("copied_figures", texts, pl.String)


def with_users_origin(rows: pl.DataFrame) -> pl.DataFrame:
    """Stored by-year rows with their origin.

    A copied row that has not been edited is `copied`. One that has is `given`, and keeps its from_year while any figure
    other than 0 is still as it was copied.
    """
    if "from_year" not in rows.columns or not rows["from_year"].count():
        return rows.with_columns(origin=pl.lit(GIVEN), from_year=pl.lit(None, pl.String))
    origins = [_origin(row) for row in rows.iter_rows(named=True)]
    return rows.with_columns(pl.DataFrame(origins, {"origin": pl.String, "from_year": pl.String}, orient="row"))


def _origin(row: dict[str, Any]) -> tuple[str, str | None]:
    if row["from_year"] in (None, row["charging_year"]):
        return GIVEN, None
    copied = _figures(row["copied_figures"] or "")
    kept = [
        figure
        for name, figure in copied.items()
        if isinstance(row.get(name), float) and math.isclose(row[name], figure, rel_tol=1e-9)
    ]
    if len(kept) == len(copied):
        return COPIED, row["from_year"]
    return GIVEN, row["from_year"] if any(kept) else None


def _figures(text: str) -> dict[str, float]:
    """A part that cannot be read is passed over, so it shows no edit."""
    figures = {}
    for name, _, figure in (part.partition("=") for part in text.split(";")):
        with suppress(ValueError):
            figures[name.strip()] = float(figure)
    return figures
