"""Formulas from each zone's signal and bases to its demand tariffs, and from those to each party's lines."""

from tnuos.reports.workbook.cells import Layout, Record, Row
from tnuos.reports.workbook.formulas import to_penny, to_tariff
from tnuos.reports.workbook.trace import Trace
from tnuos.schemas.vocabulary import AGIC

DEMAND_ZONES = Layout(
    "Demand zones",
    "Each zone's tariffs, and the revenue that they raise before rounding. Published tariffs are inputs. Under CMP440 "
    "a signal that changes sign gives #N/A, because bills then need other volumes: run that as a what-if.",
    ("demand_zone", "zone_name"),
    names="demand_zone_{0}_",
)
DEMAND_LINES = Layout(
    "Demand lines",
    "Each volume times its zone's tariff. The rate of a site at a shared GSP is an input.",
    ("party_id", "demand_zone", "demand_class", "final_demand", "line"),
)
CMP440 = _NO_FLOOR, _ORIGINAL, _WACM1 = "no-floor", "cmp440-original", "cmp440-wacm1"
_EXPORT_RATE, _FLOORED, _SIGNAL = "embedded_export_gbp_per_kw", "MAX(locational_gbp_per_kw,0)", "signal_gbp_per_kw"
_HALF_A_DIGIT = 5.001e-7  # How far a tariff is from itself before rounding.


def trace_demand(trace: Trace) -> None:
    bases = (
        {}
        if "demand_tariffs" in trace.published
        else {row["demand_zone"]: row for row in trace.records("charging_bases")}
    )
    if bases and AGIC in trace.figures:
        trace.national.value("The embedded export tariff", "", "section")
        trace.national.inputs(AGIC)
    zones = {
        row["demand_zone"]: _zone(trace, row, bases.get(row["demand_zone"])) for row in trace.records("demand_tariffs")
    }
    for record in trace.records("demand_charge_lines"):
        _line(trace, record, zones.get(record["demand_zone"]))


def _per_kwh(tariff: str, triad_mw: str, mwh: str) -> str:
    return f"IF(OR({tariff}=0,{triad_mw}=0),0,100*{tariff}*{triad_mw}/{mwh})"


def _unrounded_rates(rule: str | None, *, negative: bool) -> dict[str, str]:
    rates = {
        "hh_gbp_per_kw": _SIGNAL,
        "hh_p_per_kwh": "0",
        "nhh_p_per_kwh": _per_kwh(_SIGNAL, "nhh_triad_mw", "nhh_evening_mwh"),
        _EXPORT_RATE: f"MAX(locational_gbp_per_kw+{AGIC},0)",
        "non_final_hh_gbp_per_kw": _FLOORED,
        "non_final_nhh_p_per_kwh": _per_kwh(_FLOORED, "nhh_triad_mw", "nhh_evening_mwh"),
    }
    if negative and rule == _ORIGINAL:
        rates |= {"hh_gbp_per_kw": "0", "hh_p_per_kwh": _per_kwh(_SIGNAL, "hh_triad_mw", "hh_evening_mwh")}
    if negative and rule == _WACM1:
        rate = _per_kwh(_SIGNAL, "(hh_triad_mw+nhh_triad_mw)", "(hh_annual_mwh+nhh_annual_mwh)")
        rates |= {"hh_gbp_per_kw": "0", "hh_p_per_kwh": rate, "nhh_p_per_kwh": rate}
    return rates


def _signal(rule: str | None, *, negative: bool) -> str:
    """The part of the locational signal that Final Demand is charged."""
    if rule in (_ORIGINAL, _WACM1):
        return f"IF(locational_gbp_per_kw{'<' if negative else '>='}0,locational_gbp_per_kw,NA())"
    return "locational_gbp_per_kw" if rule == _NO_FLOOR else _FLOORED


def _zone(trace: Trace, tariffs: Record, bases: Record | None) -> Row:
    rule, negative = trace.modification(*CMP440), bases is not None and bases["locational_gbp_per_kw"] < 0
    rates = _unrounded_rates(rule, negative=negative)
    unrounded = {f"unrounded_{rate}": tariffs[rate] for rate in rates}
    zone = trace.row(DEMAND_ZONES, {**(bases or {}), **tariffs, **unrounded}, trace.national)
    if bases is None:
        # HH demand has no line of energy to price unless CMP440 gave it a rate.
        zone.inputs(*(rate for rate in rates if rate != "hh_p_per_kwh" or tariffs[rate] != 0))
        zone.text("status", "basis")
        return zone
    zone.inputs(*(column for column in bases if column.endswith(("_per_kw", "_mw", "_mwh"))))
    zone.formula(_SIGNAL, _signal(rule, negative=negative))
    for rate, formula in rates.items():
        if rate == _EXPORT_RATE and AGIC not in trace.figures:
            zone.inputs(f"unrounded_{rate}")
        else:
            zone.formula(f"unrounded_{rate}", formula, within=_HALF_A_DIGIT)
    for rate in rates:
        zone.formula(rate, to_tariff(f"unrounded_{rate}"))
    energy = "annual_mwh" if tariffs["energy_window"] == "all" else "evening_mwh"
    hh, nhh = (
        f"IF(unrounded_{kind}_p_per_kwh=0,0,unrounded_{kind}_p_per_kwh*{kind}_{energy}*10)" for kind in ("hh", "nhh")
    )
    zone.formula("demand_hh_gbp", f"unrounded_hh_gbp_per_kw*hh_triad_mw*1000+{hh}")
    zone.formula("demand_nhh_gbp", nhh)
    zone.formula("demand_non_final_gbp", "unrounded_non_final_hh_gbp_per_kw*non_final_triad_mw*1000")
    zone.formula("embedded_export_gbp", f"IF(embedded_export_mw=0,0,-unrounded_{_EXPORT_RATE}*embedded_export_mw*1000)")
    zone.text("status")
    return zone


def _line(trace: Trace, record: Record, zone: Row | None) -> None:
    exported, per_kw = record["line"] == "embedded export", record["volume_unit"] == "MW"
    element = "embedded_export" if exported else "locational"
    line = trace.row(DEMAND_LINES, {**record, f"{element}_gbp": record["gbp"]}, zone)
    line.inputs("volume")
    line.text("volume_unit")
    if record["shared_gsp_code"]:
        line.inputs("rate")
    elif exported:
        line.formula("rate", f"-{_EXPORT_RATE}")
    else:
        user = record["demand_class"] if record["final_demand"] else f"non_final_{record['demand_class']}"
        line.formula("rate", f"{user}_{'gbp_per_kw' if per_kw else 'p_per_kwh'}")
    line.text("rate_unit", "shared_gsp_code")
    amount = to_penny(f"rate*volume*{1000 if per_kw else 10}")
    charge = line.formula(f"{element}_gbp", f"IF(OR(rate=0,volume=0),0,{amount})")
    trace.charges[record["party_id"], element].append(charge)
