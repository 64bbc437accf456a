"""Which days have been downloaded whole, for each unit and at which settlement run.

A line of the manifest's `windows` holds, between tabs: `whole`, the source, the first and last day, the run and the
units. Lines of any other form, which earlier releases wrote for any window with a row in it, are not trusted.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from pathlib import Path

from tnuos.readers.elexon.client import Window
from tnuos.schemas.vocabulary import RUN_TYPES
from tnuos.store.transaction import writing

ALL_UNITS = "*"
RUNS = ("none", *RUN_TYPES)  # Earliest first.
_WHOLE = "whole"

Whole = dict[tuple[str, date], str]  # By unit and day, the settlement run that the day has reached.


def recorded(lines: Sequence[str], asked: Window) -> Whole:
    whole: Whole = {}
    for line in lines:
        if line.startswith(f"{_WHOLE}\t{asked.source}\t"):
            _, _, first, last, run, *units = line.split("\t")
            opens, closes = max(date.fromisoformat(first), asked.first), min(date.fromisoformat(last), asked.last)
            for day in Window(asked.source, opens, closes).days:
                for unit in units:
                    whole[unit, day] = max(run, whole.get((unit, day), run), key=RUNS.index)
    return whole


def has_untrusted(lines: Sequence[str], asked: Window) -> bool:
    """Whether an earlier release recorded any of these days as done."""
    for line in lines:
        if line.startswith(f"{asked.source} "):
            _, first, _, last, *units = line.split()
            same_units = set(units) & set(asked.units) or not (units or asked.units)
            if same_units and first <= str(asked.last) and last >= str(asked.first):
                return True
    return False


def record(root: Path, window: Window, whole: Whole) -> None:
    """Record these days as downloaded. Call it after their rows are committed, so that a crash only means a refetch."""
    with writing(root) as store:
        if new := [line for line in _lines(window, whole) if line not in store.manifest.windows]:
            store.manifest.windows += new
            store.commit()


def _lines(window: Window, whole: Whole) -> Iterator[str]:
    units_of: dict[str, dict[date, list[str]]] = defaultdict(lambda: defaultdict(list))
    for (unit, day), run in sorted(whole.items()):
        units_of[run][day].append(unit)
    for run, by_day in units_of.items():
        for units, running in groupby(window.days, key=by_day.get):
            if units:
                days = list(running)
                yield "\t".join([_WHOLE, window.source, str(days[0]), str(days[-1]), run, *units])
