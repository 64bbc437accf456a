"""NESO's data portal: Historic Demand Data, and every publication of the zonal and residual tariffs."""

from collections.abc import Iterator

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.layout import Layout, having
from tnuos.readers.synonyms import parse_charging_year

_PUBLISHED = ("publication", "yearfy", "publisheddate")
_WIDER_ELEMENTS = ("systempeakkw", "sharedyearroundkw", "notsharedyearroundkw", "residualkw|adjustmentkw")


def _historic_demand(cells: Cells) -> Iterator[Batch]:
    """National Demand is an operational measure, so the Triads found in it are only indicative."""
    if "forecastactualindicator" in cells.headers:
        flags = cells.text("forecastactualindicator").cast(pl.String).str.to_uppercase()
        cells = cells.keep(flags.ne_missing("F"), "they are forecasts")
    sources = {"settlement_date": "settlementdate", "settlement_period": "settlementperiod", "demand_mw": "nd"}
    yield cells.batch("system_demand", "NESO Historic Demand Data", sources, basis="operational")


def _tariffs(cells: Cells, table: str, **sources: str | None) -> Batch:
    def ending_in(text: str) -> str | None:
        """Year_FY 2024 is 2023/24."""
        text = text.removesuffix(".0")
        return parse_charging_year(f"{int(text) - 1}/{text}" if len(text) == 4 and text.isdecimal() else text)

    years = cells.by_value(
        "yearfy", ending_in, pl.String, "is not a year", "Give the year in which the charging year ends."
    )
    published = {"publication": "publication", "published_date": "publisheddate"}
    return cells.batch(table, "NESO portal tariffs", {**published, **sources}, charging_year=years)


def _hh(cells: Cells) -> Iterator[Batch]:
    yield _tariffs(
        cells,
        "published_hh_tariffs",
        demand_zone="zoneno",
        hh_gbp_per_kw="hhtariffflooredkw",
        peak_gbp_per_kw=cells.first_of("peakkw"),
        year_round_gbp_per_kw=cells.first_of("yearroundkw"),
    )


def _nhh(cells: Cells) -> Iterator[Batch]:
    yield _tariffs(cells, "published_nhh_tariffs", demand_zone="zoneno", nhh_p_per_kwh="nhhtariffflooredpkwh")


def _embedded_export(cells: Cells) -> Iterator[Batch]:
    yield _tariffs(
        cells,
        "published_embedded_export_tariffs",
        demand_zone="zoneno",
        embedded_export_gbp_per_kw="eetflooredkw",
        locational_gbp_per_kw=cells.first_of("locationalkw"),
        agic_gbp_per_kw=cells.first_of("agickw"),
        phased_residual_gbp_per_kw=cells.first_of("phasedresidualkw"),
    )


def _generation(cells: Cells) -> Iterator[Batch]:
    discount = cells.first_of("smallgendiscountkw")
    if discount and (cells.number(discount) != 0).any():
        cells.warnings.add(f"{cells.headers[discount]} is not always 0; it is stored, but no run applies it")
    yield _tariffs(
        cells,
        "published_generation_tariffs",
        generation_zone="zoneno",
        peak_gbp_per_kw="systempeakkw",
        shared_gbp_per_kw="sharedyearroundkw",
        not_shared_gbp_per_kw="notsharedyearroundkw",
        adjustment_gbp_per_kw=cells.first_of("residualkw", "adjustmentkw"),
        small_generator_discount_gbp_per_kw=discount,
    )


def _residual(cells: Cells) -> Iterator[Batch]:
    yield _tariffs(
        cells, "published_residual_tariffs", band="tdrband", tariff=cells.first_of("tdrtariffinsiteday", "tdrtariff")
    )


LAYOUTS = [
    Layout(having("settlementdate", "settlementperiod", "nd"), _historic_demand),
    Layout(having(*_PUBLISHED, "zoneno", "hhtariffflooredkw"), _hh),
    Layout(having(*_PUBLISHED, "zoneno", "nhhtariffflooredpkwh"), _nhh),
    Layout(having(*_PUBLISHED, "zoneno", "eetflooredkw"), _embedded_export),
    Layout(having(*_PUBLISHED, "zoneno", *_WIDER_ELEMENTS), _generation),
    Layout(having(*_PUBLISHED, "tdrband", "tdrtariffinsiteday|tdrtariff"), _residual),
]
