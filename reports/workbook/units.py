"""Formulas for the units of a co-located station under CMP316, as docs/method/cmp316.md gives them."""

from typing import Any

from tnuos.reports.workbook.cells import Layout, Record, Row
from tnuos.reports.workbook.formulas import to_penny, to_tariff
from tnuos.reports.workbook.trace import Trace
from tnuos.schemas.vocabulary import CARBON, INTERMITTENT, LOW_CARBON, TARIFF_CLASS

UNITS = Layout(
    "Units",
    "CMP316. If a unit's first pass is negative, its station is worked again on winter peaks, where they are known.",
    ("station_id", "bmu_id"),
)
_WACM1 = "cmp316-wacm1"
CMP316 = "cmp316-original", _WACM1
WIDER_TARIFFS = {
    CARBON: to_tariff("peak_gbp_per_kw+alf*shared_gbp_per_kw+alf*not_shared_gbp_per_kw+adjustment_gbp_per_kw"),
    LOW_CARBON: to_tariff("peak_gbp_per_kw+alf*shared_gbp_per_kw+not_shared_gbp_per_kw+adjustment_gbp_per_kw"),
    INTERMITTENT: to_tariff("alf*shared_gbp_per_kw+not_shared_gbp_per_kw+adjustment_gbp_per_kw"),
}
# WACM1's components: the tariff, the capacity that pays it, and the capacity's weight in its station.
_COMPONENTS = {
    "peak_gbp": ("peak_gbp_per_kw", "mtecp_mw", "pays_peak"),
    "shared_gbp": ("shared_gbp_per_kw", "mtec_mw", None),
    "not_shared_gbp": ("not_shared_gbp_per_kw", "mtecn_mw", "ealf"),
    "adjustment_gbp": ("adjustment_gbp_per_kw", "adjustment_mw", None),
}
_ON_TEC, _ON_PEAKS = ("installed_capacity_mw", "tec_mw"), ("unit_peak_mw", "station_peak_mw")


def charge_by_unit(trace: Trace, station: Row, records: list[Record]) -> list[Row]:
    """Each unit's row, which ends with its wider charge."""
    units: list[Row] = []
    for record in records:
        unit = trace.row(UNITS, record, *units[:1], station, *station.uses)
        unit.text("technology")
        # The first unit's row has the station's peak, which CMP316 spaces in a way of its own.
        unit.inputs("alf", "installed_capacity_mw", "unit_peak_mw", *([] if units else ["station_peak_mw"]))
        units.append(unit)
    if trace.modification(*CMP316) == _WACM1:
        _wacm1(units, trace.settings)
    else:
        _original(units)
    return units


def _ranges(units: list[Row]) -> dict[str, Any]:
    """In a formula, `all_alf` is the range of the station's units' `alf`."""
    shared = (column for column in units[-1].cells if column in units[0].cells)
    return {f"all_{column}": [unit.cells[column] for unit in units] for column in shared}


def _fill(units: list[Row], column: str, formula: str) -> None:
    ranges = _ranges(units)
    for unit in units:
        unit.formula(column, formula, **ranges)


def _capacity(cap: str, tec: str, weight: str | None = None) -> str:
    """A unit's share of TEC. With a weight, as for MTECP and MTECN, it is no more than its weighted capacity."""
    if weight is None:
        return f"IF(SUM(all_{cap})>0,{cap}/SUM(all_{cap})*{tec},0)"
    total = f"SUMPRODUCT(all_{weight},all_{cap})"
    return f"IF({total}>0,{weight}*{cap}*MIN({tec}/{total},1),0)"


def _test_sign(units: list[Row], negative: str = "MIN(all_first_pass_gbp)<0") -> None:
    has_peaks = f"COUNT(all_unit_peak_mw,station_peak_mw)={len(units) + 1}"
    _fill(units, "on_peaks", f"IF(AND({negative},{has_peaks}),1,0)")


def _original(units: list[Row]) -> None:
    for unit in units:
        unit.formula("wider_gbp_per_kw", WIDER_TARIFFS[TARIFF_CLASS[unit.stored["technology"]]])
    _fill(units, "first_mtec_mw", _capacity(*_ON_TEC))
    _fill(units, "first_pass_gbp", to_penny("wider_gbp_per_kw*first_mtec_mw*1000"))
    _test_sign(units)
    _fill(units, "mtec_mw", f"IF(on_peaks=1,{_capacity(*_ON_PEAKS)},first_mtec_mw)")
    _fill(units, "wider_gbp", to_penny("wider_gbp_per_kw*mtec_mw*1000"))


def _priced(component: str, capacity: str) -> str:
    return to_penny(f"{_COMPONENTS[component][0]}*{capacity}{'*alf' if component == 'shared_gbp' else ''}*1000")


def _wacm1(units: list[Row], settings: Record) -> None:
    for unit in units:
        kind = TARIFF_CLASS[unit.stored["technology"]]
        unit.value("pays_peak", int(kind != INTERMITTENT))
        unit.formula("ealf", "alf" if kind == CARBON else "1")
    for _, capacity, weight in _COMPONENTS.values():
        _fill(units, f"first_{capacity}", _capacity(*_ON_TEC, weight))
    first_pass = (_priced(component, f"first_{capacity}") for component, (_, capacity, _) in _COMPONENTS.items())
    _fill(units, "first_pass_gbp", f"ROUND({'+'.join(first_pass)},2)")
    if settings.get("cmp316_trigger") == "element":
        elements = "MAX(all_pays_peak)*peak_gbp_per_kw,shared_gbp_per_kw,not_shared_gbp_per_kw"
        _test_sign(units, f"MIN(all_first_pass_gbp,{elements})<0")
    else:
        _test_sign(units)
    for tariff, capacity, weight in _COMPONENTS.values():
        test = f"AND(on_peaks=1,{tariff}<0)" if settings.get("cmp316_negative") == "element" else "on_peaks=1"
        _fill(units, capacity, f"IF({test},{_capacity(*_ON_PEAKS, weight)},first_{capacity})")
    for component, (_, capacity, _) in _COMPONENTS.items():
        _fill(units, component, _priced(component, capacity))
    _fill(units, "wider_gbp", f"ROUND({'+'.join(_COMPONENTS)},2)")
