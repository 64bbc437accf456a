"""A run's single figures, each with its origin."""

import polars as pl

from tnuos.schemas.origin import ORIGIN_COLUMNS, SCENARIO, Origin, Parameter
from tnuos.schemas.scenario import UNSET, Scenario
from tnuos.schemas.vocabulary import PARAMETERS

TABLE = "parameters"


def parameters_of(rows: pl.DataFrame, scenario: Scenario) -> dict[str, Parameter]:
    """The year's rows of `parameters`, as the scenario's settings change them."""
    stored = rows.select("name", "value", "source", *ORIGIN_COLUMNS).iter_rows()
    parameters = {name: Parameter(name, value, source, Origin(*origin)) for name, value, source, *origin in stored}
    for name, value in scenario.values.items():
        if value == UNSET:
            parameters.pop(name, None)
        elif name in PARAMETERS:
            parameters[name] = Parameter(name, float(value), "--set", Origin(SCENARIO))
    return parameters
