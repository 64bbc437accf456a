"""The runs that readings.py starts from, and the measure of what another reading moves in them."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import polars as pl

import tnuos
from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import INPUTS
from tnuos.transforms.generation import load_factors
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.generation.wider import wider_gbp_per_kw
from tnuos.transforms.measures import capacity_gbp

YEAR = "2026/27"
LEAST_GBP = 1  # Rounding a tariff to 6 decimals moves a large station's bill by pence.


@dataclass(frozen=True)
class Run:
    store: Path
    year: str = YEAR
    mods: tuple[str, ...] = ()
    settings: tuple[tuple[str, str | float], ...] = ()

    def __getitem__(self, table: str) -> pl.DataFrame:
        return tnuos.result(table, self.year, _scenario(self), store=self.store)

    def switched(self, **settings: str | float) -> "Run":
        return replace(self, settings=(*self.settings, *settings.items()))

    def sql(self, query: str) -> pl.DataFrame:
        with tnuos.connect(self.store) as connection:
            return connection.sql(query).pl()

    @property
    def adjustment(self) -> float:
        return self["adjustment"]["adjustment_gbp_per_kw"].item()

    @property
    def payers(self) -> pl.DataFrame:
        """The charged stations, with their zones' elements."""
        zones = self["wider_tariffs"].select("generation_zone", *ELEMENTS)
        return self["generation_charges"].drop_nulls("wider_gbp_per_kw").join(zones, "generation_zone")


@cache
def _scenario(run: Run) -> str:
    return tnuos.run(run.year, mods=run.mods, settings=dict(run.settings), store=run.store)


class Reading(NamedTuple):
    rule: str
    other: str
    data: str
    changes: pl.DataFrame  # station_id and gbp: the other reading's charge less the rule's.

    def __str__(self) -> str:
        by_payer = self.changes.group_by("station_id").agg(pl.sum("gbp"))
        moved = by_payer.filter(pl.col("gbp").abs() >= LEAST_GBP).sort(-pl.col("gbp").abs(), "station_id")
        largest = "".join(f"{gbp:+,.0f} ({name})".replace("-", "−", gbp < 0) for name, gbp in moved.head(1).rows())
        figures = (str(moved.height), f"{moved['gbp'].abs().sum():,.0f}", largest)
        return f"| {' | '.join((self.rule, self.other, self.data, *figures))} |"


def published(table: str) -> pl.DataFrame:
    return built_in(INPUTS[table]).filter(charging_year=YEAR)


def generic_alfs() -> pl.DataFrame:
    return published("generic_alfs").select("technology", "alf")


def between(run: Run, other: Run) -> pl.DataFrame:
    sides = (
        side["generation_charges"].select("station_id", gbp=sign * pl.col("total_gbp"))
        for sign, side in ((-1, run), (1, other))
    )
    return pl.concat(sides)


def repriced(run: Run, others: pl.DataFrame) -> pl.DataFrame:
    """The change in wider charges from another alf or tariff_class, on the same MW and adjustment tariff."""
    change = wider_gbp_per_kw(run.adjustment) - pl.col("wider_gbp_per_kw")
    updated = run.payers.update(others, on="station_id", how="inner")
    return updated.select("station_id", gbp=capacity_gbp(change, pl.col("chargeable_mw")))


def from_years(run: Run, factors: pl.DataFrame) -> pl.DataFrame:
    """The usual choice of years, from other load factors."""
    no_unit = pl.lit(None, pl.String).alias("bmu_id")
    generic = generic_alfs().filter(technology="offshore_wind")["alf"].item()
    owners = run["alfs"].select("station_id", no_unit, pl.col("generic_alf").fill_null(generic))
    alfs = load_factors.alfs(load_factors.alf_years(factors.with_columns(no_unit), owners), owners)
    return repriced(run, alfs.select("station_id", "alf"))
