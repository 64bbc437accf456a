"""Results of the whole run, and the mark of any result table. The store adds charging_year and scenario to each.

A user pays a positive amount and is paid a negative one. An empty figure is one that is not known yet.
"""

import dataframely as dy

from tnuos.schemas import columns as c
from tnuos.schemas.origin import ORIGINS
from tnuos.schemas.tables import Kind, table

result = table(Kind.RESULT)
incidental_result = table(Kind.RESULT, incidental=True)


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
class TariffDrift(dy.Schema):
    """In a year that the store has published, each figure that today's inputs would set differently."""

    table_name = c.text(key=True)
    id = c.text(key=True)
    measure = c.text(key=True)
    published = c.number(optional=True)
    today = c.number(optional=True)
    difference = c.number(optional=True)


@result
class Outturn(dy.Schema):
    """What each component of `revenue` collected, where the store has the whole year's national data."""

    component = c.text(key=True)
    expected_gbp = c.number()
    collected_gbp = c.number(optional=True)
    difference_gbp = c.number(optional=True)
    status = c.text()


@result
class LimitOutturn(dy.Schema):
    """What generators paid under the limit for each MWh, where the store has the whole year's national metering."""

    revenue_gbp = c.number(optional=True)
    output_mwh = c.number()
    eur_per_mwh = c.number(optional=True)
    within_limit = c.flag(optional=True)
    status = c.text()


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


@incidental_result
class Origins(dy.Schema):
    """Where each set of tariffs came from, and each by-year table and parameter that the run's figures rest on. A table
    whose rows have several origins has a row for each."""

    figure = c.text(in_key=True)
    origin = c.choice(ORIGINS, in_key=True)
    stage = c.stage(in_key=True)
    from_year = c.text(optional=True, in_key=True)
    status = c.text()


@incidental_result
class RunChecks(dy.Schema):
    """The identities that every run tests on its own results. `holds` is empty where a figure is not known."""

    name = c.text(key=True)
    expected = c.number(optional=True)
    found = c.number(optional=True)
    holds = c.flag(optional=True)


TARIFFS = ("wider_tariffs", "demand_tariffs", "residual_tariffs")
