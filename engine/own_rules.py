"""A user's own rule: checking what it gives, as a scenario's rows are checked, and saying how far it reaches."""

from collections.abc import Callable, Container
from functools import wraps
from typing import Any

import polars as pl

from tnuos.engine.graph import own_rules_of
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.findings import NOTE, Code, Findings
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.tables import ROW
from tnuos.transforms.modifications import modifications

# What a step gives, and the input whose limits hold for its columns of the same names.
_LIKE = {"alfs": "station_alfs", "generation_zones": "generation_locational"}
OWN_RULE = Code("own_rule", "parameters", "A rule of your own changes what a step gives.", kind=NOTE)
NOT_BY_UNIT = Code(
    "own_rule_skips_units",
    "cmp316",
    "A rule on alfs does not reach the stations that CMP316 charges unit by unit, whose units have ALFs of their own.",
    "unit_charges has those ALFs. To see the rule at every station, leave out CMP316.",
)


def guarded(name: str, step: str, function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def checked(**arguments: Any) -> Any:
        given, before = function(**arguments), arguments.get(step)
        if given is None:
            raise InputError(f"The rule {name} returned nothing. End it with `return` and the new {step}.")
        if isinstance(given, pl.DataFrame) and step in _LIKE:
            table = INPUTS[_LIKE[step]]
            shared = [column for column in given.columns if column in table.columns]
            rows = given.with_row_index(ROW, 1)
            changed = rows if before is None else rows.join(before, on=shared, how="anti", nulls_equal=True)
            table.check(changed, f"The rule {name}", shared)
        return given

    return checked


def own_rule_findings(scenario: Scenario, results: Container[str]) -> Findings:
    steps = [(name, step) for name in own_rules_of(scenario) for step in modifications([name])[name].steps]
    return [
        *(
            OWN_RULE(f"The rule {name} changes {step}. Only its result is shown: any working before that is today's.")
            for name, step in steps
        ),
        *(NOT_BY_UNIT() for _, step in steps if step == "alfs" and "unit_charges" in results),
    ]
