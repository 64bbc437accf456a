"""The TEC register's projects, each with its TEC over time and what it is built of."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.names import company_key

Row = dict[str, Any]
LONG_AGO = date(2005, 4, 1)  # When one charging method first covered all of Great Britain.
_UNCONSENTED = re.compile("(?i)scoping|awaiting")
# The register lists a stage's plant types without their shares, so the first of these that it names stands for it.
_TECHNOLOGIES = {
    "nuclear": "nuclear",
    "ccgt|chp": "ccgt_chp",
    "biomass|waste|thermal": "biomass",
    "coal": "coal",
    "wind offshore": "offshore_wind",
    "wind onshore": "onshore_wind",
    "pump storage": "pumped_storage",
    r"hydro\b": "hydro",
    "ocgt|oil|gas recip": "gas_oil",
    "tidal": "tidal",
    "wave": "wave",
    "pv array|solar": "solar",
    "energy storage": "battery",
    "reactive": "reactive_compensation",
    "interconnector": "interconnector",
}


class Level(NamedTuple):
    """TEC from a day until the next level's."""

    day: date
    mw: float
    source: str
    assumed: str | None = None


class Stage(NamedTuple):
    day: date | None  # None for what is connected.
    mw: float
    technologies: list[str]  # Each that the register lists, the one that stands for them first.
    consented: bool = True  # False for one that the register shows as at the scoping stage, or awaiting consents.


@dataclass
class Project:
    name: str
    source: str
    levels: list[Level]
    stages: list[Stage]
    connection: str = ""
    embedded: bool = False
    number: str = ""
    customer: str = ""
    former_names: list[str] = field(default_factory=list)
    station_id: str = ""
    columns: Row = field(default_factory=dict)  # What else is found for its row of `stations`.
    node: str | None = None  # A code from NESO's table C.
    notes: list[str] = field(default_factory=list)  # The sources of `columns`.

    @property
    def technologies(self) -> list[str]:
        return list(dict.fromkeys(one for stage in self.stages for one in stage.technologies))

    @property
    def connected(self) -> bool:
        return any(stage.day is None for stage in self.stages)

    @property
    def first_day(self) -> date:
        return next((level.day for level in self.levels if level.mw > 0), date.max)

    def level_on(self, day: date) -> Level:
        return next((level for level in reversed(self.levels) if level.day <= day), Level(day, 0.0, self.source))

    def mw_in(self, year: ChargingYear) -> float:
        later = (level.mw for level in self.levels if year.first_day < level.day <= year.last_day)
        return max([self.level_on(year.first_day).mw, *later])

    def hold(self, level: Level, last: date) -> None:
        """Set the TEC to this level from its day until `last`. After that, the earlier levels apply again."""
        following = last + timedelta(1)
        before, after = ([one for one in self.levels if test(one.day)] for test in (level.day.__gt__, following.__lt__))
        self.levels = [*before, level, self.level_on(following)._replace(day=following), *after]

    def drop_unconsented(self, year: ChargingYear) -> None:
        """After this year, keep only the TEC that it held in the year, and the stages that are consented."""
        doubtful, held, after = [stage for stage in self.stages if not stage.consented], self.mw_in(year), year + 1
        if not doubtful:
            return

        def kept(level: Level) -> Level:
            less = sum(stage.mw for stage in doubtful if stage.day and stage.day <= level.day)
            return level._replace(mw=round(max(level.mw - less, min(level.mw, held)), 3))

        opening = self.level_on(after.first_day)._replace(day=after.first_day)
        later = [opening, *(level for level in self.levels if level.day > after.first_day)]
        self.levels = [*(level for level in self.levels if level.day < after.first_day), *map(kept, later)]
        first, *others = self.stages
        others = [stage for stage in others if stage.consented or (held and stage.day and stage.day <= year.last_day)]
        self.stages = [first, *others] if first.consented or held or not others else others


def projects(stages: pl.DataFrame) -> list[Project]:
    """The projects that any edition of the register shows as connected, or that the latest shows as coming."""
    days = list(dict.fromkeys(stages["edition"]))
    editions: dict[str, dict[date | None, list[Row]]] = {}
    for row in stages.to_dicts():
        editions.setdefault(row["project"], {day: [] for day in days})[row["edition"]].append(row)
    return [one for own in editions.values() if (one := _project(own)).first_day < date.max]


