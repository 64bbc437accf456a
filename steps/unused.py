"""The parts of a scenario that changed nothing, or not what was meant."""

from collections.abc import Container, Sequence

from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import did_you_mean
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.overlay import Change
from tnuos.schemas.scenario import FILL_FROM, UNSET, Scenario
from tnuos.store.snapshot import Overlaid, Snapshot

SETTING_UNUSED = Code(
    "setting_unused",
    "parameters",
    "A --set changed nothing, because no result of the run uses it.",
    "Leave it out, or supply the inputs that would use it.",
)
OVERLAY_UNUSED = Code(
    "overlay_unused",
    "parameters",
    "A scenario's rows changed nothing, because no result of the run uses their table.",
    "Take them out, or supply the inputs that would use them.",
)
STATION_UNKNOWN = Code(
    "overlay_station_unknown",
    "parameters",
    "A scenario's row is for a station that neither the store nor the scenario has in stations.",
    "Correct its station_id, or give the station a row in stations.",
)
ID_NEW = Code(
    "overlay_id_new",
    "parameters",
    "A scenario adds a station or a site that nothing else names, and whose id is close to a stored one.",
    "To change the stored one, correct the id.",
)


def unused_parts(scenario: Scenario, used: Container[str], *, any_lent: bool) -> Findings:
    """`used` has the names of the settings and tables that the run's steps were handed."""
    given = [name for name, value in scenario.values.items() if value != UNSET]
    settings = [name for name in given if not (any_lent if name == FILL_FROM else name in used)]
    tables = dict.fromkeys(one.table for one in scenario.changes if one.table not in used and one.table != "parameters")
    return [
        *(SETTING_UNUSED(f"--set {name} changed nothing: no result of this run uses it.") for name in settings),
        *(
            OVERLAY_UNUSED(f"The scenario's rows of {name} changed nothing: no result of this run uses them.")
            for name in tables
        ),
    ]


def unknown_stations(snapshot: Snapshot) -> Findings:
    if not isinstance(snapshot, Overlaid):
        return []
    known = set(snapshot.rows(INPUTS["stations"])["station_id"])
    return [
        STATION_UNKNOWN(f"The scenario's {change.table} has {name}, but stations does not.{did_you_mean(name, known)}")
        for change in snapshot.changes
        if (name := change.values.get("station_id")) and name not in known
    ]


def misspelt_additions(store: Snapshot, changes: Sequence[Change]) -> Findings:
    """A whole row of `stations` or `sites` under a misspelt id is added, where it was meant to change one."""
    findings = []
    for table, column in (("stations", "station_id"), ("sites", "party_id")):
        own = dict.fromkeys(one.values[column] for one in changes if one.table == table and column in one.values)
        if not own:
            continue
        elsewhere = (one.values[column] for one in changes if one.table != table and column in one.values)
        named = {name.upper() for name in (*store.spellings()["spelling"], *elsewhere)}
        stored = store.stored(INPUTS[table])[column]
        findings += [
            ID_NEW(f"The scenario adds {name} to {table}, and nothing else names it.{hint}")
            for name in own
            if name.upper() not in named and (hint := did_you_mean(name, stored))
        ]
    return findings
