"""Results of the whole run, and the mark of any result table. The store adds charging_year and scenario to each.

A user pays a positive amount and is paid a negative one. An empty figure is one that is not known yet.
"""

import dataframely as dy
import polars as pl

from tnuos.schemas import columns as c
from tnuos.schemas.tables import Kind, table

result = table(Kind.RESULT)


@result
class Revenue(dy.Schema):
    """The parts that add up to total revenue."""

    component = c.text(key=True)
    gbp = c.number()


@result
class TariffChecks(dy.Schema):
    """Each tariff as worked out from the inputs, beside NESO's own result. Within 0.000002 they match."""

    table_name = c.text(key=True)
    id = c.text(key=True)
    measure = c.text(key=True)
    ours = c.number(optional=True)
    published = c.number()
    difference = c.number(optional=True)


@result
class NationalReconciliation(dy.Schema):
    """The store's stations added up beside NESO's tables 15 and 18, where it has most of the real fleet. Like NESO's,
    our figures are tariffs times TEC, and wider revenue leaves out the adjustment. Each unit ends its line's name."""

    place = c.integer(key=True)
    line = c.text()
    ours = c.number(optional=True)
    published = c.number(optional=True)
    difference_pct = c.number(optional=True)
    note = c.text(optional=True)


@result
class MissingInputs(dy.Schema):
    """Every result that the run left out, and the inputs that it lacked, whether or not the run said so."""

    result = c.text(key=True)
    input = c.text(key=True)


@result
class RunParameters(dy.Schema):
    """The parameters that the run used, with their sources."""

    name = c.text(key=True)
    value = c.number()
    source = c.text()


@result
class RunOverlay(dy.Schema):
    """The rows of its scenario file that the run laid over the store's."""

    place = c.integer(key=True)
    table_name = c.text()
    change = c.text()
    source = c.text()


TARIFFS = ("wider_tariffs", "demand_tariffs", "residual_tariffs")


def are_published(tariffs: pl.DataFrame) -> bool:
    """Whether any rows of one of the TARIFFS were taken as published, and not worked out."""
    return tariffs["basis"].str.contains("published:").any()
