"""Great Britain's fleet as `stations`, `units` and `tec`, with an account of every match and miss."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from tnuos.loading.gb import published
from tnuos.loading.gb.bm_units import match_units
from tnuos.loading.gb.geography import Geography
from tnuos.loading.gb.grid import Grid
from tnuos.loading.gb.nodes import Found, NodeFinder, first_found
from tnuos.loading.gb.projects import LONG_AGO, Level, Project, Row, Stage, give_ids, owners, projects
from tnuos.loading.gb.sources import MATCHES, UNMATCHED, OpenData
from tnuos.loading.gb.unlisted_units import unlisted_units
from tnuos.schemas import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.names import station_key
from tnuos.schemas.stated_origin import COMPILED_REGISTERS
from tnuos.schemas.vocabulary import CORRECTED, INTERCONNECTOR


@dataclass(frozen=True)
class Register:
    tables: dict[str, pl.DataFrame]
    matches: pl.DataFrame


def compile_register(data: OpenData, geography: Geography, grids: Sequence[Grid]) -> Register:
    """The stations that have TEC by the end of the last grid's year.

    Each one's node is in the grid of its first year, and in every later one up to that of the data's year.
    """
    last_day = grids[-1].year.last_day
    every = projects(data.stages)
    give_ids(every)
    matches = list(published.apply_table_c(every, data))
    every += _interconnectors(data)
    every += _added(every, data)
    for project in every:
        if not re.search(
            "(?i)consents approved|construction|built",
            data.corrected("status").get(project.station_id.upper(), [""])[0],
        ):
            project.drop_unconsented(published.latest_year(data))
    _correct(every, data, data.year)
    every = sorted((one for one in every if one.first_day <= last_day), key=lambda one: one.station_id)
    matches += published.apply_offshore_tariffs(every, data)
    published.name_earlier_circuits(every, data)
    companies = owners(every)
    matched_units = list(match_units(every, data))
    lasting = [[later for later in grids if grid.year <= later.year <= max(grid.year, data.year)] for grid in grids]
    finders = [
        NodeFinder(set.intersection(*(set(grid.nodes["node"]) for grid in some)), data, geography) for some in lasting
    ]
    rows: dict[str, list[Row]] = {name: [] for name in COMPILED_REGISTERS}
    for project in every:
        place = next(place for place, grid in enumerate(grids) if project.first_day <= grid.year.last_day)
        node, basis = _node(project, finders[place])
        units = [row for _, row in matched_units if row and row["station_id"] == project.station_id]
        units += unlisted_units(project, units)
        station = _station(project, (node, basis), grids[place], geography, data)
        if station["generation_zone"] and units:
            rows["stations"].append(station | {"owner": companies.get(project.station_id)})
            rows["units"] += units
            rows["tec"] += _tec(project)
        mw = project.mw_in(data.year) or max(level.mw for level in project.levels)
        matches.append(
            {"kind": "project", "name": project.station_id, "connection": project.connection, "mw": mw}
            | ({"node": node, "basis": basis} if units else {"basis": f"{UNMATCHED}: no known plant type"})
        )
    _share_circuits(rows["stations"])
    kept = {None, *(row["station_id"] for row in rows["stations"])}
    left_out = {"basis": f"{UNMATCHED}: its station is left out"}
    matches += [match if match.get("station_id") in kept else match | left_out for match, _ in matched_units]
    matches += [{"kind": "coordinate", "name": site, "basis": "ruled out"} for site in geography.ruled_out]
    tables = {
        name: INPUTS[name].validated(pl.DataFrame(rows[name], schema=INPUTS[name].dtypes))
        for name in COMPILED_REGISTERS
    }
    return Register(tables, pl.DataFrame(matches, schema=MATCHES))


def _interconnectors(data: OpenData) -> Iterator[Project]:
    """The built-in ones with their dates. The workbook's table 16 gives its year's MW, and any that are new."""
    listed, workbook = data.sheet("interconnectors"), data.workbook
    unseen = {} if listed is None else {_link_key(row["name"]): row for row in listed.to_dicts()}
    for row in built_in.published("gb_interconnectors").to_dicts():
        level = Level(max(date.fromisoformat(row["effective_from"]), LONG_AGO), float(row["mw"]), row["source"])
        project = _plain_project(row["name"], level, INTERCONNECTOR, node=row["node"])
        if workbook and listed is not None and (mw := unseen.pop(_link_key(row["name"]), {"mw": 0})["mw"]) != level.mw:
            year = workbook.year
            project.hold(Level(year.first_day, mw, f"{workbook.title}, table 16"), year.last_day)
        yield project
    for row in unseen.values() if workbook else ():
        assert workbook
        level = Level(workbook.year.first_day, row["mw"], f"{workbook.title}, table 16")
        yield _plain_project(row["name"], level, INTERCONNECTOR, connection=row["connection"])


def _link_key(name: str) -> str:
    return station_key(name.partition("(")[0]).removesuffix("interconnector")


def _plain_project(name: str, level: Level, technology: str | None, connection: str = "", node: str = "") -> Project:
    stages = [Stage(None, level.mw, [technology] if technology else [])]
    return Project(name, level.source, [level], stages, connection, station_id=name, node=node or None)


def _added(every: list[Project], data: OpenData) -> Iterator[Project]:
    """The projects that the user's corrections add, with a new name and `mw`. Any other unknown name is an error."""
    known = {name.upper() for project in every for name in (project.station_id, project.connection)}
    known |= {name.upper() for rows in data.demand.values() for name in rows["name"]} | set(data.sites["site"])
    for row in data.corrections.filter(basis=CORRECTED).sort(pl.col("bmu_id").is_not_null()).to_dicts():
        if row["name"].upper() in known:
            continue
        if row["mw"] is None or row["bmu_id"]:
            hint = did_you_mean(row["name"], (project.station_id for project in every))
            raise InputError(f"corrections: no project or site is called {row['name']}.{hint} To add one, give its mw.")
        known.add(row["name"].upper())
        level = Level(row["effective_from"] or data.year.first_day, row["mw"], "the user's corrections")
        yield _plain_project(row["name"], level, row["technology"])


