"""Formulas from total revenue to the residual, each band's tariff and each party's residual charge."""

from tnuos.reports.workbook.cells import Layout, Row
from tnuos.reports.workbook.demand import DEMAND_ZONES
from tnuos.reports.workbook.formulas import to_penny, to_tariff
from tnuos.reports.workbook.trace import Trace
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.vocabulary import UNMETERED

BANDS = Layout(
    "Residual bands",
    "Each band pays its share of consumption, per site and per day. Published tariffs are inputs.",
    ("band",),
    names="band_{0}_",
    in_key_order=False,
)
RESIDUAL_LINES = Layout(
    "Residual lines", "Each party's site days or energy at its band's tariff.", ("party_id", "band")
)
# Each part of revenue but the residual, and its name among the national figures.
COMPONENTS = {
    "generation_wider": "wider_revenue_gbp",
    "generation_local": "local_revenue_gbp",
    "generation_adjustment": "adjustment_revenue_gbp",
    "demand_hh": "demand_hh_gbp",
    "demand_nhh": "demand_nhh_gbp",
    "demand_non_final": "demand_non_final_gbp",
    "embedded_export": "embedded_export_gbp",
}


def trace_residual(trace: Trace) -> None:
    if "revenue" in trace.run.results and "revenue" not in trace.published:
        _residual(trace)
    bands = _bands(trace)
    for record in trace.records("residual_charges"):
        line, unmetered = trace.row(RESIDUAL_LINES, record, bands.get(record["band"])), record["band"] == UNMETERED
        line.inputs("unmetered_mwh" if unmetered else "site_days")
        amount = "p_per_kwh*unmetered_mwh*10" if unmetered else "gbp_per_site_day*site_days"
        trace.charges[record["party_id"], "residual"].append(line.formula("residual_gbp", to_penny(amount)))


def _residual(trace: Trace) -> None:
    national, revenue = trace.national, {row["component"]: row["gbp"] for row in trace.records("revenue")}
    for component, name in COMPONENTS.items():
        trace.figures.setdefault(name, revenue.get(component))
    # The stored residual takes up the other parts' rounding. Tariffs are set on the unrounded one.
    trace.figures["demand_residual_gbp"] = revenue.get("demand_residual")
    national.value("The residual", "", "section")
    national.inputs("total_revenue_gbp")
    for name in COMPONENTS.values():
        if name in national.cells:
            continue
        if by_zone := trace.cells(DEMAND_ZONES, name):
            national.formula(name, "SUM(zones)", zones=by_zone, within=0.00501)
        elif (
            name == "adjustment_revenue_gbp"
            and "adjustment" in trace.run.results
            and "generation_base_mw" in trace.figures
        ):
            national.inputs("generation_base_mw")
            national.formula(name, "adjustment_gbp_per_kw*generation_base_mw*1000", within=0.00501)
        else:
            national.inputs(name)
    national.formula("demand_residual_gbp", f"total_revenue_gbp-({'+'.join(COMPONENTS.values())})", within=0.05)
    trace.figures["days_in_year"] = ChargingYear.parse(trace.run.charging_year).days
    national.inputs("days_in_year")


def _bands(trace: Trace) -> dict[str, Row]:
    bands = {row["band"]: trace.row(BANDS, row, trace.national) for row in trace.records("residual_tariffs")}
    worked_out = "residual_tariffs" not in trace.published
    for name, band in bands.items():
        if worked_out:
            band.inputs("band_gwh", *([] if name == UNMETERED else ["site_count"]))
        else:
            band.inputs("p_per_kwh" if name == UNMETERED else "gbp_per_site_day")
    all_gwh = trace.cells(BANDS, "band_gwh")
    for name, band in bands.items():
        if worked_out and name == UNMETERED:
            band.formula("p_per_kwh", to_tariff("100*demand_residual_gbp/(SUM(all_gwh)*1000000)"), all_gwh=all_gwh)
        elif worked_out:
            band.formula("consumption_share", "band_gwh/SUM(all_gwh)", all_gwh=all_gwh)
            band.formula("gbp_per_site_day", to_tariff("consumption_share*demand_residual_gbp/site_count/days_in_year"))
        band.text("status", *([] if worked_out else ["basis"]))
    return bands
