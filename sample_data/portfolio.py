"""Twelve synthetic demand sites, with their meter files and invoices, from April 2025 to November 2026."""

from datetime import date
from pathlib import Path

import polars as pl

from tnuos.schemas import calendar

FIRST, LAST = date(2025, 4, 1), date(2026, 11, 30)
GROWTH = 1.1  # Of 2026/27 over 2025/26.
_SITES = """party_id,voltage,capacity_kva,demand_zone,line_loss_factor,connected_from,final_demand
BAKERY,lv,200,,1.09,,
BATTERY,ehv,20000,13,1.01,,false
COLD_STORE,hv,900,,1.04,,
DATA_HALL,ehv,10000,12,1.02,,
DEPOT,lv,140,,1.08,,
DISTILLERY,hv,1500,1,1.05,,
FOUNDRY,hv,2500,,1.04,,
KIOSK,lv,,,1.1,,
NEW_STORE,lv,300,,1.09,2026-06-15,
OFFICE,hv,600,12,1.05,,
SMELTER,transmission,,10,,,
SOLAR_FARM_SHOP,lv,70,,1.08,,
"""
# Each meter's site, its kW on a summer's day, and its first and last days. DEPOT's meter is changed.
_METERS = {
    "1400000000011": ("BAKERY", 80, FIRST, LAST),
    "BESS-1": ("BATTERY", 500, FIRST, LAST),
    "2200000000021": ("COLD_STORE", 300, FIRST, LAST),
    "2200000000022": ("COLD_STORE", 200, FIRST, LAST),
    "2500000000031": ("DATA_HALL", 6000, FIRST, LAST),
    "1900000000041": ("DEPOT", 50, FIRST, date(2025, 9, 30)),
    "1900000000042": ("DEPOT", 50, date(2025, 10, 1), LAST),
    "1700000000051": ("DISTILLERY", 800, FIRST, LAST),
    "1800000000061": ("FOUNDRY", 1200, FIRST, LAST),
    "1000000000071": ("KIOSK", 2, FIRST, LAST),
    "2000000000081": ("NEW_STORE", 120, date(2026, 6, 15), LAST),
    "1200000000091": ("OFFICE", 200, FIRST, LAST),
    "SMELTER-MAIN": ("SMELTER", 20000, FIRST, LAST),
    "2200000000101": ("SOLAR_FARM_SHOP", 20, FIRST, LAST),
}
_EXPORTING = "2200000000101"
# For 2025/26: NESO's Final £ a day for the site's band, and its Triad kW × line loss factor × NESO's Final £/kW.
_INVOICED = {"OFFICE": (62.799637, 240 * 1.05 * 7.405345), "COLD_STORE": (62.799637, 600 * 1.04 * 10.123037)}
_WRONG_BAND = {("COLD_STORE", 9): 121.795409}  # September is invoiced in HV3.


def _readings(meter: str, kw: float, first: date, last: date) -> pl.DataFrame:
    """A fifth more from November to February, and half as much outside 7am to 8pm."""
    day, period = pl.col("settlement_date"), pl.col("settlement_period")
    winter = pl.when(day.dt.month().is_between(3, 10)).then(1.0).otherwise(1.2)
    open_hours = pl.when(period.is_between(15, 40)).then(1.0).otherwise(0.5)
    growth = pl.when(day >= date(2026, 4, 1)).then(GROWTH).otherwise(1.0)
    columns = {
        "MPAN": pl.lit(meter),
        "Start time (UTC)": calendar.period_start(day, period).dt.strftime("%Y-%m-%d %H:%M"),
        "Import (kWh)": (kw / 2 * winter * open_hours * growth).round(3),
    }
    if meter == _EXPORTING:
        columns["Export (kWh)"] = pl.when(period.is_between(21, 30)).then(5.0).otherwise(0.0)
    return calendar.periods(first, last).select(**columns)


def write_portfolio(folder: Path) -> None:
    (folder / "readings").mkdir(parents=True)
    (folder / "sites.csv").write_text(_SITES)
    meters = pl.DataFrame({"meter_id": list(_METERS), "party_id": [one[0] for one in _METERS.values()]})
    meters.with_columns(connection_type=pl.when(party_id="KIOSK").then(pl.lit("L"))).write_csv(folder / "meters.csv")
    for meter, (_, kw, first, last) in _METERS.items():
        _readings(meter, kw, first, last).write_csv(folder / "readings" / f"{meter}.csv")
    invoices = [
        (site, "demand", month, round(_WRONG_BAND.get((site, month.month), a_day) * days + locational / 12, 2))
        for site, (a_day, locational) in _INVOICED.items()
        for month in calendar.ChargingYear.of(FIRST).months
        for days in [calendar.month_end(month).day]
    ]
    billed = pl.DataFrame(invoices, schema=["payer_id", "charge", "month", "billed_gbp"], orient="row")
    billed.write_csv(folder / "billed.csv")
