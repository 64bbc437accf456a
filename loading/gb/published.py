"""What NESO's tariff workbook says of each project: its TEC, its node, and its local and offshore tariffs."""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl

from tnuos.loading.gb.projects import Level, Project, Row, Stage
from tnuos.loading.gb.sources import UNMATCHED, Match, OpenData, Workbook
from tnuos.schemas.built_in import built_in, latest_final_year
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.names import site_key, station_key, station_words
from tnuos.schemas.vocabulary import TOLERANCE
from tnuos.transforms.generation.local import LARGE_SUBSTATION_MW

SAME_MW = 0.2


def latest_year(data: OpenData) -> ChargingYear:
    """The year of NESO's latest own view of the fleet: the workbook's, or else the latest with built-in tariffs."""
    return data.workbook.year if data.workbook else latest_final_year()


def apply_table_c(every: list[Project], data: OpenData) -> Iterator[Match]:
    """Correct the projects from NESO's table C, and yield how each was matched.

    Table C lists every onshore project that pays in its year. So its TEC replaces the register's for that year, and an
    unconnected project that it lacks has slipped. A project that only table C has is added to `every`.
    """
    assets, workbook = data.sheet("published_local_assets"), data.workbook
    if assets is None or workbook is None:
        return
    listed = {str(name): rows for (name,), rows in assets.group_by("project", maintain_order=True)}
    found = _matched({name: rows["tec_mw"][0] for name, rows in listed.items()}, every, data, workbook)
    year, source = workbook.year, f"{workbook.title}, table C"
    at_node = dict(assets.filter("substation").group_by("asset").agg(pl.sum("tec_mw").round(3)).rows())
    for name, rows in listed.items():
        mw = rows["tec_mw"][0]
        project, basis = found.get(name) or (
            Project(name, source, [], [Stage(year.first_day, mw, [])]),
            "table C alone",
        )
        if name not in found:
            project.station_id = name
            project.levels = [Level(year.first_day, mw, source)]
            every.append(project)
        elif abs(project.mw_in(year) - mw) > 1e-6:
            starts = project.first_day if year.first_day < project.first_day <= year.last_day else year.first_day
            project.hold(Level(starts, mw, source), year.last_day)
        project.columns |= {"published_project": name, **_circuit(rows, project, workbook)}
        for row in rows.filter("substation").to_dicts():
            project.node = row["asset"]
            project.columns |= _substation(row["gbp_per_kw"], at_node[row["asset"]], workbook)
        project.notes.append(f"local tariffs: {source}, by {basis}")
        yield {"kind": "table C project", "name": name, "mw": mw, "basis": basis, "station_id": project.station_id}
    for project in every:
        onshore = not project.embedded and "offshore_wind" not in project.technologies
        if onshore and not project.columns and not project.connected and (mw := project.mw_in(year)):
            project.levels = [level for level in project.levels if level.day >= year.first_day] or [
                project.level_on(year.first_day)._replace(day=year.first_day)
            ]
            project.hold(Level(year.first_day, 0.0, source), year.last_day)
            yield {"kind": "slipped project", "name": project.station_id, "mw": mw, "basis": "not in table C"}


def _matched(
    listed: dict[str, float], every: list[Project], data: OpenData, workbook: Workbook
) -> dict[str, tuple[Project, str]]:
    """The project for each name in table C, and the basis of the match. The surest tests are tried first.

    No project is matched twice.
    """
    keys = {one.station_id: {station_key(name) for name in (one.name, *one.former_names)} for one in every}
    told, mw = data.corrected("project"), {one.station_id: one.mw_in(workbook.year) for one in every}

    def as_told(name: str, one: Project) -> bool:
        return str(told.get(one.station_id.upper(), [""])[0]).upper() == name.upper()

    def same_name(name: str, one: Project) -> bool:
        return station_key(name) in keys[one.station_id]

    def same_mw(name: str, one: Project) -> bool:
        return abs(mw[one.station_id] - listed[name]) < SAME_MW

    def same_start(name: str, one: Project) -> bool:
        return station_words(name)[:1] == station_words(one.name)[:1]

    tests: dict[str, Callable[[str, Project], bool]] = {
        "": as_told,
        "name and MW": lambda name, one: same_mw(name, one) and name.lower() == one.name.lower(),
        "like name and MW": lambda name, one: same_mw(name, one) and same_name(name, one),
        "first word and MW": lambda name, one: same_mw(name, one) and same_start(name, one),
        "name": same_name,
    }
    free = sorted(every, key=lambda one: (one.embedded, not mw[one.station_id], one.first_day))
    found: dict[str, tuple[Project, str]] = {}
    for basis, test in tests.items():
        for name in (name for name in listed if name not in found):
            if project := next((one for one in free if test(name, one)), None):
                found[name] = project, basis or told[project.station_id.upper()][1]
                free = [one for one in free if one is not project]
    return found


