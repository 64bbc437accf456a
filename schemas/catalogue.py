"""Every table by name: the inputs, the results, and those that only pass between steps."""

from tnuos.schemas import (  # noqa: F401
    between_steps,
    bills,
    by_year,
    demand_results,
    generation_results,
    half_hourly,
    network,
    registers,
    response,
    results,
)
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.tables import REGISTERED, Kind, Table

BETWEEN_STEPS = {name: table for name, table in REGISTERED.items() if table.kind is Kind.BETWEEN_STEPS}
TABLES = {name: table for name, table in REGISTERED.items() if name not in BETWEEN_STEPS}
INPUTS = {name: table for name, table in TABLES.items() if table.kind is not Kind.RESULT}
RESULTS = {name: table for name, table in TABLES.items() if table.kind is Kind.RESULT}


def input_table(name: str) -> Table:
    """The input table that a user named."""
    found = INPUTS.get(name.strip().lower().replace("-", "_"))
    if found is None:
        raise InputError(
            f"{name!r} is not an input table.{did_you_mean(name, INPUTS)} Choose from {', '.join(INPUTS)}."
        )
    return found
