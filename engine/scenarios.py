"""The scenario that `--mod` and `--set` ask for."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from tnuos.engine.modifications import modifications, switches
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.columns import LARGEST
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.scenario import BASELINE, CMP326_FROM, FILL_FROM, NEVER, UNSET, Change, Scenario
from tnuos.schemas.vocabulary import PARAMETERS, POSITIVE_PARAMETERS


def parse_scenario(
    mods: str | Iterable[str] | None = None, settings: Mapping[str, object] | Iterable[str] | None = None
) -> Scenario:
    """Settings are a mapping, or texts like `name=value`. Modifications of the same step are alternatives."""
    given = [mods] if isinstance(mods, str) else mods or ()
    names = sorted({part.strip().lower() for name in given for part in name.split("+")} - {BASELINE})
    by_step: dict[str, list[str]] = {}
    for name, modification in modifications(names).items():
        for step in modification.steps:
            by_step.setdefault(step.removesuffix("_rule"), []).append(name)
    choices = " and ".join(f"at most one for {step} ({', '.join(known)})" for step, known in by_step.items())
    for name in names:
        if name not in modifications():
            raise InputError(f"{name!r} is not a modification.{did_you_mean(name, modifications())} Choose {choices}.")
    for step, known in by_step.items():
        if len(clash := [name for name in names if name in known]) > 1:
            raise InputError(f"{' and '.join(clash)} are alternatives for {step}. Choose {choices}.")
    if isinstance(settings, Mapping):
        settings = [f"{name}={value}" for name, value in settings.items()]
    values: dict[str, str] = {}
    for name, value in map(_setting, settings or ()):
        if values.setdefault(name, value) != value:
            raise InputError(f"--set gives {name} two values, {values[name]} and {value}. Give one.")
    return Scenario(tuple(names), tuple(f"{name}={value}" for name, value in sorted(values.items())))


def named_scenario(
    name: str, mods: Iterable[str], settings: Mapping[str, object] | None, changes: Iterable[Change]
) -> Scenario:
    if not name.strip() or re.search(r"[+=]|^\s|\s$", name) or name.lower() in (BASELINE, *modifications()):
        raise InputError(f"{name!r} cannot name a scenario. Give one with no + or =, and not that of a modification.")
    return replace(parse_scenario(mods, settings), name=name, changes=tuple(changes))


def combined(scenario: Scenario, more: Scenario) -> Scenario:
    """A scenario with more modifications and settings, which win over its own and add to a file's name."""
    both = parse_scenario([*scenario.modifications, *more.modifications], scenario.values | more.values)
    if scenario.name is None:
        return both
    added = [
        part
        for part in (*more.modifications, *more.settings)
        if part not in (*scenario.modifications, *scenario.settings)
    ]
    kept = [
        part for part in scenario.name.split("+") if part.partition("=")[0] not in more.values or part in more.settings
    ]
    return replace(both, name="+".join([*kept, *added]), changes=scenario.changes)


def _setting(text: str) -> tuple[str, str]:
    name, _, value = (part.strip().lower() for part in text.partition("="))
    if name == FILL_FROM:
        return name, str(ChargingYear.parse(value))
    if name == CMP326_FROM:
        try:
            return name, value if value == NEVER else str(date.fromisoformat(value))
        except ValueError:
            raise InputError(f"--set {text}: give a date, like {name}=2020-01-01, or {NEVER}.") from None
    if name not in switches() and name not in PARAMETERS:
        known = [*switches(), FILL_FROM, CMP326_FROM, *PARAMETERS]
        raise InputError(
            f"--set {text}: {name!r} is not a switch or a parameter.{did_you_mean(name, known)} "
            f"Write NAME=VALUE, with one of {', '.join(known)}."
        )
    if name in switches():
        if value not in switches()[name]:
            raise InputError(f"--set {text}: {name} is {' or '.join(switches()[name])}.")
    elif value != UNSET:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not abs(number) < LARGEST:
            raise InputError(f"--set {text}: give {name} a plain number, like {name}=2.5, or {UNSET} to drop it.")
        if name in POSITIVE_PARAMETERS and number <= 0:
            raise InputError(f"--set {text}: {name} must be above 0.")
        if name == "base_years" and not number.is_integer():
            raise InputError(f"--set {text}: base_years is a whole number.")
        if name == "error_margin" and not 0 <= number <= 1:
            raise InputError(f"--set {text}: error_margin is a fraction from 0 to 1.")
    return name, value.replace("+", "")  # A plus sign separates the parts of a scenario's name.
