"""A run's single figures, each with its source."""

from dataclasses import dataclass

import polars as pl

from tnuos.schemas.scenario import UNSET, Scenario
from tnuos.schemas.vocabulary import PARAMETERS


@dataclass(frozen=True)
class Parameter:
    """A step that works a parameter out gives one of these, and `run_parameters` lists it."""

    name: str
    value: float
    source: str


def parameters_of(rows: pl.DataFrame, scenario: Scenario) -> dict[str, Parameter]:
    """The year's rows of `parameters`, as the scenario's settings change them."""
    stored = rows.select("name", "value", pl.col("source").fill_null("parameters")).iter_rows()
    known = {name: Parameter(name, value, source) for name, value, source in stored}
    for name, value in scenario.values.items():
        if value == UNSET:
            known.pop(name, None)
        elif name in PARAMETERS:
            known[name] = Parameter(name, float(value), "--set")
    return known
