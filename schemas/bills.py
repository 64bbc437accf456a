"""Bills, and what the run found on the way to them. docs/reference/statuses.md explains each status and code."""

import dataframely as dy
import polars as pl

from tnuos.schemas import columns as c
from tnuos.schemas.results import incidental_result, result
from tnuos.schemas.rounding import to_the_penny

PAYER = ["payer_id", "charge"]
LINE = [*PAYER, "element"]


def known_sum(name: str, of_rows: pl.Expr | None = None) -> pl.Expr:
    """A sum with an unknown part is unknown."""
    parts = pl.col(name) if of_rows is None else pl.col(name).filter(of_rows)
    return pl.when(parts.null_count() == 0).then(to_the_penny(parts.sum())).alias(name)


class Payer(dy.Schema):
    payer_id = c.text(key=True)
    charge = c.text(key=True)


@incidental_result
class Bills(Payer):
    """Each payer's annual `generation` or `demand` bill. An `incomplete` one has no total, and `known_gbp` adds the
    parts that are known. `reasons` lists the codes of the findings behind its status. The true bill should lie
    from `low_gbp` to `high_gbp`, which are empty where no [range](../method/ranges.md) can be given."""

    total_gbp = c.number(optional=True)
    known_gbp = c.number()
    status = c.text()
    reasons = c.text(optional=True)
    low_gbp = c.number(optional=True)
    high_gbp = c.number(optional=True)


@incidental_result
class BillLines(Payer):
    """The elements of each bill: `wider`, `local` and `short_term`; `locational`, `embedded_export` and `residual`."""

    element = c.text(key=True)
    gbp = c.number(optional=True)
    known_gbp = c.number()
    status = c.text()
    reasons = c.text(optional=True)


@result
class Findings(dy.Schema):
    """What the run found. payer_id is empty for a finding about the whole run. Findings of one doubt about one
    payer share their `at_stake_gbp`, so it does not add up."""

    code = c.text()
    payer_id = c.text(optional=True)
    message = c.text()
    remedy = c.text(optional=True)
    kind = c.text()
    at_stake_gbp = c.number(optional=True)


@incidental_result
class BillDoubts(dy.Schema):
    """Each finding that marks each bill, with that bill's own pounds at stake. Findings of one `doubt` share them."""

    payer_id = c.text()
    charge = c.text()
    code = c.text()
    message = c.text()
    doubt = c.text(optional=True)
    at_stake_gbp = c.number(optional=True)
    hard = c.flag(optional=True)


@result
class Instalments(Payer):
    """Monthly bills while a payer is connected, on the known part of its bill. `billed` marks the months that come
    from the `billed` register, and `status` is the bill's."""

    month = c.day(key=True)
    instalment_gbp = c.number()
    billed = c.flag()
    status = c.text(optional=True)


@incidental_result
class MonthlyCharges(Payer):
    """Each element of each bill, in the months that its payer is connected. The months add up to the year exactly."""

    month = c.day(key=True)
    element = c.text(key=True)
    gbp = c.number(optional=True)
    status = c.text()


@incidental_result
class InvoiceChecks(Payer):
    """Each month of the `billed` register against that month's `monthly_charges`. A row with a period of its own is
    shared among the months, and only the days that it covers are due. `status` is the bill's."""

    month = c.day(key=True)
    due_gbp = c.number(optional=True)
    billed_gbp = c.number()
    overbilled_gbp = c.number(optional=True)
    status = c.text()


@result
class Reconciliation(Payer):
    """Each bill against the `billed` register. The balance is due less billed. Where `status` is `incomplete`, both
    lack the part that is not known."""

    due_gbp = c.number()
    billed_gbp = c.number()
    balance_gbp = c.number()
    status = c.text()


@result
class ForecastInvoices(dy.Schema):
    """What NESO invoices a party each month on its `demand_forecasts` and its site counts so far."""

    payer_id = c.text(key=True)
    month = c.day(key=True)
    element = c.text(key=True)
    gbp = c.number(optional=True)
    year_gbp = c.number(optional=True)


@result
class ForecastReconciliation(dy.Schema):
    """Each element of a party's bill against its `forecast_invoices`. The balance is due less invoiced, `run_type` is
    the earliest settlement run in its readings, and `status` is the element's."""

    payer_id = c.text(key=True)
    element = c.text(key=True)
    invoiced_gbp = c.number(optional=True)
    due_gbp = c.number(optional=True)
    balance_gbp = c.number(optional=True)
    run_type = c.text(optional=True)
    status = c.text()


@result
class RunNotes(dy.Schema):
    """What the run said, in prose. `kind` is `warning`, `left out`, `note` or `assumption` (a rule marked U)."""

    kind = c.text()
    topic = c.text()
    message = c.text()
