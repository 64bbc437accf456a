"""The panel that a payer's name opens: its bill, the doubts about it, other years, why it changed, and its working."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from tnuos.reports.answers import about, bill_sentence, bridge_sentence, in_words
from tnuos.reports.bridge import bridge
from tnuos.reports.explain.explanation import bill_working
from tnuos.reports.html.parts import Table
from tnuos.reports.html.tables import table
from tnuos.reports.html.words import plain, titled
from tnuos.reports.working import Row, Working
from tnuos.schemas.bills import known_sum
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import CODES, worst, worst_of

MOST_OPENED = 800
_FALL_ON_ALL = {"adjustment", "residual tariff"}  # A bill that a scenario moves only by these needs no second working.
Pair = tuple[Working, Working]  # The run that is compared against, and then the run of interest.


class Payer(NamedTuple):
    name: str
    anchor: str
    sentence: str
    doubts: list[str]
    years: Table | None
    bridges: list[tuple[str, Table]]  # Each has a sentence, and its causes.
    workings: dict[str, list[str]]


def totals(work: Working) -> str:
    """The name of a table with one row for each payer, as a station may have a demand bill too."""
    return work.derive(
        "payers' totals",
        lambda: (
            work.table("bills")
            .group_by("payer_id", maintain_order=True)
            .agg(
                *map(known_sum, ("total_gbp", "known_gbp", "low_gbp", "high_gbp")),
                status=worst(pl.col("status")),
                charge=pl.col("charge").sort(descending=True).str.join(" and "),
            )
        ),
    )


def anchors_of(works: Sequence[Working]) -> dict[str, str]:
    """An anchor for each payer that can be opened: those with the largest bills under any scenario."""
    bills = pl.concat(work.table(totals(work)) for work in works)
    sizes = bills.group_by("payer_id").agg(size=pl.col("known_gbp").abs().max())
    largest = sizes.sort(-pl.col("size"), "payer_id").head(MOST_OPENED)
    return {payer: f"payer-{place}" for place, payer in enumerate(largest["payer_id"], 1)}


def opened(name: str, anchor: str, base: Working, years: Sequence[Working], scenarios: Sequence[Pair]) -> Payer:
    billed = [
        {"year": work.run.charging_year} | row for work in years for row in work.rows(totals(work), payer_id=name)
    ]
    workings = {"The working, step by step": bill_working(base, name)} if _total(base, name) else {}
    bridges = []
    for before, after in (*_next_to(base, years, name), *scenarios):
        if (causes := bridge(before, after, name)).drop_nulls().is_empty():
            continue
        status = worst_of(_total(work, name).get("status") for work in (before, after))
        sentence = bridge_sentence(name, causes, titled(before.run), titled(after.run), status)
        rows = causes.select("cause", change_gbp="gbp")
        bridges.append((sentence, table("", rows, status=status)))
        reworked = (before, after) in scenarios and set(causes.drop_nulls()["cause"]) - _FALL_ON_ALL
        if reworked and _total(after, name):
            workings[f"The working under {titled(after.run).scenario}"] = bill_working(after, name)
    by_year = None
    if len(billed) > 1:
        rows = pl.DataFrame(billed, {"year": pl.String, **base.table(totals(base)).schema})
        by_year = table("", rows["year", "total_gbp", "known_gbp", "low_gbp", "high_gbp", "status"])
    sentence = bill_sentence(name, base.frame("bills", payer_id=name), in_words(base.run))
    return Payer(name, anchor, sentence, _doubts(base, name), by_year, bridges, workings)


def _total(work: Working, payer: str) -> Row:
    return work.row(totals(work), payer_id=payer)


def _next_to(base: Working, years: Sequence[Working], payer: str) -> Iterator[Pair]:
    """The pair of years over which to explain a change: the year before and this one, or else this one and the next.

    A station or a site with no bill in a year pays nothing then. For any other party a missing bill is unknown, so
    there is no pair.
    """
    year, by_year = ChargingYear.parse(base.run.charging_year), {work.run.charging_year: work for work in years}
    before, after = by_year.get(str(year + -1)), by_year.get(str(year + 1))
    pair = (before, base) if before else (base, after) if after else None
    listed = base.row(base.register("stations"), station_id=payer) or base.row(base.register("sites"), party_id=payer)
    if pair and (listed or all(_total(work, payer) for work in pair)):
        yield pair


def _doubts(work: Working, payer: str) -> list[str]:
    """What each finding that marks the bill means, with the most at stake first."""
    stakes: dict[str, float] = {}
    for doubt in work.rows("bill_doubts", payer_id=payer):
        means = CODES[doubt["code"]].means if doubt["code"] in CODES else doubt["message"]
        stakes[means] = max(stakes.get(means, 0.0), doubt["at_stake_gbp"] or 0.0)
    return [
        plain(means) + f" {about(stake)} is at stake." * bool(stake)
        for means, stake in sorted(stakes.items(), key=lambda pair: -pair[1])
    ]