def _circuit(assets: pl.DataFrame, project: Project, workbook: Workbook) -> Row:
    """Table 5's name for the project's circuit tariff. Of several with that tariff, the one that is named like it."""
    circuits, named = assets.filter(~pl.col("substation")), workbook.tables.get("local_circuit_tariffs")
    if circuits.is_empty():
        return {"local_circuit_gbp_per_kw": 0.0}
    if named is None:
        return {}
    equal = named.filter((pl.col("gbp_per_kw") - circuits["gbp_per_kw"].sum()).abs() < 5 * TOLERANCE)["substation"]
    own = site_key(project.name), site_key(project.connection)
    alike = [name for name in equal if any(key.startswith(site_key(name)[:5]) for key in own)]
    return {"local_circuit": (alike or equal)[0]} if len(equal) else {}


def _substation(gbp_per_kw: float, mw: float, workbook: Workbook) -> Row:
    """Each of table 4's tariffs belongs to one voltage, size and redundancy."""
    kinds = workbook.tables.get("local_substation_tariffs")
    for kind in [] if kinds is None else kinds.filter((pl.col("gbp_per_kw") - gbp_per_kw).abs() < TOLERANCE).to_dicts():
        size = max(mw, LARGE_SUBSTATION_MW) if kind["large"] else None
        return {"substation_kv": kind["voltage_kv"], "substation_redundancy": kind["redundancy"], "substation_mw": size}
    return {}


def name_earlier_circuits(every: list[Project], data: OpenData) -> None:
    """A station that is on the MITS now may have had a circuit tariff in an earlier edition. Table C still gives 0."""
    now = data.sheet("local_circuit_tariffs")
    if now is None:
        return
    earlier = built_in(INPUTS["local_circuit_tariffs"]).filter(pl.col("charging_year") < str(latest_year(data)))
    gone = {
        site_key(name): name for name in earlier["substation"] if site_key(name) not in map(site_key, now["substation"])
    }
    for project in every:
        listed_on_mits = "published_project" in project.columns and project.columns.get("local_circuit_gbp_per_kw") == 0
        if listed_on_mits and (name := gone.get(site_key(project.name)) or gone.get(site_key(project.connection))):
            project.columns |= {"local_circuit": name, "local_circuit_gbp_per_kw": None}


def apply_offshore_tariffs(every: list[Project], data: OpenData) -> Iterator[Match]:
    tariffs, told = data.sheet("offshore_tariffs"), data.corrected("offshore_tariff")
    names = [] if tariffs is None else tariffs["generator"].to_list()
    by_key, used = {station_key(name): name for name in names}, set()
    for project in every:
        name, basis = told.get(project.station_id.upper()) or (by_key.get(station_key(project.name)), "name")
        at_sea = "offshore_wind" in project.technologies and not project.embedded and not project.node
        row = {"kind": "offshore tariff", "name": project.station_id, "station_id": project.station_id}
        if name and at_sea and project.first_day < date.max:
            onshore = {} if project.columns else {"local_circuit_gbp_per_kw": 0.0}  # Table C would list any.
            project.columns |= {"offshore_tariff": name, **onshore}
            project.notes.append(f"offshore tariff: table 7, by {basis}")
            used.add(name)
            yield row | {"connection": name, "mw": project.stages[0].mw, "basis": basis}
        elif at_sea and data.workbook and (mw := project.mw_in(data.workbook.year)):
            yield row | {"mw": mw, "basis": f"{UNMATCHED}: table 7 has none"}
    for name in sorted(set(names) - used):
        yield {"kind": "offshore tariff", "name": name, "basis": f"{UNMATCHED}: no such project"}
