"""Formulas from the limit to the adjustment tariff, the wider tariffs and each station's charges."""

from collections import defaultdict

from tnuos.reports.workbook.cells import Cell, Layout, Record, Row
from tnuos.reports.workbook.formulas import to_penny, to_tariff
from tnuos.reports.workbook.trace import Trace
from tnuos.reports.workbook.units import WIDER_TARIFFS, charge_by_unit
from tnuos.schemas.vocabulary import ADJUSTMENT_PARAMETERS

GENERATION_ZONES = Layout(
    "Generation zones",
    "The elements of each zone's wider tariff, and the tariffs that they give at NESO's example ALFs.",
    ("generation_zone", "zone_name"),
    names="generation_zone_{0}_",
)
STATIONS = Layout(
    "Stations",
    "A negative tariff is paid on the winter peak, or on TEC while that is not known. "
    "A station with no ALF here is charged by unit. If you change its ALF, it shows #N/A until you change Units too.",
    ("station_id",),
)
SHORT_TERM = Layout("Short-term capacity", "STTEC and LDTEC.", ("station_id", "product", "first_day"))
_LOCAL_PARTS = ("local_circuit_gbp_per_kw", "local_substation_gbp_per_kw", "offshore_gbp_per_kw")
_CHARGEABLE = "IF(AND(tariff<0,ISNUMBER(winter_peak_mw)),winter_peak_mw,tec_mw)"


def trace_generation(trace: Trace) -> None:
    _adjustment(trace)
    zones = _zones(trace)
    _short_term(trace, _stations(trace, zones))


def _adjustment(trace: Trace) -> None:
    national = trace.national
    if "adjustment" not in trace.run.results:
        return
    national.value("The adjustment tariff", "", "section")
    if "cap_gbp" not in trace.figures or "adjustment" in trace.published:
        national.inputs("adjustment_gbp_per_kw")
        return
    national.inputs(*ADJUSTMENT_PARAMETERS)
    national.formula("cap_gbp", "limit_eur_per_mwh*(1-error_margin)*generation_output_mwh/eur_per_gbp")
    limited = "(wider_revenue_gbp+pre_existing_revenue_gbp)"
    national.formula("adjustment_revenue_gbp", f"MIN(MAX({limited},0),cap_gbp)-{limited}", within=1e-4)
    national.formula("adjustment_gbp_per_kw", "ROUND(adjustment_revenue_gbp/(generation_base_mw*1000),6)")


def _zones(trace: Trace) -> dict[int, Row]:
    zones, examples = {}, defaultdict(list)
    for example in trace.records("example_tariffs"):
        examples[example["generation_zone"]].append(example)
    for record in trace.records("wider_tariffs"):
        zones[record["generation_zone"]] = zone = trace.row(GENERATION_ZONES, record, trace.national)
        zone.inputs("peak_gbp_per_kw", "shared_gbp_per_kw", "not_shared_gbp_per_kw")
        for example in examples[record["generation_zone"]]:
            kind, alf = example["tariff_class"], example["alf"]
            zone.formula(f"{kind}_at_{alf:.0%}_gbp_per_kw", WIDER_TARIFFS[kind], alf=alf)
        zone.text("status")
    return zones


def _stations(trace: Trace, zones: dict[int, Row]) -> dict[str, Row]:
    stations, units = {}, defaultdict[str, list[Record]](list)
    for unit in trace.records("unit_charges"):
        units[unit["station_id"]].append(unit)
    for record in trace.records("generation_charges"):
        name = record["station_id"]
        if record["wider_gbp_per_kw"] is None and record["total_gbp"] == 0 and name not in units:
            continue  # It is exempt.
        stations[name] = station = trace.row(STATIONS, record, zones.get(record["generation_zone"]), trace.national)
        station.text("generation_zone", "tariff_class")
        station.inputs("tec_mw", "winter_peak_mw")
        trace.charges[name, "wider"] = [_wider_charge(trace, station, units[name])]
        trace.charges[name, "local"] = [_local_charge(station)]
        station.text("status")
    return stations


def _wider_charge(trace: Trace, station: Row, units: list[Record]) -> Cell:
    if station.stored["wider_gbp"] is None:
        return station.value("wider_gbp", None)
    if units:
        return _sum_of_units(trace, station, charge_by_unit(trace, station, units))
    station.inputs("alf")
    tariff = station.formula("wider_gbp_per_kw", WIDER_TARIFFS.get(station.stored["tariff_class"], "NA()"))
    station.formula("chargeable_mw", _CHARGEABLE, tariff=tariff)
    return station.formula("wider_gbp", to_penny("wider_gbp_per_kw*chargeable_mw*1000"))


def _sum_of_units(trace: Trace, station: Row, units: list[Row]) -> Cell:
    """If the station's ALF is changed and its units' are not, the scenarios no longer describe the same station."""
    charges, alfs = ([unit.cells[column] for unit in units] for column in ("wider_gbp", "alf"))
    whole = trace.sheets[STATIONS].scenarios[0].get(station.key)
    if not whole or "alf" not in whole.cells:
        return station.formula("wider_gbp", "ROUND(SUM(charges),2)", charges=charges)
    return station.formula(
        "wider_gbp",
        "IF(AND(ABS(alf-was)>0.000000001,ABS(SUM(alfs)-were)<0.000000001),NA(),ROUND(SUM(charges),2))",
        charges=charges,
        alf=whole.cells["alf"],
        was=whole.cells["alf"].value,
        alfs=alfs,
        were=sum(cell.value for cell in alfs),
    )


def _local_charge(station: Row) -> Cell:
    if station.stored["local_gbp"] is None:
        return station.value("local_gbp", None)
    station.inputs(*_LOCAL_PARTS)
    tariff = station.formula("local_gbp_per_kw", to_tariff(f"SUM({','.join(_LOCAL_PARTS)})"))
    station.formula("local_chargeable_mw", _CHARGEABLE, tariff=tariff)
    return station.formula("local_gbp", to_penny("local_gbp_per_kw*local_chargeable_mw*1000"))


def _short_term(trace: Trace, stations: dict[str, Row]) -> None:
    for record in trace.records("short_term_charges"):
        station = stations.get(record["station_id"])
        stretch = trace.row(SHORT_TERM, record, *(station.uses if station else ()))
        stretch.inputs("tec_mw", "days", "unpriced_days")
        elements = "peak_gbp_per_kw+shared_gbp_per_kw+not_shared_gbp_per_kw+adjustment_gbp_per_kw"
        stretch.formula("effective_gbp_per_kw", f"ROUND(MAX({elements},0),6)")
        charge = stretch.formula("gbp", to_penny("effective_gbp_per_kw*0.9*(days-unpriced_days)/120*tec_mw*1000"))
        trace.charges[record["station_id"], "short_term"].append(charge)
