"""Forecasts of the figures that a year lacks. Each gives way to anything that is published, given or borrowed."""

from dataclasses import dataclass, replace
from typing import Annotated

import polars as pl

from tnuos.engine.declaring import EVERY_YEAR, step
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear, price_control_start
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.origin import BORROWED, FORECAST, Origin, Parameter, Parameters, best_edition
from tnuos.schemas.tables import OptionalRows, Rows
from tnuos.schemas.vocabulary import (
    ADJUSTMENT_PARAMETERS,
    AGIC,
    DEMAND_ZONES,
    GENERATION_TOTALS,
    GENERATION_ZONES,
    LIMIT_PARAMETERS,
)
from tnuos.transforms import forecast as rules
from tnuos.transforms.generation.adjustment import BaselineTotals
from tnuos.transforms.generation.fleet import ELEMENTS
from tnuos.transforms.generation.limit import Limit, cap_gbp

EveryYear = Annotated[OptionalRows, EVERY_YEAR]
# The tables that are carried from year to year, with the columns that are indexed.
_CARRIED = {
    "generic_alfs": [],
    "local_circuit_tariffs": ["gbp_per_kw"],
    "local_substation_tariffs": ["gbp_per_kw"],
    "offshore_tariffs": ["substation_gbp_per_kw", "circuit_gbp_per_kw", "etuos_gbp_per_kw"],
    "published_local_assets": ["gbp_per_kw", "annual_gbp"],
}


def _finals(rows: Rows) -> Rows:
    return rows.filter(pl.col("origin") != BORROWED, pl.col("from_year").is_null(), stage="final")


def _whole(rows: Rows, zones: int) -> Rows:
    return rows.filter(pl.len().over("charging_year") == zones)


@step
def forecast_wanted(
    demand_locational: OptionalRows,
    generation_locational: OptionalRows,
    generic_alfs: OptionalRows,
    local_circuit_tariffs: OptionalRows,
    local_substation_tariffs: OptionalRows,
    offshore_tariffs: OptionalRows,
    agic_gbp_per_kw: float | None,
    year: ChargingYear,
) -> bool | None:
    """Whether the year needs a forecast.

    Other years are read only for one that lacks something, and that has demand elements of its own to lead it.
    """
    tables = generation_locational, generic_alfs, local_circuit_tariffs, local_substation_tariffs, offshore_tariffs
    lacks = agic_gbp_per_kw is None or not all(rows["stage"].count() for rows in tables)
    has_elements = demand_locational.filter(pl.col("origin") != BORROWED).height == DEMAND_ZONES
    return (lacks and has_elements and year > TODAYS_RULES_FROM) or None


@dataclass(frozen=True)
class Carried:
    """Rows from other years' Finals, for the tables of which the year has no edition."""

    tables: dict[str, Rows]
    agic: Rows

    def added_to(self, name: str, own: Rows) -> Rows:
        table = INPUTS[name]
        if name not in self.tables or own["stage"].count():
            return own
        return pl.concat([self.tables[name].join(own, table.set_key or table.key, "anti"), own])


@step
def carried_figures(
    forecast_wanted: bool,
    generic_alfs: EveryYear,
    local_circuit_tariffs: EveryYear,
    local_substation_tariffs: EveryYear,
    offshore_tariffs: EveryYear,
    published_local_assets: EveryYear,
    parameters: EveryYear,
    year: ChargingYear,
) -> Carried:
    """Table C gives whole local tariffs, so it is carried only within its price control."""
    control = pl.col("charging_year").is_between(pl.lit(str(price_control_start(year))), pl.lit(str(year)))
    given = generic_alfs, local_circuit_tariffs, local_substation_tariffs, offshore_tariffs
    tables = dict(zip(_CARRIED, (*given, published_local_assets.filter(control)), strict=True))

    def carried(rows: Rows, key: list[str], indexed: list[str]) -> Rows:
        finals = _finals(rows)
        bases = rules.neighbours(finals["charging_year"], year)
        inflation = rules.yearly_inflation(_finals(offshore_tariffs), bases) if bases else 0.0
        return rules.carried(finals, key, indexed, bases, inflation, year)

    return Carried(
        {name: carried(rows, INPUTS[name].key[1:], _CARRIED[name]) for name, rows in tables.items()},
        carried(parameters.filter(name=AGIC), ["name"], ["value"]),
    )


