"""A user's own rule: checking what it gives, as a scenario's rows are checked, and saying that it was applied."""

from collections.abc import Callable, Container
from functools import wraps
from typing import Any

import polars as pl

from tnuos.engine.modifications import modifications, own_rules_of
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import REGISTERED, ROW

OWN_RULE = Code("own_rule", "parameters", "A rule of your own changes what a step gives.", kind=NOTE)
RULE_UNUSED = Code(
    "own_rule_unused",
    "parameters",
    "A rule of your own changed nothing, because the run has nothing under the name that the rule is for.",
    "Leave it out for that year, or supply the inputs that it and its step read.",
)


def guarded(name: str, step: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """The rule's function, refusing a figure that the like input table would refuse."""

    @wraps(function)
    def checked(**arguments: Any) -> Any:
        after, before = function(**arguments), arguments.get(step)
        if after is None:
            raise InputError(f"The rule {name} returned nothing. End it with `return` and the new {step}.")
        if isinstance(after, pl.DataFrame) and step in REGISTERED and (like := REGISTERED[step].limits_of):
            shared = [column for column in after.columns if column in INPUTS[like].columns]
            rows = after.with_row_index(ROW, 1)
            changed = rows if before is None else rows.join(before, on=shared, how="anti", nulls_equal=True)
            INPUTS[like].check(changed, f"The rule {name}", shared)
        return after

    return checked


def own_rule_findings(scenario: Scenario, evaluated: Container[str]) -> Findings:
    return [
        OWN_RULE(f"The rule {name} changes {step}. Only its result is shown: any working before that is today's.")
        if step in evaluated
        else RULE_UNUSED(f"The rule {name} changed nothing: this run has no {step}.")
        for name in own_rules_of(scenario)
        for step in modifications([name])[name].steps
    ]
