"""Tariff-setting inputs. Each row belongs to one charging year, and none carries forward to the next."""

import dataframely as dy
import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas import columns as c
from tnuos.schemas.tables import Kind, table
from tnuos.schemas.vocabulary import (
    BANDS,
    NATIONAL_TOTALS,
    PARAMETERS,
    POSITIVE_PARAMETERS,
    PUBLICATIONS,
    TECHNOLOGIES,
    UNMETERED,
    VOLTAGES,
)


class ByYear(dy.Schema):
    charging_year = c.charging_year()


@table(Kind.BY_YEAR)
class GenerationLocational(ByYear):
    """The locational elements of the wider generation tariff."""

    generation_zone = c.generation_zone(key=True)
    peak_gbp_per_kw = c.number("£/kW")
    shared_gbp_per_kw = c.number("£/kW")
    not_shared_gbp_per_kw = c.number("£/kW")
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class DemandLocational(ByYear):
    """The locational elements of the demand tariff, before any floor."""

    demand_zone = c.demand_zone(key=True)
    peak_gbp_per_kw = c.number("£/kW")
    year_round_gbp_per_kw = c.number("£/kW")
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class DemandBases(ByYear):
    """Each zone's forecast demand, from which tariffs and revenue are worked out."""

    demand_zone = c.demand_zone(key=True)
    hh_triad_mw = c.number("MW, 0 or more", 0)
    nhh_triad_mw = c.number("MW, 0 or more", 0)
    embedded_export_mw = c.number("MW, 0 or more", 0)
    nhh_evening_mwh = c.number("MWh from 4pm to 7pm, 0 or more", 0)
    hh_evening_mwh = c.number("MWh from 4pm to 7pm, 0 or more", 0, optional=True)
    hh_annual_mwh = c.number("MWh, 0 or more", 0, optional=True)
    nhh_annual_mwh = c.number("MWh, 0 or more", 0, optional=True)
    non_final_triad_mw = c.number("MW of Non-Final Demand, which the other columns leave out", 0, default=0.0)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ResidualBands(ByYear):
    """Consumption and sites in each residual band."""

    band = c.choice(BANDS, key=True)
    consumption_gwh = c.number("GWh, 0 or more", 0)
    site_count = c.number(
        "the number of sites, above 0 (none for Unmetered)",
        0,
        optional=True,
        check={"leaves no site to pay": lambda sites: (pl.col("band") == UNMETERED) | (sites.fill_null(0) > 0)},
    )
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class BandThresholds(ByYear):
    """A site is in the band whose lower limit it is above and whose upper limit it does not pass."""

    band = c.choice(BANDS, key=True)
    voltage = c.choice(VOLTAGES)
    measure = c.choice(("capacity_kva", "annual_mwh"))
    lower = c.number("in the measure's unit; none for the lowest band", 0, optional=True)
    upper = c.number("in the measure's unit; none for the highest band", 0, optional=True)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class GenericAlfs(ByYear):
    """The load factor that stands in for a technology's missing years."""

    technology = c.choice(TECHNOLOGIES, key=True)
    alf = c.number("a fraction from 0 to 1", 0, 1)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


def _in_winter(day: pl.Expr) -> pl.Expr:
    return day.dt.month().is_in([11, 12, 1, 2]) & (calendar.charging_year(day) == pl.col("charging_year"))


@table(Kind.BY_YEAR, set_key=("charging_year",), set_size=3)
class PublishedTriads(ByYear):
    """The Triads that NESO announced. Three rows for a year replace all of that year's."""

    settlement_date = c.day(
        "a date from November to February of the charging year",
        key=True,
        check={"is not in that year's winter": _in_winter},
    )
    settlement_period = c.settlement_period()
    demand_mw = c.number("MW", optional=True)
    source = c.source()
    stage = c.stage()


@table(Kind.BY_YEAR)
class Parameters(ByYear):
    """Revenue lines and other single figures."""

    name = c.choice(tuple(PARAMETERS), key=True)
    value = c.number(
        "a number in the unit that the name ends with; error_margin is a fraction",
        check={
            "is not above 0": lambda value: (value > 0) | ~pl.col("name").is_in(POSITIVE_PARAMETERS),
            "is not a whole number": lambda value: (value == value.floor()) | (pl.col("name") != "base_years"),
            "is not from 0 to 1": lambda value: value.is_between(0, 1) | (pl.col("name") != "error_margin"),
        },
    )
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class ForecastVariances(ByYear):
    """Past forecasting errors. They give the error margin in a year that has no `error_margin` parameter."""

    data_year = c.charging_year()
    revenue_variance = c.number("a fraction", -1, 1)
    output_variance = c.number("a fraction", -0.99, 0.99)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class LocalCircuitTariffs(ByYear):
    """Published onshore local circuit tariffs."""

    substation = c.text("the substation's name", key=True)
    gbp_per_kw = c.number("£/kW")
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class LocalSubstationTariffs(ByYear):
    """Published onshore local substation tariffs."""

    voltage_kv = c.integer("kV", 1, key=True)
    large = c.flag("true for a substation with 1,320 MW of TEC or more", key=True)
    redundancy = c.flag(key=True)
    gbp_per_kw = c.number("£/kW")
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class OffshoreTariffs(ByYear):
    """Published offshore local tariffs."""

    generator = c.text("the generator's name", key=True)
    substation_gbp_per_kw = c.number("£/kW")
    circuit_gbp_per_kw = c.number("£/kW")
    etuos_gbp_per_kw = c.number("£/kW", default=0.0)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR, set_key=("charging_year", "project"))