@step(sets_tariffs=True, unless=AGIC)
def forecast_agic(
    carried_figures: Carried, published_embedded_export_tariffs: OptionalRows, published_hh_tariffs: OptionalRows
) -> Parameter | None:
    published = published_embedded_export_tariffs.height or published_hh_tariffs["embedded_export_gbp_per_kw"].count()
    if published or carried_figures.agic.is_empty():
        return None
    value, source, base = carried_figures.agic["value", "source", "from_year"].row(0)
    return Parameter(AGIC, value, source, Origin(FORECAST, "forecast", base))


@step
def final_elements(
    forecast_wanted: bool, generation_locational: EveryYear, published_generation_tariffs: EveryYear
) -> Rows:
    """The wider elements of each year that has Final ones for every zone."""
    columns = ("charging_year", "generation_zone", *ELEMENTS)
    own = _whole(_finals(generation_locational), GENERATION_ZONES)
    published = _whole(best_edition(_finals(published_generation_tariffs), *columns[:2]), GENERATION_ZONES)
    return pl.concat([own[columns], published[columns].join(own, "charging_year", "anti")])


@step(sets_tariffs=True)
def forecast_generation_locational(
    final_elements: Rows, demand_locational: EveryYear, year: ChargingYear
) -> Rows | None:
    demand = _whole(demand_locational.filter(pl.col("origin") != BORROWED), DEMAND_ZONES)
    bases = rules.neighbours(final_elements.join(demand, "charging_year", "semi")["charging_year"], year)
    if not bases:
        return None
    source = f"forecast from {rules.in_words(bases)}, moved by the change in NESO's demand elements"
    nearest = max(bases, key=bases.__getitem__)
    return rules.as_forecast(rules.wider_elements(final_elements, demand, bases, year), source, str(nearest))


@dataclass(frozen=True)
class ForecastLimit:
    limit: Limit
    parameters: list[Parameter]  # Those of the limit and the totals: the year's own, or else forecast.


@step(sets_tariffs=True)
def forecast_limit(
    final_elements: Rows,
    generation_zones: Rows,
    generic_alfs: EveryYear,
    parameters: EveryYear,
    year_parameters: Parameters,
    baseline_totals: BaselineTotals | None,
    pea_gbp: float | None,
    year: ChargingYear,
) -> ForecastLimit | None:
    """The base years' limit, and their totals moved by as much as the real fleet's have. The year's own figures win.

    The store's stations play no part, so every store has the same tariff. A scenario then moves the totals as it does
    published ones.
    """
    finals = _whole(_finals(parameters).filter(pl.col("name").is_in(ADJUSTMENT_PARAMETERS)), len(ADJUSTMENT_PARAMETERS))
    known = finals.join(final_elements, "charging_year", "semi").join(generic_alfs, "charging_year", "semi")
    bases = rules.neighbours(known["charging_year"], year)
    if not bases or generation_zones.height < GENERATION_ZONES:
        return None
    figures = dict.fromkeys(ADJUSTMENT_PARAMETERS, 0.0)
    for base, weight in bases.items():
        stated, elements, alfs = (
            rows.filter(charging_year=str(base)) for rows in (known, final_elements, generic_alfs)
        )
        now, then = rules.fleet_totals(generation_zones, alfs, year), rules.fleet_totals(elements, alfs, base)
        for name, value in stated["name", "value"].iter_rows():
            figures[name] += weight * (value + vars(now).get(name, 0.0) - vars(then).get(name, 0.0))
    if baseline_totals and baseline_totals.wider.national.generation_base_mw:
        figures |= vars(baseline_totals.wider.national)
    origin = Origin(FORECAST, "forecast", str(max(bases, key=bases.__getitem__)))
    source = f"forecast from {rules.in_words(bases)}"
    forecast = [
        year_parameters.get(name)
        or Parameter(
            name,
            round(value, 8),
            f"{source}, and the real fleet's change since" if name in GENERATION_TOTALS else source,
            origin,
        )
        for name, value in figures.items()
    ]
    values = {parameter.name: parameter.value for parameter in forecast}
    limit_eur, margin, output, exchange = (values[name] for name in LIMIT_PARAMETERS)
    limit = Limit(cap_gbp(limit_eur, margin, output, exchange), values["pre_existing_revenue_gbp"])
    if baseline_totals:
        limit = replace(
            limit,
            pre_existing_revenue_gbp=baseline_totals.pre_existing_revenue_gbp(limit.pre_existing_revenue_gbp, pea_gbp),
        )
    return ForecastLimit(limit, forecast)
