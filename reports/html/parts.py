"""What the page is made of, and the other years that it is given."""

from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from tnuos.store.manifest import RunRecord


class Years(NamedTuple):
    runs: list[RunRecord]  # Each year's up-to-date baseline run, in order, with the report's own.
    stale: list[str]  # The years whose baseline run is out of date, and so not used.
    tariffs: dict[str, pl.DataFrame]  # By name: the rows of `tariff_by_year`, with `low` and `high`.


class Cell(NamedTuple):
    text: str
    value: float | None = None  # What a figure sorts by.
    anchor: str = ""  # The anchor of the payer whose bill the cell links to.
    note: str = ""  # Small print under the text.


@dataclass
class Table:
    title: str
    headings: dict[str, bool]  # Each heading, and whether its column holds figures.
    rows: list[list[Cell]]
    total: list[Cell] = field(default_factory=list)  # It stays at the foot, however the rows are sorted.
    folded: bool = False


class Chart(NamedTuple):
    title: str
    svg: str
    note: str = ""


@dataclass
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    lists: dict[str, list[str]] = field(default_factory=dict)  # Each is folded away under its title.
