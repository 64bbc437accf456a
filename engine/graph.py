"""A scenario's steps, in the order that their declarations give."""

import importlib
import pkgutil
from dataclasses import dataclass, replace
from functools import cache
from graphlib import CycleError, TopologicalSorter

from tnuos import steps
from tnuos.engine.declaring import DECLARED, Step
from tnuos.schemas.catalogue import INPUTS, RESULTS
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.scenario import CMP326_FROM, FILL_FROM, Scenario
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.transforms.modifications import built_in_modifications, modifications, switches

ALL_FINDINGS = "all_findings"
CONTEXT = ("year", "summaries", FILL_FROM, CMP326_FROM, "unchanged", ALL_FINDINGS)


@dataclass(frozen=True)
class Graph:
    steps: dict[str, Step]  # Each comes after those that it reads from.
    after: dict[str, list[str]]  # The steps that each one reads from.

    @classmethod
    def of(cls, scenario: Scenario) -> "Graph":
        chosen = dict(declared_steps())
        for name in scenario.modifications:
            for replaced, function in modifications([name])[name].steps.items():
                chosen = _modified(chosen, Step.of(function, replaced), name)
        givers = {given: one.name for one in chosen.values() for given in one.gives}
        outside = {*INPUTS, *PARAMETERS, *switches(), *CONTEXT}
        for one in chosen.values():
            if unknown := [read.name for read in one.reads if read.name not in givers and read.name not in outside]:
                hint = did_you_mean(unknown[0], [*givers, *outside])
                error = InputError if has_own_rules(scenario) else TypeError
                raise error(f"The step {one.name} reads {', '.join(unknown)}, which nothing gives.{hint}")
        after = {
            one.name: sorted({givers[read.name] for read in one.reads if read.name in givers})
            for one in chosen.values()
        }
        try:
            TopologicalSorter(after).prepare()
        except CycleError as error:
            raise InputError(f"A rule reads what rests on its own result: {' → '.join(error.args[1])}.") from error
        for one in chosen.values():
            if any(read.name == ALL_FINDINGS for read in one.reads):
                after[one.name] = _after_all_findings(one.name, after, chosen)
        return cls({name: chosen[name] for name in TopologicalSorter(after).static_order()}, after)

    def needed_for(self, *names: str) -> set[str]:
        """These steps, and all that they rest on."""
        needed = set(names)
        for name in reversed(self.steps):
            needed.update(self.after[name] if name in needed else ())
        return needed

    def mermaid(self) -> str:
        """Steps that give stored results are boxes, and the others are rounded."""
        lines = ["flowchart LR"]
        for name, one in self.steps.items():
            shape = f"[{name}]" if set(one.gives) & set(RESULTS) else f"({name})"
            sources = " & ".join(self.after[name])
            lines.append(f"  {sources} --> {name}{shape}" if sources else f"  {name}{shape}")
        return "\n".join(lines)


def own_rules_of(scenario: Scenario) -> list[str]:
    return [name for name in scenario.modifications if name not in built_in_modifications()]


def has_own_rules(scenario: Scenario) -> bool:
    return bool(own_rules_of(scenario))


@cache
def _import_steps() -> None:
    for module in pkgutil.walk_packages(steps.__path__, f"{steps.__name__}."):
        importlib.import_module(module.name)


def declared_steps() -> dict[str, Step]:
    """The baseline's steps: every one that a module in this folder declares."""
    _import_steps()
    return dict(sorted(DECLARED.items()))


def _after_all_findings(name: str, after: dict[str, list[str]], steps: dict[str, Step]) -> list[str]:
    """The steps that it reads from, and the fewest more that put it after every finding that does not rest on it."""
    before: dict[str, set[str]] = {}
    for one in TopologicalSorter(after).static_order():
        before[one] = set(after[one]).union(*(before[source] for source in after[one]))
    finders = {one for one in steps if steps[one].has_findings and name not in {one, *before[one]}}
    return sorted({*after[name], *(finders - before[name]).difference(*(before[one] for one in finders))})


def _modified(steps: dict[str, Step], new: Step, modification: str) -> dict[str, Step]:
    """The steps, with `new` giving what it is named after. A step that it wraps, or that gives more, stays."""
    name, givers = new.name, {given: one for one in steps.values() for given in one.gives}
    if name not in givers:
        raise InputError(f"The rule {modification} is for {name}, which no step gives.{did_you_mean(name, givers)}")
    old, inner = givers[name], f"{name}_before_{modification.replace('-', '_')}"
    others = {key: one for key, one in steps.items() if one is not old}
    if not any(read.name == name for read in new.reads):
        if not old.in_fields:
            return others | {name: new}
        wrapper = new
    else:
        reads = tuple(replace(read, name=inner) if read.name == name else read for read in new.reads)
        wrapper = replace(new, reads=reads, function=lambda **given: new.function(**{name: given.pop(inner)}, **given))
    gives = tuple(inner if given == name else given for given in old.gives)
    old = replace(old, name=inner if old.name == name else old.name, gives=gives)
    return others | {old.name: old, name: wrapper}
