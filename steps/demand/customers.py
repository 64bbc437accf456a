"""What the demand tariffs mean for typical customers."""

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.tables import AnyRows, Rows
from tnuos.transforms.demand import customers as rules


@step
def customer_bills(customers: AnyRows, demand_tariffs: AnyRows, residual_tariffs: AnyRows, year: ChargingYear) -> Rows:
    return rules.customer_bills(customers, demand_tariffs, residual_tariffs, year)


@step
def demand_signals(demand_tariffs: AnyRows) -> Rows:
    return rules.demand_signals(demand_tariffs)
