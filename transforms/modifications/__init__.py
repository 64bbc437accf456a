"""CUSC modifications. Each swaps one of the baseline's rules and leaves the rest alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.scenario import BASELINE, SWITCHES, UNSET, Scenario
from tnuos.schemas.vocabulary import PARAMETERS, POSITIVE_PARAMETERS
from tnuos.transforms import demand_tariffs, wider
from tnuos.transforms.modifications import cmp316, cmp440


@dataclass(frozen=True)
class Modification:
    generation: wider.WiderRule | None = None
    demand: demand_tariffs.DemandRule | None = None


MODIFICATIONS = {
    "cmp316-original": Modification(generation=cmp316.original),
    "cmp316-wacm1": Modification(generation=cmp316.wacm1),
    "no-floor": Modification(demand=cmp440.no_floor),
    "cmp440-original": Modification(demand=cmp440.original),
    "cmp440-wacm1": Modification(demand=cmp440.wacm1),
}


def wider_rule(scenario: Scenario) -> wider.WiderRule:
    swaps = (MODIFICATIONS[name].generation for name in scenario.modifications)
    return next(filter(None, swaps), wider.whole_station)


def demand_rule(scenario: Scenario) -> demand_tariffs.DemandRule:
    swaps = (MODIFICATIONS[name].demand for name in scenario.modifications)
    return next(filter(None, swaps), demand_tariffs.floored)


def parse_scenario(modifications: Iterable[str] = (), settings: Iterable[str] = ()) -> Scenario:
    """The scenario that `--mod` and `--set` ask for."""
    names = sorted({part.strip().lower() for name in modifications for part in name.split("+")} - {BASELINE})
    kinds = {
        kind: [name for name, modification in MODIFICATIONS.items() if getattr(modification, kind)]
        for kind in ("generation", "demand")
    }
    choices = " and ".join(f"at most one for {kind} ({', '.join(known)})" for kind, known in kinds.items())
    for name in names:
        if name not in MODIFICATIONS:
            raise InputError(f"{name!r} is not a modification.{did_you_mean(name, MODIFICATIONS)} Choose {choices}.")
    for kind, known in kinds.items():
        if len(clash := [name for name in names if name in known]) > 1:
            raise InputError(f"{' and '.join(clash)} are alternatives for {kind}. Choose {choices}.")
    values: dict[str, str] = {}
    for name, value in map(_setting, settings):
        if values.setdefault(name, value) != value:
            raise InputError(f"--set gives {name} two values, {values[name]} and {value}. Give one.")
    return Scenario(tuple(names), tuple(f"{name}={value}" for name, value in sorted(values.items())))


def _setting(text: str) -> tuple[str, str]:
    name, _, value = (part.strip().lower() for part in text.partition("="))
    if name not in SWITCHES and name not in PARAMETERS:
        known = [*SWITCHES, *PARAMETERS]
        raise InputError(
            f"--set {text}: {name!r} is not a switch or a parameter.{did_you_mean(name, known)} "
            f"Write NAME=VALUE, with one of {', '.join(known)}."
        )
    if name in SWITCHES:
        if value not in SWITCHES[name]:
            raise InputError(f"--set {text}: {name} is {' or '.join(SWITCHES[name])}.")
    elif value != UNSET:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not abs(number) < 1e15:
            raise InputError(f"--set {text}: give {name} a plain number, like {name}=2.5, or {UNSET} to drop it.")
        if name in POSITIVE_PARAMETERS and number <= 0:
            raise InputError(f"--set {text}: {name} must be above 0.")
        if name == "error_margin" and not 0 <= number <= 1:
            raise InputError(f"--set {text}: error_margin is a fraction from 0 to 1.")
    return name, value.replace("+", "")  # A plus sign separates the parts of a scenario's name.
