"""Where a party's own forecast stands in for its readings."""

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.transforms.demand import forecasts as rules

STANDS_IN = Code(
    "demand_forecast_used",
    "estimate",
    "The party has under a week's readings of a zone or class in the year, so its row of demand_forecasts stands in.",
    "Ingest the readings when they come.",
    ESTIMATED,
    ("triads", "energy"),
)


@step
def latest_forecasts(demand_forecasts: OptionalRows, flagged_sites: Rows, year: ChargingYear) -> Rows:
    """Each party's forecast as last revised, by zone and class."""
    return rules.as_volumes(rules.in_force(demand_forecasts, year.last_day), flagged_sites, year)


@step
def forecast_volumes(
    latest_forecasts: Rows,
    supplies: Rows,
    demand_volumes: OptionalRows,
    station_imports: OptionalRows,
    flagged_sites: Rows,
    year: ChargingYear,
) -> tuple[Rows | None, Findings]:
    if latest_forecasts.is_empty():
        return None, []
    unread = rules.unread(latest_forecasts, supplies, demand_volumes, flagged_sites)
    unread = unread.join(station_imports, left_on="party_id", right_on="station_id", how="anti")
    said = pl.format(
        f"It has under a week's readings of {{}} demand in zone {{}} in {year}, so its forecast stands in.",
        pl.col("demand_class").str.to_uppercase(),
        "demand_zone",
    )
    return unread, STANDS_IN.by_payer(unread.filter(~rules.is_nil()), "party_id", said)
