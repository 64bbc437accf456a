"""What explanations are built from: one run's stored rows, and plain ways of writing figures."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.rounding import in_pounds
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

Lines = Iterator[str]
Row = dict[str, Any]
UNKNOWN = "not known"


class Working:
    def __init__(self, store: Snapshot, run: RunRecord) -> None:
        self.store, self.run = store, run
        self.topics: set[str] = set()  # The topics explained so far, whose notes are then listed.
        self.codes: set[str] = set()  # The finding codes behind the statuses explained so far.
        self._tables: dict[str, pl.DataFrame] = {}
        self._indexes: dict[tuple[str, ...], dict[tuple[object, ...], list[Row]]] = {}

    def table(self, name: str, /) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.store.result(self.run, name)
        return self._tables[name]

    def rows(self, name: str, /, **equal: object) -> list[Row]:
        """A table's rows with these values. Each table is indexed once, so explaining all payers takes linear time."""
        if (key := (name, *equal)) not in self._indexes:
            index = self._indexes[key] = {}
            for row in self.table(name).iter_rows(named=True):
                index.setdefault(tuple(row[column] for column in equal), []).append(row)
        return self._indexes[key].get(tuple(equal.values()), [])

    def frame(self, name: str, /, **equal: object) -> pl.DataFrame:
        """The same rows, as a table."""
        return pl.DataFrame(self.rows(name, **equal), self.table(name).schema)

    def derive(self, name: str, make: Callable[[], pl.DataFrame]) -> str:
        """Make a table once, to be read like a result under the name that is returned."""
        if name not in self._tables:
            self._tables[name] = make()
        return name

    def register(self, name: str) -> str:
        """The name under which the store's rows of an input are read like a result."""
        return self.derive(f"stored {name}", lambda: self.store.stored(INPUTS[name]))

    def row(self, name: str, /, **equal: object) -> Row:
        """The first matching row; empty if there is none."""
        return next(iter(self.rows(name, **equal)), {})

    def step(self, title: str, *topics: str) -> str:
        self.topics.update(topics)
        return f"\n{title}"


def gbp(amount: float | None) -> str:
    return UNKNOWN if amount is None else in_pounds(amount)


def rate(figure: float | None) -> str:
    return UNKNOWN if figure is None else f"{figure:.6f}"


def quantity(figure: float | None, unit: str = "MW") -> str:
    return UNKNOWN if figure is None else f"{f'{figure:,.6f}'.rstrip('0').rstrip('.')} {unit}".strip()
