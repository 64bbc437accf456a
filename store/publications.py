"""The store's own publications: which one a run is billed under, its tables, and what moves between two editions."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from tnuos.schemas.catalogue import BETWEEN_STEPS
from tnuos.schemas.rounding import TARIFF_DECIMALS
from tnuos.schemas.scenario import PUBLISHED_TARIFFS, TARIFF_SWITCHES, Scenario
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.store.files import read_frame
from tnuos.store.manifest import Publication
from tnuos.store.snapshot import Snapshot

FIGURES = "tariff_figures"
_KEY = BETWEEN_STEPS[FIGURES].key


@dataclass(frozen=True)
class Frozen:
    """A publication, and a way to its tables."""

    root: Path
    record: Publication

    def table(self, name: str) -> pl.DataFrame | None:
        file = self.record.run.results.get(name)
        return None if file is None else read_frame(self.root, file)

    @property
    def figures(self) -> pl.DataFrame:
        return read_frame(self.root, self.record.run.results[FIGURES])


def billed_under(store: Snapshot, year: str, asked: Scenario) -> tuple[Scenario, Publication | None]:
    """The scenario with the settings that a run follows, and the publication whose tariffs it bills at.

    In a published year every scenario takes on the publication's switches, unless it ignores published tariffs. One
    that would set other tariffs is a what-if, and is worked out from today's inputs.
    """
    publication = store.manifest.in_force(year)
    if publication is None or ignores_publications(asked):
        return asked, None
    if asked == (published := publication.run.asked):
        return asked, publication
    values = {name: value for name, value in published.values.items() if name not in PARAMETERS} | asked.values
    followed = replace(asked, settings=tuple(f"{name}={value}" for name, value in sorted(values.items())))
    differing = {name for name, value in asked.values.items() if published.values.get(name) != value}
    other_rules = set(asked.modifications) - set(publication.billed_with)
    is_what_if = asked.changes or other_rules or differing & {*PARAMETERS, *TARIFF_SWITCHES}
    return followed, None if is_what_if else publication


def ignores_publications(asked: Scenario) -> bool:
    return asked.values.get(PUBLISHED_TARIFFS) == "ignore"


def moves(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Two editions' `tariff_figures` side by side, as `before` and `after`, where they differ. The largest is first."""
    both = before.rename({"value": "before"}).join(after.rename({"value": "after"}), _KEY, "full", coalesce=True)
    change = (pl.col("after") - pl.col("before")).round(TARIFF_DECIMALS)
    moved = both.with_columns(change=change).filter(pl.col("change").ne_missing(0))
    return moved.sort(-pl.col("change").abs(), *_KEY, nulls_last=True)


def moves_in_words(moved: pl.DataFrame) -> str:
    """How many figures of each table differ, and the one that differs most."""
    counts = ", ".join(
        f"{count:,} in {name}" for name, count in moved["table_name"].value_counts().sort("table_name").rows()
    )
    name, key, measure, before, after = moved.select(*_KEY, "before", "after").row(0)
    then, now = ("none" if value is None else f"{value:.6f}" for value in (before, after))
    return f"{counts}. The largest is {measure} of {name} {key}, from {then} to {now}"
