"""Which station each BM Unit belongs to, and its technology."""

import re
from collections.abc import Iterator
from datetime import date

import polars as pl

from tnuos.loading.gb.projects import Project, Row
from tnuos.loading.gb.sources import UNMATCHED, Match, OpenData
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.names import station_key
from tnuos.schemas.vocabulary import CORRECTED, FUEL_TECHNOLOGIES, STATION_DEMAND

_OWN_METER = ("T", "E", "M")  # Any other type is a supplier's, an aggregator's or an interconnector user's.
_WIND = ("offshore_wind", "onshore_wind")


def match_units(every: list[Project], data: OpenData) -> Iterator[tuple[Match, Row | None]]:
    """For each unit, how it was matched, and its row of `units` if it was."""
    if data.bm_units is None:
        return
    group = pl.coalesce("national_grid_id", "bmu_id").str.replace(r"-[^-]*$", "")
    known = data.bm_units.with_columns(group=group, mw=pl.coalesce("registered_mw", "installed_mw")).to_dicts()
    told = _told(known, every, data)
    units = [
        unit
        for unit in known
        if unit["bmu_id"] in told or (unit["unit_type"] in _OWN_METER and unit["current"] and unit["generating_now"])
    ]
    by_name: dict[str, list[Project]] = {}
    for one in every:
        for key in {station_key(name) for name in (one.name, *one.former_names)}:
            by_name.setdefault(key, []).append(one)
    found = {unit["bmu_id"]: _by_name(unit, by_name) for unit in units}
    matches = []
    for unit, label in ((one, label) for one in units for label in told.get(one["bmu_id"], [{}])):
        project, basis = (label["station"], label["basis"]) if label else found[unit["bmu_id"]]
        if not (project or label):
            siblings = [
                owner for other in units if other["group"] == unit["group"] and (owner := found[other["bmu_id"]][0])
            ]
            if len({one.station_id for one in siblings}) == 1:
                project, basis = siblings[0], "the other units of its National Grid id"
        match: Match = {"kind": "BM Unit", "name": unit["bmu_id"], "connection": unit["name"], "mw": unit["mw"]}
        row = _row(unit, project, label, basis) if project else None
        matches.append((unit, match, basis, row))
    owners: dict[str, set[str]] = {}
    for unit, match, basis, row in matches:
        if row:
            owners.setdefault(unit["group"][:4], set()).add(row["station_id"])
            yield match | {"basis": basis, "station_id": row["station_id"]}, row
        elif not _is_demand(unit):
            yield match | {"basis": UNMATCHED}, None
    generating = {row["bmu_id"] for *_, row in matches if row}
    for unit in known:
        if _is_demand(unit) and unit["bmu_id"] not in generating:
            yield _station_demand(unit, owners.get(unit["group"][:4], set()))


def _is_demand(unit: Row) -> bool:
    """Whether a BM Unit is a station's own demand, as DRAXD-1 is beside the generating unit DRAXX-1."""
    return bool(unit["unit_type"] in _OWN_METER and unit["current"] and re.fullmatch(r"\w{4}D", unit["group"])) and (
        unit["unit_type"] == "T" or not unit["generating_now"]
    )


def _station_demand(unit: Row, stations: set[str]) -> tuple[Match, Row | None]:
    match: Match = {"kind": "demand BM Unit", "name": unit["bmu_id"], "connection": unit["name"]}
    if len(stations) != 1:
        return match | {"basis": UNMATCHED}, None
    basis, (station,) = "the start of its National Grid id", stations
    row = {"bmu_id": unit["bmu_id"], "station_id": station, "technology": STATION_DEMAND, "installed_capacity_mw": 0.0}
    return match | {"basis": basis, "station_id": station}, row | {
        "source": f"{unit['listed_in']}; its station: {basis}"
    }


def _told(units: list[Row], every: list[Project], data: OpenData) -> dict[str, list[Row]]:
    """The corrections that apply to each BM Unit.

    A correction names an Elexon id, a National Grid id, or the part of a National Grid id before its hyphen. It
    replaces any earlier correction of the unit, unless it starts after that one ends.
    """
    stations, told = {project.station_id.upper(): project for project in every}, dict[str, list[Row]]()
    for row in data.corrections.drop_nulls("bmu_id").to_dicts():
        wanted = row["bmu_id"].upper()
        named = [unit for unit in units if wanted in (unit["bmu_id"], unit["national_grid_id"])] or [
            unit for unit in units if unit["group"] == wanted and unit["current"] and unit["generating_now"]
        ]
        if not named and row["basis"] == CORRECTED:
            hint = did_you_mean(wanted, (unit["bmu_id"] for unit in units))
            raise InputError(f"corrections, {row['name']}: no list has a BM Unit {row['bmu_id']}.{hint}")
        for name in (unit["bmu_id"] for unit in named):
            starts = row["effective_from"] or date.min
            before = [earlier for earlier in told.get(name, []) if (earlier["effective_to"] or date.max) < starts]
            told[name] = [*before, row | {"station": stations.get(row["name"].upper())}]
    return told


def _by_name(unit: Row, by_name: dict[str, list[Project]]) -> tuple[Project | None, str]:
    """A name counts only if it fits one project of the unit's kind, or one such project that is connected."""
    without_number = re.sub(r"(?i)[\s-]*(unit|bmu|module|gt|g)?[\s-]*\d+$", "", unit["name"] or "")
    for name, basis in (
        (unit["name"], "its name"),
        (unit["station_name"], "the Power Station Dictionary (CC BY 4.0)"),
        (without_number, "its name"),
    ):
        fitting = [one for one in by_name.get(station_key(name or ""), []) if name and _fits(unit, one)]
        fitting = [one for one in fitting if one.connected] or fitting
        if len(fitting) == 1:
            return fitting[0], basis
    return None, UNMATCHED


def _fits(unit: Row, project: Project) -> bool:
    if unit["unit_type"] == "E" and not project.embedded:
        return False
    if unit["fuel"] == "WIND":
        return any(one in project.technologies for one in _WIND)
    technology = FUEL_TECHNOLOGIES.get(unit["fuel"] or "")
    return technology in (None, *project.technologies) or (technology == "gas_oil" and project.connected)


def _row(unit: Row, project: Project, label: Row, basis: str) -> Row | None:
    listed = project.technologies
    by_fuel = FUEL_TECHNOLOGIES.get(unit["fuel"] or "")
    if unit["fuel"] == "WIND":
        by_fuel = next((one for one in listed if one in _WIND), "onshore_wind")
    elif not by_fuel and re.search("(?i)bess|battery|storage", f"{unit['name']} {unit['fuel']}"):
        by_fuel = "battery"
    technology = label.get("technology") or by_fuel or next(iter(listed), None)
    mw = label.get("mw") or unit["mw"]
    if not (technology and mw):
        return None
    guessed = not (label.get("technology") or by_fuel) and len(listed) > 1
    return {
        "bmu_id": unit["bmu_id"],
        "station_id": project.station_id,
        "technology": technology,
        "installed_capacity_mw": mw,
        "effective_from": label.get("effective_from"),
        "effective_to": label.get("effective_to"),
        "assumed": f"it is {technology}, of the register's {' and '.join(listed)}" if guessed else None,
        "source": f"{unit['listed_in']}; its station: {basis}",
    }
