"""What the demand tariffs mean for typical customers."""

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.transforms.demand import customers as rules


@step
def customer_bills(
    customers: OptionalRows, demand_tariffs: OptionalRows, residual_tariffs: OptionalRows, year: ChargingYear
) -> Rows:
    return rules.customer_bills(customers, demand_tariffs, residual_tariffs, year)


@step
def demand_signals(demand_tariffs: OptionalRows) -> Rows:
    return rules.demand_signals(demand_tariffs)
