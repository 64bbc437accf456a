"""Where the locational tariffs come from: the input tables, or the transport model."""

import polars as pl

from tnuos.flows.workspace import Workspace
from tnuos.schemas.errors import MissingInputError

MODEL = "transport model"


def locational(work: Workspace, table: str) -> tuple[pl.DataFrame, str]:
    """`generation_locational` or `demand_locational`, and its basis in words."""
    given = work.input(table)
    if not given.is_empty() and work.switch("locational") != "model":
        return given, "input table"
    modelled = work.result(f"model_{table}")
    if modelled.is_empty():
        raise MissingInputError(f"{table} for {work.year}, or a network (nodes and circuits) with zones")
    work.note("transport", f"{table} comes from the transport model.")
    return modelled, MODEL
