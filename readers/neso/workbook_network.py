"""The sheets of NESO's tariff workbook that describe the network and the fleet. None of them holds a zonal tariff."""

from typing import Any

from tnuos.readers.neso.sheet import MILLION, Rows, Sheet
from tnuos.readers.synonyms import plain
from tnuos.schemas.tables import ROW


def local_assets(sheet: Sheet) -> Rows:
    """Table C. A row with no figures is one more circuit of the charge above it. A substation is named by its node."""
    asset, kind = sheet.column("^transmissionassetname"), sheet.column("^parc")
    figures = {"annual_gbp": "^annuallocalcharge", "tec_mw": "^tec$", "gbp_per_kw": "^tariff$"}
    columns = {name: sheet.column(heading) for name, heading in figures.items()}
    charges: list[dict[str, Any]] = []
    for row, project in sheet.entries(sheet.column("^projectname")):
        name, marked = sheet.cell(row, asset), plain(sheet.cell(row, kind))
        if not name:
            continue
        if marked not in ("parc", "nonparc"):
            raise sheet.fault(row, kind, "is neither PARC nor NonPARC", "Give one of those.")
        charge = {ROW: row, "project": project, "asset": name, "parc": marked == "parc"}
        own = [one for one in charges if (one["project"], one["parc"]) == (project, charge["parc"])]
        if own and not any(sheet.cell(row, column) for column in columns.values()):
            own[-1]["asset"] += f", {name}"
        else:
            is_node = len(name) == 5 and name[:4].isalpha() and name[4].isdecimal()
            charges.append(charge | {"substation": is_node} | sheet.numbers(row, columns))
    return iter(charges)


def _totals(sheet: Sheet, lines: dict[str, str], scale: float, column: int) -> Rows:
    for name, label in lines.items():
        row = sheet.row(label)
        yield {ROW: row, "name": name, "value": scale * sheet.number(row, column)}


def chargeable_tec(sheet: Sheet) -> Rows:
    return _totals(sheet, {"chargeable_tec_mw": "^chargeabletec"}, 1e3, sheet.edition_column())


def generation_revenue(sheet: Sheet) -> Rows:
    lines = {
        "peak_gbp": "^revenuefromthepeak",
        "shared_gbp": "^revenuefromtheyearroundshared",
        "not_shared_gbp": "^revenuefromtheyearroundnotshared",
        "local_circuit_gbp": "^revenuefromonshorelocalcircuit",
        "local_substation_gbp": "^revenuefromonshorelocalsubstation",
        "offshore_gbp": "^revenuefromoffshorelocal",
        "pre_existing_gbp": "preexistingassets",
    }
    return _totals(sheet, lines, MILLION, sheet.edition_column())


def offshore_revenue(sheet: Sheet) -> Rows:
    """The offshore owners' revenue, and the part of it for assets that are not yet theirs, and so have no tariff."""
    column, rows = sheet.column(f"^{plain(sheet.edition.year)}$"), sheet.rows("^forecasttoassettransfer")
    pending = sum(sheet.number(row, column) for row in rows if sheet.cell(row, column))
    yield {ROW: min(rows, default=1), "name": "offshore_pending_gbp", "value": MILLION * pending}
    yield from _totals(sheet, {"offshore_owners_gbp": "^offshoretransmissionpassthrough"}, MILLION, column)


def model_demand(sheet: Sheet) -> Rows:
    column = sheet.column("locationalmodeldemand")
    for row, zone in sheet.zones():
        yield {"demand_zone": zone, "mw": sheet.number(row, column)}


def mits_sites(sheet: Sheet) -> Rows:
    header = sheet.row("^sitecode$")
    column = list(map(plain, sheet.cells[header - 1])).index("sitecode")
    codes = (sheet.cell(row, column) for row in range(header + 1, len(sheet.cells) + 1))
    return ({"site": code} for code in codes if len(code) == 4)


def one_off_circuits(sheet: Sheet) -> Rows:
    """The cables that a generator paid for, which the model takes as overhead line. Their ends are named in words."""
    header = sheet.row("^node1$")
    first, second = (list(map(plain, sheet.cells[header - 1])).index(name) for name in ("node1", "node2"))
    for row in range(header + 1, len(sheet.cells) + 1):
        if sheet.cell(row, first) and sheet.cell(row, second):
            yield {"end_1": sheet.cell(row, first), "end_2": sheet.cell(row, second)}


def interconnectors(sheet: Sheet) -> Rows:
    node, mw = sheet.column("^(node|site)$"), sheet.column("transportmodelyearround")
    for row, name in sheet.entries(sheet.column("^interconnector$")):
        if sheet.cell(row, node):
            yield {"name": name, "connection": sheet.cell(row, node), "mw": sheet.number(row, mw)}


# Each sheet that only the builders read, by the name that they know it by: its title, and its rows.
SHEETS = {
    "model_demand": ("Demand Profiles", model_demand),
    "mits_sites": ("Main Interconnected Transmission System", mits_sites),
    "one_off_circuits": ("Circuits subject to one-off charges", one_off_circuits),
    "interconnectors": ("Interconnectors", interconnectors),
}