class PublishedLocalAssets(ByYear):
    """NESO's table C (CMP392's Schedule 1): each project's onshore local charge, by asset."""

    project = c.text("the project's name", key=True)
    asset = c.text("a substation's node, or the codes of the circuits that are charged together", key=True)
    parc = c.flag("true if it was built to connect the project; false if it is pre-existing")
    substation = c.flag("true for a substation", default=False)
    annual_gbp = c.number("£")
    tec_mw = c.number("MW, 0 or more", 0)
    gbp_per_kw = c.number("£/kW")
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


@table(Kind.BY_YEAR)
class PublishedTotals(ByYear):
    """NESO's national totals for generation. A run that has the real fleet is reconciled to them."""

    name = c.choice(NATIONAL_TOTALS, key=True)
    value = c.number("a number in the unit that the name ends with")
    source = c.source()
    stage = c.stage()


@table(Kind.BY_YEAR, set_key=("charging_year", "site_code"), set_size=2)
class SharedGsps(ByYear):
    """Grid Supply Points that several distribution networks share: one row for each of their zones."""

    site_code = c.text("the four-letter site code", key=True)
    demand_zone = c.demand_zone(key=True)
    site_name = c.text(optional=True)
    source = c.source()
    stage = c.stage()
    from_year = c.from_year()
    copied_figures = c.copied_figures()


def _stage_of_publication() -> dy.String:
    agrees = {"is not the row's publication": lambda stage: stage == pl.col("publication").str.to_lowercase()}
    return c.stage(check=agrees)


class Publication(ByYear):
    publication = c.choice(PUBLICATIONS, key=True)
    published_date = c.day(key=True)


@table(Kind.BY_YEAR)
class PublishedHhTariffs(Publication):
    """HH demand tariffs as published, for billing a year whose tariffs cannot be worked out."""

    demand_zone = c.demand_zone(key=True)
    hh_gbp_per_kw = c.number("£/kW as billed; before 2023/24 it includes the residual")
    peak_gbp_per_kw = c.number("£/kW", optional=True)
    year_round_gbp_per_kw = c.number("£/kW", optional=True)
    embedded_export_gbp_per_kw = c.number("£/kW", optional=True)
    source = c.source()
    stage = _stage_of_publication()


@table(Kind.BY_YEAR)
class PublishedNhhTariffs(Publication):
    """NHH demand tariffs as published."""

    demand_zone = c.demand_zone(key=True)
    nhh_p_per_kwh = c.number("p/kWh as billed")
    source = c.source()
    stage = _stage_of_publication()


@table(Kind.BY_YEAR)
class PublishedEmbeddedExportTariffs(Publication):
    """Embedded export tariffs as published."""

    demand_zone = c.demand_zone(key=True)
    embedded_export_gbp_per_kw = c.number("£/kW as paid, 0 or more", 0)
    locational_gbp_per_kw = c.number("£/kW", optional=True)
    agic_gbp_per_kw = c.number("£/kW", optional=True)
    phased_residual_gbp_per_kw = c.number("£/kW", optional=True)
    source = c.source()
    stage = _stage_of_publication()


@table(Kind.BY_YEAR)
class PublishedGenerationTariffs(Publication):
    """Wider generation tariffs as published, for the zones that `generation_locational` lacks."""

    generation_zone = c.generation_zone(key=True)
    peak_gbp_per_kw = c.number("£/kW")
    shared_gbp_per_kw = c.number("£/kW")
    not_shared_gbp_per_kw = c.number("£/kW")
    adjustment_gbp_per_kw = c.number("£/kW; the portal calls it the residual")
    small_generator_discount_gbp_per_kw = c.number("£/kW; no run applies it", optional=True)
    source = c.source()
    stage = _stage_of_publication()


@table(Kind.BY_YEAR)
class PublishedResidualTariffs(Publication):
    """Residual tariffs as published."""

    band = c.choice(BANDS, key=True)
    tariff = c.number("£ a site a day, or p/kWh for Unmetered")
    source = c.source()
    stage = _stage_of_publication()


@table(Kind.BY_YEAR)
class PublishedFigures(ByYear):
    """NESO's own results for a year whose inputs are known. A run checks its tariffs against them."""

    table_name = c.choice(("wider_tariffs", "example_tariffs", "demand_tariffs", "residual_tariffs"), key=True)
    id = c.text("a zone, a zone and tariff class, a band, or `all`", key=True)
    measure = c.text("a column of that result", key=True)
    value = c.number("the published figure")
    source = c.source()
    stage = c.stage()
