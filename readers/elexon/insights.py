"""Elexon's Insights API, as JSON or CSV: B1610, INDO, and the segments of PN, MELS and BOALF."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import polars as pl

from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.conversion import converted, in_mwh, reading_factor, unit_column
from tnuos.readers.cells.half_hours import periods_of
from tnuos.readers.cells.layout import Layout, having
from tnuos.readers.elexon.legacy_bmrs import LEGACY_B1610
from tnuos.readers.unit_names import units_in
from tnuos.schemas.errors import InputError

_UNIT = ("bmunit", "bmunitid", "unit", "nationalgridbmunit", "nationalgridbmunitid", "ngcbmunitname", "ngcbmunitid")
_FROM, _TO = ([f"{kind}level{end}" for kind in ("", "pn", "mel", "bidoffer")] for end in ("from", "to"))
_ACCEPTANCE = ("acceptancenumber", "acceptid", "bidofferacceptancenumber")
_OF_ACCEPTANCES = ("soflag", "storflag", "rrflag", "deemedboflag", "acceptancetime", "accepttime", "bidofferlevelfrom")
_SEGMENT_TABLES = {"PN": "pn", "FPN": "pn", "MELS": "mel", "MEL": "mel", "BOALF": "acceptance", "BOAL": "acceptance"}


def _b1610(cells: Cells) -> Iterator[Batch]:
    """The Insights API gives signed MWh, and the retired service MW, both as `quantity`. Other headings tell which.

    halfHourEndTime is the period's end in UTC, and CSV writes it month first.
    """
    sources: dict[str, str | None] = {}
    when: dict[str, pl.Series] = {}
    if {"settlementdate", "settlementperiod"} <= cells.headers.keys():
        sources = {"settlement_date": "settlementdate", "settlement_period": "settlementperiod"}
    else:
        when = periods_of(cells.time("halfhourendtime", month_first=True, before=timedelta(minutes=30)))
    legacy = cells.first_of("documenttype", "timeseriesid", "ngcbmunitid")
    insights = not legacy and cells.first_of("bmunit", "nationalgridbmunitid", "nationalgridbmunit", "halfhourendtime")
    heading = cells.headers["quantity"]
    if insights and cells.first_of("dataset", "halfhourendtime", "settlementruntype") and not units_in(heading):
        heading += " (MWh in Insights B1610)"
    factor = reading_factor(cells, heading, "mw" if legacy else "mwh" if insights else None)
    in_mw = not insights and isinstance(factor, float) and factor == in_mwh("mw")
    mwh = converted(cells.reading("quantity"), factor)
    layout = LEGACY_B1610 if in_mw else "Insights B1610" if insights else "B1610"
    batch = cells.batch("metered", layout, sources, bmu_id=_units(cells), metered_mwh=mwh, **when)
    yield replace(batch, absent_is_zero=in_mw or bool(legacy))


def _units(cells: Cells) -> pl.Series:
    """`unit` is the BM Unit, unless it holds MW or the like, or the file has our own `bmu_id`."""
    return cells.text("bmuid", *(name for name in _UNIT if name != "unit" or unit_column(cells) != name))


def _indo(cells: Cells) -> Iterator[Batch]:
    if "dataset" in cells.headers:
        cells = cells.keep(
            cells.text("dataset").cast(pl.String).str.to_uppercase() == "INDO", "the dataset is not INDO"
        )
    sources = {
        "settlement_date": "settlementdate",
        "settlement_period": "settlementperiod",
        "demand_mw": cells.first_of("initialdemandoutturn", "demand"),
    }
    yield cells.batch("system_demand", "Insights INDO", sources, basis="operational")


def _segments(cells: Cells) -> Iterator[Batch]:
    datasets = cells.text("dataset", "recordtype").cast(pl.String).str.to_uppercase()
    kinds = datasets.replace_strict(_SEGMENT_TABLES, default=None, return_dtype=pl.String)
    if not cells.first_of("dataset", "recordtype"):
        asked = (cells.options.table or "").removesuffix("_segments").replace("fpn", "pn")
        asked = "pn" if "pnlevelfrom" in cells.headers else "mel" if "mellevelfrom" in cells.headers else asked
        kind = "acceptance" if cells.first_of(*_ACCEPTANCE) else asked
        sign = None if cells.first_of("pnlevelfrom", "mellevelfrom") else cells.first_of(*_OF_ACCEPTANCES)
        if sign and not cells.first_of(*_ACCEPTANCE):
            raise InputError(
                f"{cells.label}: column {cells.headers[sign]} shows that these are acceptances, but none has their "
                "numbers. Give --as acceptance_segments --column acceptance_number=HEADING, or add them in a --query."
            )
        if kind not in _SEGMENT_TABLES.values():
            raise InputError(
                f"{cells.label}: no dataset column says what its levels are. "
                "Give --as pn_segments for physical notifications, mel_segments for limits, or acceptance_segments."
            )
        kinds = kinds.fill_null(kind)
    skipped = cells.keep(kinds.is_not_null(), "the dataset is not PN, MELS or BOALF").left_out
    for kind in kinds.drop_nulls().unique().sort().to_list() or ["pn"]:
        own = cells.keep(kinds == kind)
        own.left_out, skipped = skipped, type(skipped)()
        month_first = _is_month_first(own)
        given = {
            "bmu_id": _units(own),
            "start_time": own.time("timefrom", month_first=month_first),
            "end_time": own.time("timeto", month_first=month_first),
        }
        sources: dict[str, str | None] = {
            "from_mw": own.first_of(*_levels(kind, _FROM)),
            "to_mw": own.first_of(*_levels(kind, _TO)),
        }
        if kind == "mel":
            sources["sequence"] = own.first_of("notificationsequence")
        if kind == "acceptance":
            sources["acceptance_number"] = own.first_of(*_ACCEPTANCE)
            if accepted := own.first_of("acceptancetime", "accepttime"):
                given["acceptance_time"] = own.time(accepted, month_first=month_first)
        yield own.batch(f"{kind}_segments", "Elexon level segments", sources, **given)


def _levels(kind: str, names: list[str]) -> list[str]:
    """The level columns, with this kind of record's own first. One client of the retired service named them by kind."""
    return sorted(names, key=lambda name: not name.startswith("bidoffer" if kind == "acceptance" else kind))


def _is_month_first(cells: Cells) -> bool:
    """The API's CSV is month first, but a spreadsheet may have saved it day first: settlementDate tells which."""
    if "settlementdate" not in cells.headers:
        return True
    try:
        apart = cells.time("timefrom", month_first=True).dt.date() - cells.date("settlementdate")
    except InputError:
        return False
    return bool((apart.dt.total_days().abs() <= 1).all())


LAYOUTS = [
    Layout(
        having("|".join(_UNIT), "quantity", "settlementperiod|halfhourendtime", "settlementdate|halfhourendtime"),
        _b1610,
    ),
    Layout(having("settlementdate", "settlementperiod", "demand|initialdemandoutturn", "publishtime"), _indo),
    Layout(having("|".join(_UNIT), "timefrom", "timeto", "|".join(_FROM), "|".join(_TO)), _segments),
]
