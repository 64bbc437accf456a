"""Half-hourly rows, reduced once. Each summary is kept in the store under a hash of all that it was made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tnuos.engine.jobs import spread
from tnuos.schemas.version import code_version
from tnuos.store.files import digest, read_frame, write_frame
from tnuos.store.manifest import StoredFile, Summary
from tnuos.store.reads import Files
from tnuos.store.snapshot import Snapshot


@dataclass(frozen=True)
class Reduction:
    """A call that has not been made yet. Its arguments are files, registers and plain values."""

    function: Callable[..., dict[str, pl.DataFrame]]
    arguments: Sequence[object]


def _hash(argument: object) -> str:
    if isinstance(argument, Files):
        return argument.digest
    return digest(argument if isinstance(argument, pl.DataFrame) else repr(argument))


def _written(root: Path, tables: Mapping[str, pl.DataFrame]) -> dict[str, StoredFile]:
    return {name: write_frame(root, f"summaries/{name}", rows) for name, rows in tables.items()}


def summarise(job: tuple[Path, Reduction]) -> dict[str, StoredFile]:
    root, reduction = job
    return _written(root, reduction.function(*reduction.arguments))


class Summaries:
    """A memo of reductions: asking for one gives what making it would."""

    def __init__(self, snapshot: Snapshot, *, what_if: bool = False) -> None:
        self._root, self._kept, self._what_if = snapshot.root, snapshot.manifest.summaries, what_if

    def of(self, wanted: Mapping[str, Reduction]) -> dict[str, pl.DataFrame]:
        """Each table of these reductions, end to end. The store keeps one summary in each named place."""
        arguments = {id(one): one for reduction in wanted.values() for one in reduction.arguments}  # Many are shared.
        hashes = {at: _hash(one) for at, one in arguments.items()}
        keyed = {}
        for name, reduction in wanted.items():
            key = digest(code_version(), *(hashes[id(one)] for one in reduction.arguments))
            keyed[self._place(name, key)] = key, reduction
        due = {place: one for place, one in keyed.items() if not self._holds(place, one[0])}
        made = spread("Summarising", summarise, [(self._root, reduction) for _, reduction in due.values()])
        for (place, (key, _)), tables in zip(due.items(), made, strict=True):
            self._kept[place] = Summary(key, tables)
        found = [self._kept[place].tables for place in keyed]
        names = found[0] if found else {}
        return {name: pl.concat(read_frame(self._root, tables[name]) for tables in found) for name in names}

    def of_others(self, name: str, reduction: Reduction) -> dict[str, pl.DataFrame]:
        """A summary of summaries. It is made in this process, by a function that takes this memo first.

        Without half-hourly rows nothing is kept, so a quote needs no store.
        """
        if not any(one for one in reduction.arguments if isinstance(one, Files)):
            return reduction.function(self, *reduction.arguments)
        key = digest(code_version(), *map(_hash, reduction.arguments))
        if not self._holds(place := self._place(name, key), key):
            self._kept[place] = Summary(key, _written(self._root, reduction.function(self, *reduction.arguments)))
        return {table: read_frame(self._root, file) for table, file in self._kept[place].tables.items()}

    def _holds(self, place: str, key: str) -> bool:
        return place in self._kept and self._kept[place].key == key

    def _place(self, name: str, key: str) -> str:
        """What an overlay changes is kept apart, so that the baseline's summary still stands."""
        return f"{name} what-if" if self._what_if and not self._holds(name, key) else name
