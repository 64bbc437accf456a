"""A scenario's rows that may not do what was meant."""

from collections.abc import Sequence

import polars as pl

from tnuos.engine.declaring import step
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import did_you_mean
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.scenario import Change
from tnuos.schemas.tables import Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.store.overlay import Overlaid
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.generation.adjustment import BaselineTotals
from tnuos.transforms.generation.capacity import FIRM

STATION_UNKNOWN = Code(
    "overlay_station_unknown",
    "parameters",
    "A scenario's row is for a station that neither the store nor the scenario has in stations.",
    "Correct its station_id, or give the station a row in stations.",
)
TEC_CUT_SHORT = Code(
    "overlay_tec_cut_short",
    "parameters",
    "A scenario's row of tec gives way before the year ends: to the station's next stored row, or to no TEC.",
    "Give a row from that date too; or leave out the dates, to change all of the station's rows.",
)
ID_NEW = Code(
    "overlay_id_new",
    "parameters",
    "A scenario adds a station or a site that nothing else names, and whose id is close to a stored one.",
    "To change the stored one, correct the id.",
)

HISTORY_MOVED = Code(
    "scenario_moves_alf",
    "alf",
    "The scenario changes the station's TEC in past years too. Its metering is the same, so its ALF has moved.",
    "To change only the years to come, give the scenario's row of tec an effective_from.",
    ESTIMATED,
    ("wider",),
)


@step
def scenario_history_checks(
    baseline_totals: BaselineTotals, yearly_output: Rows, known_alfs: Rows, stations_in_year: Rows
) -> tuple[None, Findings]:
    read = [
        rows.filter(pl.col("bmu_id").is_null(), pl.col("output_mwh") > 0)
        .group_by("station_id")
        .agg(pl.sum("capacity_mwh", "output_mwh"))
        for rows in (baseline_totals.output, yearly_output)
    ]
    factors = [
        rows.select("station_id", factor=pl.col("output_mwh") / pl.col("capacity_mwh"), held="capacity_mwh")
        for rows in read
    ]
    both = factors[0].join(factors[1], "station_id").join(stations_in_year, "station_id", "semi")
    moved = both.filter((pl.col("held") - pl.col("held_right")).abs() > 1e-3).join(known_alfs, "station_id", "anti")
    said = pl.format(
        "The scenario changes its TEC in the ALF years too, which moves its ALF: their load factor goes from {} to {}.",
        *(pl.col(name).round(4) for name in ("factor", "factor_right")),
    )
    return None, HISTORY_MOVED.by_payer(moved, "station_id", said)


@step
def scenario_row_checks(overlay: Overlaid, year: ChargingYear) -> tuple[None, Findings]:
    misspelt = _misspelt_additions(overlay.under, overlay.changes)
    return None, [*_unknown_stations(overlay), *misspelt, *_tec_cut_short(overlay, year)]


def _unknown_stations(seen: Overlaid) -> Findings:
    known = set(seen.rows(INPUTS["stations"])["station_id"])
    return [
        STATION_UNKNOWN(f"The scenario's {change.table} has {name}, but stations does not.{did_you_mean(name, known)}")
        for change in seen.changes
        if (name := change.values.get("station_id")) and name not in known
    ]


def _misspelt_additions(store: Snapshot, changes: Sequence[Change]) -> Findings:
    """A whole row of `stations` or `sites` under a misspelt id is added, where it was meant to change one."""
    findings = []
    for table, column in (("stations", "station_id"), ("sites", "party_id")):
        own = dict.fromkeys(
            change.values[column] for change in changes if change.table == table and column in change.values
        )
        if not own:
            continue
        elsewhere = (change.values[column] for change in changes if change.table != table and column in change.values)
        named = {name.upper() for name in (*store.spellings()["spelling"], *elsewhere)}
        stored = store.stored(INPUTS[table])[column]
        findings += [
            ID_NEW(f"The scenario adds {name} to {table}, and nothing else names it.{hint}")
            for name in own
            if name.upper() not in named and (hint := did_you_mean(name, stored))
        ]
    return findings


def _tec_cut_short(seen: Overlaid, year: ChargingYear) -> Findings:
    """As when a later row opens a station that the scenario closes, or a stored row was meant to resume."""
    given = [
        f"{change.values.get('station_id')} {change.values['effective_from']}"
        for change in seen.changes
        if change.table == "tec" and {"effective_from", "tec_mw"} <= change.values.keys()
    ]
    if not given:
        return []
    starts = pl.col("effective_from")
    rows = seen.rows(INPUTS["tec"]).filter(FIRM, starts <= year.last_day).sort(starts)
    own = rows.filter(pl.concat_str("station_id", starts, separator=" ").is_in(given)).unique("station_id", keep="last")
    latest = own.select("station_id", since=starts, resumes=pl.col("effective_to") + pl.duration(days=1), mw="tec_mw")
    both = rows.join(latest, on="station_id", maintain_order="left")
    undone = both.filter(pl.col("resumes").is_null(), starts > pl.col("since"), pl.col("tec_mw") != pl.col("mw"))
    followed = starts.is_between("since", "resumes", closed="right").any().over("station_id")
    lapsed = both.filter(pl.col("resumes") <= year.last_day, starts < pl.col("since"), ~followed)
    by_row = pl.format("The scenario's {} MW gives way on {} to a stored row of {} MW.", "mw", starts, "tec_mw")
    by_none = pl.format("From {} it has no TEC: its earlier row does not resume after the scenario's.", "resumes")
    return [
        *TEC_CUT_SHORT.by_payer(undone.unique("station_id", keep="first"), "station_id", by_row),
        *TEC_CUT_SHORT.by_payer(lapsed, "station_id", by_none),
    ]
