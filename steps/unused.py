"""The parts of a scenario that changed nothing, or not what was meant."""

from collections.abc import Container, Mapping, Sequence

import polars as pl

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import did_you_mean, listing
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.overlay import Change
from tnuos.schemas.results import TARIFFS, are_published
from tnuos.schemas.scenario import FILL_FROM, UNSET, Scenario
from tnuos.schemas.tables import Rows
from tnuos.store.snapshot import Overlaid, Snapshot
from tnuos.transforms.generation.capacity import FIRM

SETTING_UNUSED = Code(
    "setting_unused",
    "parameters",
    "A --set changed nothing, because no result of the run uses it.",
    "Leave it out for that year, or supply the inputs that would use it.",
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
TEC_CUT_SHORT = Code(
    "overlay_tec_cut_short",
    "parameters",
    "A scenario's row of tec holds only until the station's next stored row, which starts before the year ends.",
    "Change that row too; or leave out effective_from, to change all of the station's rows.",
)
UNDER_PUBLISHED = Code(
    "overlay_under_published",
    "parameters",
    "A scenario changes borrowed figures, in a year whose own published tariffs come before those.",
    "To work every tariff out from the borrowed figures, give --set published_tariffs=ignore.",
)
ID_NEW = Code(
    "overlay_id_new",
    "parameters",
    "A scenario adds a station or a site that nothing else names, and whose id is close to a stored one.",
    "To change the stored one, correct the id.",
)


def unused_parts(scenario: Scenario, year: ChargingYear, used: Container[str], *, any_lent: bool) -> Findings:
    """`used` has the names of the settings and tables that the run's steps were handed."""
    given = [name for name, value in scenario.values.items() if value != UNSET]
    settings = [name for name in given if not (any_lent if name == FILL_FROM else name in used)]
    tables = dict.fromkeys(one.table for one in scenario.changes if one.table not in used and one.table != "parameters")
    return [
        *(SETTING_UNUSED(f"--set {name} changed nothing in {year}: no result uses it.") for name in settings),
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


def tec_cut_short(snapshot: Snapshot, year: ChargingYear) -> Findings:
    """As when a scenario closes a station, and a later row opens it again."""
    changes = snapshot.changes if isinstance(snapshot, Overlaid) else []
    dated = [one.values for one in changes if one.table == "tec" and {"effective_from", "tec_mw"} <= one.values.keys()]
    if not dated:
        return []
    given = [(one.get("station_id"), one["effective_from"]) for one in dated if one.get("product", "tec") == "tec"]
    own = pl.concat_str("station_id", "effective_from", separator=" ").is_in([f"{name} {day}" for name, day in given])
    rows = snapshot.rows(INPUTS["tec"]).filter(FIRM, pl.col("effective_from") <= year.last_day)
    latest = rows.filter(own).sort("effective_from").unique("station_id", keep="last")
    latest = latest.filter(pl.col("effective_to").is_null()).select("station_id", since="effective_from", mw="tec_mw")
    later = rows.join(latest, on="station_id").filter(
        pl.col("effective_from") > pl.col("since"), pl.col("tec_mw") != pl.col("mw")
    )
    said = pl.format("The scenario's {} MW gives way on {} to a stored row of {} MW.", "mw", "effective_from", "tec_mw")
    return TEC_CUT_SHORT.by_payer(later.sort("effective_from").unique("station_id", keep="first"), "station_id", said)


def changes_under_published(scenario: Scenario, lent: Container[str], results: Mapping[str, Rows]) -> Findings:
    changed = sorted({one.table for one in scenario.changes if one.table in lent})
    tariffs = [name for name in TARIFFS if changed and name in results and are_published(results[name])]
    said = f"The scenario changes borrowed rows of {listing(changed)}, but {listing(tariffs)} stay as published."
    return [UNDER_PUBLISHED(said)] if tariffs else []
