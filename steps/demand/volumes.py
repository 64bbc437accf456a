"""Triad, 4-7pm and annual volumes."""

from datetime import date
from typing import NamedTuple

import polars as pl

from tnuos.engine.declaring import OptionalFiles, step
from tnuos.engine.summaries import Reduction, Summaries
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import DEMAND_ELEMENTS, NOTE, Code, Findings, assumed
from tnuos.schemas.tables import PERIOD, OptionalRows, Rows
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.store.reads import Files
from tnuos.transforms.demand import volumes as rules
from tnuos.transforms.demand.connections import (
    connected_slots,
    periods_outside,
    trimmed,
    while_connected,
    without_effective_dates,
)
from tnuos.transforms.demand.meters import attributed
from tnuos.transforms.demand.sites import one_flag
from tnuos.transforms.demand.supplies import party_spans
from tnuos.transforms.kernels.demand_summary import demand_summary
from tnuos.transforms.kernels.profile import profile, screened
from tnuos.transforms.plausibility import site_ceilings

DISPUTED = Code(
    "final_demand_disputed",
    "demand",
    "sites and gsp_demand disagree on whether the party is Final Demand. The flag in sites is used.",
    "Correct the wrong one, and ingest it again with --replace.",
    ESTIMATED,
    DEMAND_ELEMENTS,
)
OUTSIDE = Code(
    "readings_outside_dates",
    "demand",
    "The party has readings from before its connected_from or after its connected_to. They are not charged.",
    "If they should be, correct the dates in sites or meters.",
)
NO_ROW = Code(
    "site_row_missing",
    "demand",
    "The site has readings on days that none of its rows in sites covers. Nothing is charged for those days.",
    "Give it a row for those days; or, if it was not connected then, give its connected_from or connected_to.",
    ESTIMATED,
    DEMAND_ELEMENTS,
)
GROUP_TAKE = Code(
    "group_take_indicative",
    "demand",
    "group_take_volumes is indicative: GSP Group Take is net, and is not split into HH and NHH.",
    kind=NOTE,
)


class Volumes(NamedTuple):
    demand_volumes: Rows
    triad_readings: Rows
    demand_profile: Rows  # Of each series, by month and channel.
    triad_marks: Rows  # What each series' source says of its readings in the Triads.


def _reduce(files: Files, triads: list[tuple[date, int]], slots: Rows | None) -> dict[str, Rows]:
    periods = pl.DataFrame(triads, schema={name: files.table.dtypes[name] for name in PERIOD}, orient="row")
    if slots is None:
        return demand_summary(files.blocks(files.table.values[:1])[0], files.table.series, periods)
    block, of_import = screened(trimmed(files.blocks(files.table.values)[0], slots), slots)
    of_export = [profile(block, "export_mwh").filter(pl.col("active") > 0)] if block.values["export_mwh"].max() else []
    return demand_summary(block, [*files.table.series, "site_row"], periods) | {
        "profile": pl.concat([of_import, *of_export])
    }


def summarised(files: Files, triads: Rows, summaries: Summaries, slots: Rows | None = None) -> dict[str, Rows]:
    periods = triads.select(PERIOD).rows()
    return summaries.of(
        {
            f"{files.name} {part.first}": Reduction(
                _reduce,
                [
                    files.between(part.first, part.last),
                    [at for at in periods if part.first <= at[0] <= part.last],
                    slots,
                ],
            )
            for part in files.partitions
        }
    )


class Demand(NamedTuple):
    demand_spans: Rows
    demand_slots: Rows  # When each id's readings count, under which site_row, and the ceiling_mwh of a true one.
    flagged_sites: Rows  # `sites`, with the one final_demand that holds.


@step
def demand_data(
    gsp_demand: OptionalFiles, sites: OptionalRows, meters: OptionalRows, stated_final: OptionalRows
) -> tuple[Demand, Findings]:
    loaded = gsp_demand.spans()
    series = attributed(loaded.with_columns(site_row=pl.lit(0, pl.Int32)), meters, sites.clear())
    stated = stated_final.with_columns(pl.col("party_id").replace(meters["meter_id"], meters["party_id"]))
    flagged = one_flag(sites, series, stated)
    slots = (
        connected_slots(meters, flagged)
        .join(site_ceilings(sites, meters), "party_id", "full", coalesce=True)
        .sort("party_id", "site_row")
    )
    findings = DISPUTED.each(flagged.filter("disputed")["party_id"])
    findings += _of_readings_outside(loaded, slots, meters, sites) if slots["since"].count() else []
    return Demand(party_spans(loaded, slots, meters, flagged), slots, flagged), findings


def _of_readings_outside(loaded: Rows, slots: Rows, meters: Rows, sites: Rows) -> Findings:
    said = pl.format("{} half-hourly readings are outside its dates, and are not charged.", "periods")
    unrowed = pl.format("{} half-hourly readings are on days that none of its rows in sites covers.", "periods")
    lifelong = connected_slots(meters, without_effective_dates(sites))
    live = while_connected(loaded.filter(pl.col("peak") > 0), lifelong).drop("site_row")
    return [
        *OUTSIDE.by_payer(periods_outside(loaded, lifelong, meters), "party_id", said),
        *NO_ROW.by_payer(periods_outside(live, slots, meters), "party_id", unrowed),
    ]


@step(workings={"triad_readings": "Change demand_volumes instead."})
def demand_volumes(
    gsp_demand: Files,
    demand_spans: Rows,
    demand_slots: Rows,
    triads: OptionalRows,
    summaries: Summaries,
    year: ChargingYear,
    evening: str,
) -> tuple[Volumes, Findings]:
    summary = summarised(gsp_demand, triads, summaries, demand_slots)
    volumes = rules.party_volumes(summary, demand_spans, year, evening, triads_known=not triads.is_empty())
    measured = Volumes(
        *volumes, *(rules.with_parties(summary[name], demand_spans) for name in ("profile", "at_triads"))
    )
    window = "by the clock" if evening == "clock" else "periods 33 to 38"
    findings = assumed("demand", f"On the days when the clocks change, 4-7pm is {window} (evening).")
    return measured, findings


@step
def group_take_volumes(
    gsp_group_take: Files, triads: OptionalRows, summaries: Summaries, year: ChargingYear, evening: str
) -> tuple[Rows, Findings]:
    summary = summarised(gsp_group_take, triads, summaries)
    return rules.group_take_volumes(summary, year, evening, triads_known=not triads.is_empty()), [GROUP_TAKE()]
