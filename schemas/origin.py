"""Where a figure came from, and the status that this gives whatever rests on it."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from tnuos.schemas.vocabulary import COMPLETE, ESTIMATED, PROVISIONAL, STAGES

ORIGINS = GIVEN, BUILT_IN, WORKED_OUT, PUBLISHED, FORECAST, MODELLED, BORROWED, SCENARIO = (
    "given",
    "built_in",
    "worked_out",
    "published",
    "forecast",
    "modelled",
    "borrowed",
    "scenario",
)
# A row of the user's that is an unedited copy of another year's. It ranks as theirs, and `origins` calls it borrowed.
COPIED = "copied"
INGESTED = frozenset({GIVEN, COPIED})
# A step gets each row of a by-year table with these three columns.
ORIGIN_COLUMNS = ("origin", "stage", "from_year")
STAGE_ORDER = pl.col("stage").cast(pl.Enum(STAGES))


@dataclass(frozen=True)
class Origin:
    kind: str  # One of ORIGINS, or COPIED.
    stage: str | None = None  # The edition's, where it is known.
    from_year: str | None = None  # The other charging year that the figure, or a part of it, belongs to.

    @property
    def status(self) -> str:
        if self.from_year or self.kind in (FORECAST, MODELLED) or self.stage == "forecast":
            return ESTIMATED
        return PROVISIONAL if self.stage == "draft" else COMPLETE


@dataclass(frozen=True)
class Parameter:
    """A single figure. A step that works one out gives one of these, and `run_parameters` lists it."""

    name: str
    value: float
    source: str | None
    origin: Origin


Parameters = Mapping[str, Parameter]


def with_origin(rows: pl.DataFrame, kind: str, from_year: str | None = None) -> pl.DataFrame:
    return rows.with_columns(origin=pl.lit(kind), from_year=pl.lit(from_year, pl.String))


def as_built_in(rows: pl.DataFrame) -> pl.DataFrame:
    """A built-in row that names a from_year stands in for a figure that is not known."""
    if "from_year" not in rows.columns:
        return with_origin(rows, BUILT_IN)
    return rows.with_columns(
        origin=pl.when(pl.col("from_year").is_null()).then(pl.lit(BUILT_IN)).otherwise(pl.lit(BORROWED))
    )


def origins_of(rows: pl.DataFrame) -> set[Origin]:
    return {Origin(*row) for row in rows[ORIGIN_COLUMNS].iter_rows()}


def best_edition(published: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Each key's row from the best publication: Final beats Draft, which beats Forecast; then the later date wins."""
    ordered = published.sort(STAGE_ORDER, "published_date", maintain_order=True)
    return ordered.unique(key, keep="last", maintain_order=True)
