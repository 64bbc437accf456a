"""The open data that Great Britain's fleet and network are built from, as the readers give it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.series import Array

UNMATCHED = "unmatched"
LABELLED = "model-labelled"
CORRECTIONS = pl.Schema(
    dict.fromkeys(("name", "node", "technology", "bmu_id", "project", "offshore_tariff", "status"), pl.String)
    | {"mw": pl.Float64, "zone": pl.Int32, "effective_from": pl.Date, "effective_to": pl.Date, "basis": pl.String}
)
# How each thing was matched, or why it was not.
MATCHES = pl.Schema(
    dict.fromkeys(("kind", "name", "connection"), pl.String)
    | {"mw": pl.Float64}
    | dict.fromkeys(("node", "basis", "station_id"), pl.String)
)
Match = dict[str, object]


@dataclass(frozen=True)
class Workbook:
    """NESO's tariff workbook, without its zonal tariffs."""

    year: ChargingYear
    title: str
    tables: Mapping[str, pl.DataFrame]


@dataclass(frozen=True)
class OpenData:
    sites: pl.DataFrame
    branches: pl.DataFrame
    hvdc_links: pl.DataFrame
    year: ChargingYear
    demand: Mapping[ChargingYear, pl.DataFrame]  # Of that year, and of the workbook's.
    stages: pl.DataFrame  # The TEC register's rows, in every edition.
    places: pl.DataFrame
    outlines: Sequence[tuple[int, Array]]
    corrections: pl.DataFrame  # CORRECTIONS: the built-in ones, then the user's.
    bm_units: pl.DataFrame | None = None
    workbook: Workbook | None = None

    def sheet(self, name: str) -> pl.DataFrame | None:
        return self.workbook.tables.get(name) if self.workbook else None

    def corrected(self, column: str) -> dict[str, tuple[Any, str]]:
        """By a name in capitals, the last value that a row with no bmu_id gives in this column, and its basis."""
        return self._corrected[column]

    @cached_property
    def _corrected(self) -> dict[str, dict[str, tuple[Any, str]]]:
        rows = self.corrections.filter(pl.col("bmu_id").is_null()).to_dicts()
        return {
            column: {row["name"].upper(): (row[column], row["basis"]) for row in rows if row[column] is not None}
            for column in self.corrections.columns
        }
