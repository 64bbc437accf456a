"""The modifications that a run can apply: the built-in ones, and users' own rules.

Each module of `transforms.modifications` lists its own in MODIFICATIONS, and is found without being registered. A
user's rule joins them from Python, or from an installed package's entry point.
"""

import importlib
import pkgutil
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points

from tnuos.schemas.scenario import SWITCHES, Modification, Scenario

ENTRY_POINTS = "tnuos.rules"
OWN_RULES: dict[str, Modification] = {}
_BUILT_IN = "tnuos.transforms.modifications"


@cache
def built_in_modifications() -> dict[str, Modification]:
    listed = pkgutil.iter_modules(importlib.import_module(_BUILT_IN).__path__, f"{_BUILT_IN}.")
    modules = (importlib.import_module(module.name) for module in listed)
    return {modification.name: modification for module in modules for modification in module.MODIFICATIONS}


def modifications(wanted: Iterable[str] = ()) -> dict[str, Modification]:
    """An installed package is imported only when one of its rules is `wanted`."""
    for name in set(wanted) - {*built_in_modifications(), *OWN_RULES}:
        for entry in entry_points(group=ENTRY_POINTS, name=name):
            entry.load()
    return built_in_modifications() | OWN_RULES


def switches() -> dict[str, tuple[str, ...]]:
    """Every switch and its choices, the default first."""
    added = (modification.switches for modification in modifications().values())
    return SWITCHES | {name: choices for switches in added for name, choices in switches.items()}


def own_rules_of(scenario: Scenario) -> list[str]:
    return [name for name in scenario.modifications if name not in built_in_modifications()]


def on_top_of(scenario: Scenario, published: Iterable[str]) -> Scenario:
    """A scenario with a publication's modifications too, but for those to which its own are alternatives."""
    known = modifications(scenario.modifications)
    own = {step for name in scenario.modifications for step in known[name].steps}
    kept = (name for name in published if own.isdisjoint(known[name].steps))
    return replace(scenario, modifications=tuple(sorted({*scenario.modifications, *kept})))