def _correct(every: list[Project], data: OpenData, year: ChargingYear) -> None:
    technologies, capacities, starts, ends = map(data.corrected, ("technology", "mw", "effective_from", "effective_to"))
    for project in every:
        name = project.station_id.upper()
        if name in technologies:
            technology, basis = technologies[name]
            project.stages = [stage._replace(technologies=[technology]) for stage in project.stages]
            project.notes.append(f"technology: {basis}")
        if name in capacities or name in starts:
            mw, basis = capacities.get(name) or (project.mw_in(year) or project.levels[-1].mw, starts[name][1])
            day = starts[name][0] if name in starts else year.first_day
            earlier = [level for level in project.levels if level.day < day and name in capacities]
            project.levels = [*earlier, Level(day, mw, basis)]
        if name in ends:
            project.hold(Level(ends[name][0] + date.resolution, 0.0, ends[name][1]), date.max - date.resolution)


def _node(project: Project, finder: NodeFinder) -> Found:
    names = project.station_id, project.connection
    return first_found(
        finder.told(*names, basis=CORRECTED),
        finder.by_code(project.node or "", "its published node"),
        finder.told(*names),
        finder.by_name(project.connection, "connection site's name"),
        finder.by_name(project.name, "project's name", project.connection),
    )


def _station(project: Project, found: Found, grid: Grid, geography: Geography, data: OpenData) -> Row:
    node, basis = found
    at = next(iter(grid.nodes.filter(pl.col("node") == (node or "")).to_dicts()), {})
    zone, by = data.corrected("zone").get(project.station_id.upper()) or (at.get("generation_zone"), "")
    row = {"station_id": project.station_id, "name": project.name, "embedded": project.embedded, "node": node}
    assumed = []
    if at and not by and (other := geography.rival_zone(at["site"], at["zoned_by"])):
        assumed.append(f"it is in zone {zone}, though its site could be in zone {other}")
    if at and not (project.embedded or project.columns or {"offshore_wind", INTERCONNECTOR} & {*project.technologies}):
        row["substation_kv"] = max(int(at["kv"]), 132)
        assumed.append("its substation has no redundancy, and no other station's TEC")
        row["local_circuit_gbp_per_kw"] = 0.0 if at["mits"] else None
    site = at.get("zoned_by", "")
    where = f"node: {basis}; zone: " + (
        by or f"that of {site}, {data.corrected('zone').get(site, (0, 'by the map'))[1]}"
    )
    return row | {
        "generation_zone": zone,
        "demand_zone": at.get("demand_zone"),
        **project.columns,
        "assumed": "; ".join(assumed) or None,
        "source": "; ".join([project.source, where, *project.notes]),
    }


def _share_circuits(stations: list[Row]) -> None:
    """A station that table C does not list yet takes the circuit tariff of a listed one at its node."""
    listed = {row["node"]: row for row in stations if row.get("published_project") and row.get("local_circuit")}
    for row in stations:
        unlisted = "published_project" not in row and row.get("local_circuit_gbp_per_kw", 0) is None
        if unlisted and (neighbour := listed.get(row["node"])):
            row["local_circuit"] = neighbour["local_circuit"]
            row["assumed"] += f"; its local circuit tariff is that of {neighbour['station_id']}"


def _tec(project: Project) -> Iterator[Row]:
    held = Level(LONG_AGO, 0.0, "")
    for level in project.levels:
        if (level.mw, level.assumed) != (held.mw, held.assumed):
            held = level
            yield {
                "station_id": project.station_id,
                "effective_from": level.day,
                "tec_mw": level.mw,
                "assumed": level.assumed,
                "source": level.source,
            }
