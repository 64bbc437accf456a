"""The parts of a scenario that changed nothing."""

from collections.abc import Container

from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import did_you_mean
from tnuos.schemas.findings import Code, Findings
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
