"""What steps have given in this process, so that a step is not worked out twice on the same arguments.

A comparison, a quote, a forecast and a report each evaluate the graph many times, and most steps see the same
arguments every time. A step is a pure function, so the content of its arguments is the whole key. What it gave is kept
pickled, in memory only, so that no evaluation shares an object with another.
"""

import io
import pickle
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import polars as pl
from cachetools import LRUCache

from tnuos.engine.declaring import ALL_FINDINGS, Read, Step
from tnuos.schemas.findings import Findings
from tnuos.store.files import digest
from tnuos.store.reads import Files

Given = tuple[dict[str, Any], Findings]
_MOST_BYTES, _MOST_BYTES_OF_A_STEP, _MOST_BYTES_OF_A_TABLE = 64_000_000, 4_000_000, 1_000_000
_GROWING = (ALL_FINDINGS, "left_out", "year_parameters")  # They change as an evaluation goes on.
_READING_THE_STORE = ("overlay", "baseline", "unpublished")


class _Kept(NamedTuple):
    values: dict[str, bytes]
    findings: bytes

    def size(self) -> int:
        return sum(map(len, self.values.values())) + len(self.findings)


_kept = LRUCache[tuple[object, ...], _Kept](_MOST_BYTES, getsizeof=_Kept.size)
_lock = threading.Lock()


def forget() -> None:
    with _lock:
        _kept.clear()


class Memo:
    """One evaluation's use of what is kept."""

    def __init__(self) -> None:
        self._of_values: dict[str, str] = {}
        self._of_reads: dict[Read, str | None] = {}

    def given(self, step: Step, arguments: Mapping[str, Any], work_out: Callable[[], Given]) -> Given:
        """What `work_out` gives, or what it gave before."""
        if _uses_summaries(arguments):
            return work_out()
        hashes = [self._hash(read, arguments[read.name]) for read in step.reads]
        if None in hashes:
            return work_out()
        key = (step.function, step.gives, step.stored_as, digest(repr(hashes)))
        with _lock:
            kept = _kept.get(key)
        if kept is None:
            given = work_out()
            if (kept := _packed(given)) is None:
                return given
            with _lock:
                _kept[key] = kept
        # Later steps get a copy even the first time, so that they see the same whether or not it was kept already.
        values = {name: pickle.loads(value) for name, value in kept.values.items()}
        self._of_values |= {name: digest(one) for name, one in kept.values.items() if values[name] is not None}
        return values, pickle.loads(kept.findings)

    def _hash(self, read: Read, argument: object) -> str | None:
        if read.name in self._of_values:
            return self._of_values[read.name]
        if read not in self._of_reads or read.name in _GROWING:
            self._of_reads[read] = _content_hash(read.name, argument)
        return self._of_reads[read]


def _uses_summaries(arguments: Mapping[str, Any]) -> bool:
    """Such a step always runs. The store keeps its own memo of it, and may lack a summary that another store has."""
    return "summaries" in arguments and any(one for one in arguments.values() if isinstance(one, Files))


def _content_hash(name: str, argument: object) -> str | None:
    """None for an argument whose content is not all in hand."""
    if name == "summaries":
        return ""  # With no files to summarise, they play no part.
    if name in _READING_THE_STORE and argument is not None:
        return None
    if isinstance(argument, Files):
        argument = [(part.first, part.last, [file.digest for file in part.files]) for part in argument.partitions]
    content = _pickled(argument)
    return digest(content) if content else None


def _packed(given: Given) -> _Kept | None:
    values, findings = given
    kept = _Kept({name: _pickled(value) for name, value in values.items()}, _pickled(findings))
    return kept if all(kept.values.values()) and kept.findings and kept.size() <= _MOST_BYTES_OF_A_STEP else None


class _SmallOnly(pickle.Pickler):
    """A large table takes too long to copy, for the chance that it is wanted again."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, pl.DataFrame) and value.estimated_size() > _MOST_BYTES_OF_A_TABLE:
            raise pickle.PicklingError
        return NotImplemented


def _pickled(value: object) -> bytes:
    """No bytes for a value that holds a large table, or that cannot be pickled."""
    try:
        _SmallOnly(content := io.BytesIO()).dump(value)
    except (pickle.PicklingError, AttributeError, TypeError):
        return b""
    return content.getvalue()
