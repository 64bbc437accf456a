"""The tables of NESO's tariff workbook. Each is found by title and its columns by heading, because both move.

Tariffs are worked out from the inputs. NESO's own results are taken only to check them against.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from tnuos.readers.neso import workbook_network as network
from tnuos.readers.neso import workbook_results as results
from tnuos.readers.neso.headings import is_number
from tnuos.readers.neso.sheet import MILLION, Rows, Sheet
from tnuos.readers.synonyms import parse_charging_year, parse_choice, plain
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.tables import ROW
from tnuos.schemas.vocabulary import BANDS, TECHNOLOGIES


def _locational(sheet: Sheet, zone_column: str, **headings: str) -> Rows:
    columns = {f"{name}_gbp_per_kw": sheet.column(heading) for name, heading in headings.items()}
    for row, zone in sheet.zones():
        yield {ROW: row, zone_column: zone, **sheet.numbers(row, columns)}


def _generation_locational(sheet: Sheet) -> Rows:
    return _locational(sheet, "generation_zone", peak="peak", shared="^shared", not_shared="notshared")


def _demand_locational(sheet: Sheet) -> Rows:
    return _locational(sheet, "demand_zone", peak="^peak", year_round="^yearround")


def _demand_bases(sheet: Sheet) -> Rows:
    """NHH Triad demand is gross peak demand less HH demand."""
    columns = [
        sheet.column(heading)
        for heading in ("gross.*peakdemandmw", "gross.*hhdemandmw", "nhhdemandtwh", "embeddedexportmw")
    ]
    for row, zone in sheet.zones():
        peak, hh, evening_twh, export = (sheet.number(row, column) for column in columns)
        yield {
            ROW: row,
            "demand_zone": zone,
            "hh_triad_mw": hh,
            "nhh_triad_mw": peak - hh,
            "embedded_export_mw": export,
            "nhh_evening_mwh": evening_twh * MILLION,
        }


def _bands(sheet: Sheet) -> Iterator[tuple[int, str]]:
    consumption = sheet.column("consumptiongwh")
    for row, name in sheet.entries(sheet.column("^band$")):
        if parse_choice(name, BANDS) in BANDS or sheet.is_number(row, consumption):
            yield row, parse_choice(name, BANDS)


def _residual_bands(sheet: Sheet) -> Rows:
    consumption, sites = sheet.column("consumptiongwh"), sheet.column("sitecount")
    for row, band in _bands(sheet):
        count = sheet.number(row, sites) if sheet.cell(row, sites) else None
        yield {ROW: row, "band": band, "consumption_gwh": sheet.number(row, consumption), "site_count": count}


def _band_thresholds(sheet: Sheet) -> Rows:
    """Thresholds are in kWh for LV sites with no agreed capacity, MWh for transmission sites, and otherwise kVA."""
    columns = {"lower": sheet.column("^lower"), "upper": sheet.column("^upper")}
    for row, band in _bands(sheet):
        if prefix := re.match("EHV|HV|LV|T-", band):
            per_unit = 1000 if "NoMIC" in band else 1
            limits = {name: _threshold(sheet, row, column) for name, column in columns.items()}
            yield {
                ROW: row,
                "band": band,
                "voltage": prefix[0].lower().replace("t-", "transmission"),
                "measure": "annual_mwh" if "NoMIC" in band or prefix[0] == "T-" else "capacity_kva",
                **{name: limit and limit / per_unit for name, limit in limits.items()},
            }


def _threshold(sheet: Sheet, row: int, column: int) -> float | None:
    """None for the open end of a band, which is a dash or ∞."""
    if found := re.search(r"\d[\d,]*(\.\d+)?", sheet.cell(row, column)):
        return float(found[0].replace(",", ""))
    if plain(sheet.cell(row, column)):
        raise sheet.fault(row, column, "is not a threshold", "Put the figure in, or a dash for none.")
    return None


def _generic_alfs(sheet: Sheet) -> Rows:
    alf = sheet.column("genericalf")
    for row, name in sheet.entries(sheet.column("^technology")):
        if (technology := parse_choice(name, TECHNOLOGIES)) in TECHNOLOGIES or sheet.cell(row, alf):
            yield {ROW: row, "technology": technology, "alf": sheet.number(row, alf)}


def _local_circuit_tariffs(sheet: Sheet) -> Rows:
    for column in sheet.columns("substationname"):
        for row, name in sheet.entries(column):
            if name != "0" and sheet.cell(row, column + 1):
                yield {ROW: row, "substation": name, "gbp_per_kw": sheet.number(row, column + 1)}


def _local_substation_tariffs(sheet: Sheet) -> Rows:
    """A tariff of 0 stands for a kind of substation that does not exist."""
    rating = sheet.column("rating")
    for row, connection in sheet.entries(sheet.column("connectiontype")):
        for kv in (132, 275, 400):
            if sheet.is_number(row, column := sheet.column(f"^{kv}kv")) and (tariff := sheet.number(row, column)):
                large, redundancy = "<" not in sheet.cell(row, rating), not plain(connection).startswith("no")
                yield {ROW: row, "voltage_kv": kv, "large": large, "redundancy": redundancy, "gbp_per_kw": tariff}


def _offshore_tariffs(sheet: Sheet) -> Rows:
    columns = {f"{name}_gbp_per_kw": sheet.column(f"^{name}$") for name in ("substation", "circuit", "etuos")}
    for row, name in sheet.entries(sheet.column("offshoregenerator")):
        if any(sheet.cell(row, column) for column in columns.values()):
            yield {ROW: row, "generator": name, **sheet.numbers(row, columns)}


def _shared_gsps(sheet: Sheet) -> Rows:
    name = sheet.column("sitename")
    for row, code in sheet.entries(sheet.column("sitecode")):
        for column in sheet.columns("^demandzone$"):
            if sheet.cell(row, column) and (zone := int(sheet.number(row, column))):
                yield {ROW: row, "site_code": code, "demand_zone": zone, "site_name": sheet.cell(row, name)}


def _forecast_variances(sheet: Sheet) -> Rows:
    revenue, output = sheet.column("^revenuevariance"), sheet.column("outputvariance")
    years = sheet.column("datafromyear")
    for row, text in sheet.entries(years):
        year = _data_year(sheet, text)
        if not year and sheet.is_number(row, revenue) and sheet.is_number(row, output):
            raise sheet.fault(row, years, "is not a charging year", "Write it like 2021/22.")
        if year:
            yield {
                ROW: row,
                "data_year": year,
                "revenue_variance": sheet.number(row, revenue),
                "output_variance": sheet.number(row, output),
            }


def _data_year(sheet: Sheet, text: str) -> str | None:
    """In the 2023/24 workbook Excel has worked each year out as a division: 2017/18 is 112.0556."""
    if not is_number(text):
        return parse_charging_year(text)
    earlier = (ChargingYear.parse(sheet.edition.year) + -back for back in range(1, 11))
    return next(
        (
            str(year)
            for year in earlier
            if math.isclose(float(text) * ((year.start + 1) % 100), year.start, abs_tol=0.01)
        ),
        None,
    )


def _revenue_parameters(sheet: Sheet) -> Rows:
    lines: dict[str, tuple[Any, ...]] = {
        "total_revenue_gbp": (MILLION, "totaltnuosrevenuem"),
        "wider_revenue_gbp": (MILLION, "widerlocational.*m$"),
        "local_revenue_gbp": (MILLION, "offshorelocal.*m$", "onshorelocalsubstation.*m$", "onshorelocalcircuit.*m$"),
        "pre_existing_revenue_gbp": (MILLION, "preexisting.*m$"),
        "generation_base_mw": (1e3, "generatorchargingbasegw"),
        "generation_output_mwh": (MILLION, "generationoutputtwh"),
        "error_margin": (1.0, "^errormargin"),
        "eur_per_gbp": (1.0, "^exchangerate"),
        "limit_eur_per_mwh": (1.0, "^limitongeneration"),
    }
    column = sheet.edition_column()
    for row in sheet.rows("^revenuefromlargeembedded"):
        sheet.warnings.add(
            f"row {row}, for large embedded generation, is not used, so a run's adjustment and residual tariffs "
            "may differ from the printed ones"
        )
    for name, (scale, *labels) in lines.items():
        rows = [sheet.row(label) for label in labels]
        yield {ROW: rows[0], "name": name, "value": scale * sum(sheet.number(row, column) for row in rows)}


def _agic(sheet: Sheet) -> Rows:
    for row, _ in islice(sheet.zones(), 1):
        yield {ROW: row, "name": "agic_gbp_per_kw", "value": sheet.number(row, sheet.column("^agic"))}


@dataclass(frozen=True)
class WorkbookTable:
    name: str  # The input table that it gives rows of.
    title: str
    rows: Callable[[Sheet], Rows]
    heading: str = ""  # Tells apart sheets with the same title.
    optional: bool = False  # The zonal and residual tariffs can be set without it.


_BANDED = "Non-locational banded charges"
TABLES = (
    WorkbookTable("generation_locational", "Generation Wider Tariffs", _generation_locational),
    WorkbookTable("demand_locational", "Demand Locational Tariffs", _demand_locational),
    WorkbookTable("demand_bases", "Demand Profiles", _demand_bases),
    WorkbookTable("residual_bands", _BANDED, _residual_bands, "sitecount"),
    WorkbookTable("band_thresholds", _BANDED, _band_thresholds, "threshold", optional=True),
    WorkbookTable("generic_alfs", "Generic Annual Load Factors", _generic_alfs, optional=True),
    WorkbookTable("local_circuit_tariffs", "Onshore Local Circuit Tariffs", _local_circuit_tariffs, optional=True),
    WorkbookTable("local_substation_tariffs", "Local Substation Tariffs", _local_substation_tariffs, optional=True),
    WorkbookTable("offshore_tariffs", "Offshore Local Tariffs", _offshore_tariffs, optional=True),
    WorkbookTable("shared_gsps", "users with multiple DNO", _shared_gsps, optional=True),
    WorkbookTable("forecast_variances", "Generation Revenue Error Margin", _forecast_variances, optional=True),
    WorkbookTable("parameters", "Residual and Adjustment Calculation", _revenue_parameters),
    WorkbookTable("parameters", "Breakdown of the Embedded Export Tariff", _agic),
    WorkbookTable("published_figures", "Generation Wider Tariffs", results.wider, optional=True),
    WorkbookTable("published_figures", "Demand Tariffs", results.demand, "^nhhdemandtariff", optional=True),
    WorkbookTable("published_figures", _BANDED, results.residual, "^change$", optional=True),
    WorkbookTable("published_figures", "Summary of Demand Tariffs", results.unmetered, optional=True),
    WorkbookTable("published_local_assets", "Physical Assets Required", network.local_assets, optional=True),
    WorkbookTable("published_totals", "Chargeable TEC", network.chargeable_tec, optional=True),
    WorkbookTable("published_totals", "Demand Revenue Proportions", network.generation_revenue, optional=True),
    WorkbookTable("published_totals", "Offshore Revenues", network.offshore_revenue, optional=True),
)
