"""Units for the plant that the TEC register shows at a station, and that no known BM Unit stands for."""

from datetime import date

from tnuos.loading.gb.projects import Project, Row
from tnuos.schemas.vocabulary import NO_BM_UNIT, STATION_DEMAND

_NEARLY_ALL = 0.95  # BM Units that come to this share of the register's MW account for it.


def unlisted_units(project: Project, listed: list[Row]) -> list[Row]:
    """A unit for each such technology, named after the station, with a row from each stage that adds to it.

    A stage that lists the technology of a known BM Unit is taken to be that unit's. But if the known units fall short
    of the register's MW, and the stage lists another technology too, the rest is of that one.
    """
    generating = [unit for unit in listed if unit["technology"] != STATION_DEMAND]
    current = [unit for unit in generating if not unit["effective_to"]]
    known = {unit["technology"] for unit in current}
    ends = [unit["effective_to"] + date.resolution for unit in generating if unit["effective_to"]]
    units: dict[str, list[Row]] = {}
    contracted, installed = 0.0, sum(unit["installed_capacity_mw"] for unit in current)
    for place, stage in enumerate(stage for stage in project.stages if stage.technologies):
        starts = _first_day_above(project, contracted, stage.day) if place else max(ends, default=None)
        if place and starts is None:
            continue
        contracted += stage.mw
        technology, *others = stage.technologies
        mw, guess = stage.mw, f"it is all {technology}, though the register lists {' and '.join(others)} too"
        if known.intersection(stage.technologies) or (current and not place):
            lacking = [name for name in stage.technologies if name not in known]
            if not (others and lacking) or installed >= _NEARLY_ALL * contracted:
                continue
            technology, mw = lacking[0], contracted - installed
            guess = f"the {mw:g} MW that its known BM Units leave of its TEC is {technology}"
        installed += mw
        row = {
            "bmu_id": f"{project.station_id} {technology}" if place or current else project.station_id,
            "station_id": project.station_id,
            "technology": technology,
            "installed_capacity_mw": round(mw, 3),
            "effective_from": starts,
            "assumed": guess if others else None,
            "source": f"{project.source}; {NO_BM_UNIT}",
        }
        _add_stage(units.setdefault(technology, []), row)
    return [row for rows in units.values() for row in rows]


def _first_day_above(project: Project, mw: float, due: date | None) -> date | None:
    """A stage slips until the station's TEC has room for it."""
    days = [due or date.min, *(level.day for level in project.levels if level.day > (due or date.min))]
    return next((day for day in days if project.level_on(day).mw > mw + 0.01), None)


def _add_stage(rows: list[Row], stage: Row) -> None:
    """Add a stage to a unit's rows: end its last row, and start another with the stage's MW added."""
    if not rows:
        rows.append(stage)
        return
    last, day = rows[-1], stage["effective_from"]
    grown = {"installed_capacity_mw": round(last["installed_capacity_mw"] + stage["installed_capacity_mw"], 3)}
    if day <= (last["effective_from"] or date.min):
        last |= grown
    else:
        rows.append(last | grown | {"effective_from": day, "assumed": last["assumed"] or stage["assumed"]})
        last["effective_to"] = day - date.resolution
