"""A scenario's steps, in the order that their declarations give."""

import importlib
import pkgutil
from dataclasses import dataclass, replace
from functools import cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from tnuos.engine.declaring import ALL_FINDINGS, CONTEXT, DECLARED, YEAR, DeclarationError, Step
from tnuos.engine.modifications import modifications, switches
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import did_you_mean
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.vocabulary import PARAMETERS

_STEPS = "tnuos.steps"


@dataclass(frozen=True)
class Graph:
    steps: dict[str, Step]  # Each comes after those that it reads from.
    after: dict[str, list[str]]  # The steps that each one reads from.
    modified: frozenset[str]  # The names that the scenario's modifications and rules give.

    @classmethod
    def of(cls, scenario: Scenario) -> "Graph":
        steps, modified = declared_steps(), set()
        for name in scenario.modifications:
            for replaced, function in modifications([name])[name].steps.items():
                steps = _with_modification(steps, Step.of(function, replaced), name)
                modified.add(replaced)
        givers = {name: step.name for step in steps.values() for name in step.gives}
        readable = {*givers, *INPUTS, *PARAMETERS, *switches(), *CONTEXT}
        for step in steps.values():
            _refuse_unreadable(step, readable)
        after = {
            step.name: sorted({givers[read.name] for read in step.reads if read.name in givers})
            for step in steps.values()
        }
        try:
            TopologicalSorter(after).prepare()
        except CycleError as error:
            raise DeclarationError(
                f"A rule reads what rests on its own result: {' → '.join(error.args[1])}."
            ) from error
        for step in steps.values():
            if any(read.name == ALL_FINDINGS for read in step.reads):
                after[step.name] = _after_all_findings(step.name, after, steps)
        order = TopologicalSorter(after).static_order()
        return cls({name: steps[name] for name in order}, after, frozenset(modified))

    def needed_for(self, *names: str) -> set[str]:
        """These steps, and all that they rest on."""
        needed = set(names)
        for name in reversed(self.steps):
            needed.update(self.after[name] if name in needed else ())
        return needed

    def checks_on(self, name: str) -> list[str]:
        """The steps that rest on this one and only give findings, before the run's findings are gathered."""
        gathering = {step.name for step in self.steps.values() if any(read.name == ALL_FINDINGS for read in step.reads)}
        return [
            step.name
            for step in self.steps.values()
            if step.only_finds and name in (before := self.needed_for(step.name)) and not before & gathering
        ]


@cache
def _import_steps() -> None:
    for module in pkgutil.walk_packages(importlib.import_module(_STEPS).__path__, f"{_STEPS}."):
        importlib.import_module(module.name)


def declared_steps() -> dict[str, Step]:
    """The baseline's steps: every one that a module of the steps package declares."""
    _import_steps()
    return dict(sorted(DECLARED.items()))


def set_once() -> set[str]:
    """The names that a publication freezes, whichever step or rule gives them."""
    return {name for step in declared_steps().values() if step.sets_tariffs for name in step.gives}


def _refuse_unreadable(step: Step, readable: set[str]) -> None:
    for read in step.reads:
        said = f"The step {step.name} reads {read.name}"
        if read.name not in readable:
            raise DeclarationError(f"{said}, which nothing gives.{did_you_mean(read.name, readable)}")
        if read.window is not YEAR and read.name not in INPUTS:
            raise DeclarationError(
                f"{said} over a window of dates, which only an input table has. Leave the window out."
            )
        if read.optional and not read.takes_none and read.table is None:
            raise DeclarationError(f"{said} as an optional table, but it has no schema to make an empty one from.")


def _after_all_findings(name: str, after: dict[str, list[str]], steps: dict[str, Step]) -> list[str]:
    """The steps that it reads from, and the fewest more that put it after every finding that does not rest on it."""
    before: dict[str, set[str]] = {}
    for other in TopologicalSorter(after).static_order():
        before[other] = set(after[other]).union(*(before[source] for source in after[other]))
    finders = {other for other in steps if steps[other].has_findings and name not in {other, *before[other]}}
    return sorted({*after[name], *(finders - before[name]).difference(*(before[finder] for finder in finders))})


def _with_modification(steps: dict[str, Step], new: Step, modification: str) -> dict[str, Step]:
    """The steps, with `new` giving what it is named after. A step that it wraps, or that gives more, stays."""
    name, givers = new.name, {given: step for step in steps.values() for given in step.gives}
    if name not in givers:
        raise DeclarationError(
            f"The rule {modification} is for {name}, which no step gives.{did_you_mean(name, givers)}"
        )
    old, unmodified = givers[name], f"{name} before {modification}"
    others = {key: step for key, step in steps.items() if step is not old}
    wraps = any(read.name == name for read in new.reads)
    refusal = DeclarationError(
        f"The rule {modification} changes {name}, which only shows a working: no bill would follow it. "
        f"{old.workings.get(name)}"
    )
    if name in old.workings and not wraps:
        raise refusal
    if not wraps and not old.in_fields:
        return others | {name: replace(new, stored_as=old.stored_as)}

    def wrapper(**arguments: Any) -> Any:
        before = arguments.pop(unmodified)
        after = new.function(**{name: before}, **arguments)
        if name in old.workings and not before.equals(after):
            raise refusal
        return after

    reads = tuple(replace(read, name=unmodified) if read.name == name else read for read in new.reads)
    gives = tuple(unmodified if given == name else given for given in old.gives)
    kept = replace(old, name=unmodified if old.name == name else old.name, gives=gives)
    return others | {kept.name: kept, name: replace(new, reads=reads, function=wrapper) if wraps else new}