def _project(editions: dict[date | None, list[Row]]) -> Project:
    listed = [rows for rows in editions.values() if rows]
    latest, coming = listed[-1], _coming(list(editions.values())[-1])
    first = latest[0]
    source = _source(first["edition"]) + (f", {first['number']}" if first["number"] else "")

    def technologies(row: Row) -> list[str]:
        """An earlier edition's, where this one names only what is planned, such as hydrogen."""
        return next(filter(None, (_technologies(one) for one in [row, *(rows[0] for rows in reversed(listed))])), [])

    built = [max(rows, key=lambda row: row["connected_mw"]) for rows in listed if _connected_mw(rows)][-1:]
    stages = [Stage(None, row["connected_mw"], technologies(row)) for row in built]
    stages += [
        Stage(row["due"], row["change_mw"], technologies(row), not _UNCONSENTED.search(row["status"]))
        for row in coming
        if row["change_mw"] > 0
    ]
    levels = _history(editions)
    for row in coming:
        day = max([row["due"], *(level.day for level in levels if level.mw > 0)])
        mw = round((levels[-1].mw if levels else 0) + row["change_mw"], 3)
        levels = [*(level for level in levels if level.day < day), *_from_due_date(day, max(mw, 0), row["edition"])]
    names = [rows[0]["name"] for rows in listed[:-1]]
    kept: Row = {name: first[name] or "" for name in ("connection", "number", "customer")}
    return Project(first["name"], source, levels, stages, embedded=first["embedded"], former_names=names, **kept)


def _from_due_date(due: date, mw: float, edition: date | None) -> list[Level]:
    """A stage that an edition shows as overdue may have had no TEC until then."""
    if edition is None or due >= edition:
        return [Level(due, mw, _source(edition))]
    guess = f"it had {mw:g} MW from its contracted date, though that was not connected on {edition}"
    return [Level(due, mw, _source(edition), guess), Level(edition, mw, _source(edition))]


def _source(edition: date | None) -> str:
    return f"NESO TEC register of {edition}" if edition else "NESO TEC register"


def _connected_mw(rows: list[Row]) -> float:
    return max((row["connected_mw"] for row in rows), default=0.0)


def _coming(rows: list[Row]) -> list[Row]:
    return sorted((row for row in rows if row["change_mw"] and row["due"]), key=lambda row: row["due"])


def _history(editions: dict[date | None, list[Row]]) -> list[Level]:
    """What was connected at each edition. A change between two has the date that the earlier one expected, if any."""
    (opening, first), *_ = editions.items()
    levels = []
    if mw := _connected_mw(first):
        guess = f"its TEC before {opening} was the same as then" if opening else "its TEC has always been the same"
        levels = [Level(LONG_AGO, mw, _source(opening), guess)]
        levels += [Level(opening, mw, _source(opening))] if opening else []
    for (opened, earlier), (closed, later) in pairwise(editions.items()):
        assert opened and closed  # Only a lone edition has no date.
        before, after = _connected_mw(earlier), _connected_mw(later)
        due = [
            row["due"] for row in _coming(earlier) if row["due"] <= closed and row["change_mw"] * (after - before) > 0
        ]
        if after != before and due:
            levels = [*(level for level in levels if level.day < due[0]), *_from_due_date(due[0], after, opened)]
        elif after != before:
            guess = f"its TEC went from {before:g} to {after:g} MW on a day between {opened} and {closed}"
            levels += [Level(opened + timedelta(1), max(before, after), _source(opened), guess)]
            levels += [Level(closed, after, _source(closed))]
    return levels


def _technologies(row: Row) -> list[str]:
    """Storage stands for a solar and storage project that is named as a battery."""
    found = [name for words, name in _TECHNOLOGIES.items() if re.search(words, row["plant_types"].lower())]
    name = row["name"].lower()
    if (
        found[:2] == ["solar", "battery"]
        and re.search("bess|battery|storage", name)
        and not re.search("solar|pv", name)
    ):
        found[:2] = ["battery", "solar"]
    return found[:1] + [one for one in found[1:] if one != "reactive_compensation"]


def give_ids(every: list[Project]) -> None:
    """Give each project its name as its station id. Where names clash, all but the first to have TEC add a number."""
    seen = Counter[str]()
    for project in sorted(every, key=lambda one: (not one.connected, one.first_day, one.number)):
        name = " ".join(project.name.split())
        seen[name.upper()] += 1
        place = seen[name.upper()]
        project.station_id = name if place == 1 else f"{name} ({project.number or place})"


def owners(every: list[Project]) -> dict[str, str]:
    """Each station's customer in the register. Names that differ only in case or `Ltd` get the commonest spelling."""
    spellings: dict[str, Counter[str]] = {}
    for project in every:
        spellings.setdefault(company_key(project.customer), Counter())[" ".join(project.customer.split())] += 1
    return {
        project.station_id: spellings[company_key(project.customer)].most_common(1)[0][0]
        for project in every
        if project.customer
    }
