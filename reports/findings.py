"""A run's findings, ranked by the pounds at stake: in full, and as the few caveats that follow an answer."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from tnuos.reports.answers import about
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import CODES, LEFT_OUT, NOTE, WARNING
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

CHECK_FAILED = "check_failed"
MOST_CAVEATS, _LONGEST = 3, 160
_KINDS = {WARNING: "Warning", LEFT_OUT: "Left out", NOTE: "Note"}
_STAKE, _FIRST = pl.col("at_stake_gbp"), float("inf")
_MATTERS = (pl.col("kind") != NOTE) & (pl.col("code") != CHECK_FAILED) & _STAKE.ne_missing(0)


def failed_checks(store: Snapshot, run: RunRecord) -> list[str]:
    """A sentence for each of the run's checks that does not hold."""
    return store.result(run, "findings").filter(code=CHECK_FAILED)["message"].to_list()


def _bill_doubts(store: Snapshot, run: RunRecord, payer: str | None) -> pl.DataFrame:
    doubts = store.result(run, "bill_doubts")
    return doubts if payer is None else doubts.filter(payer_id=payer)


def _sets_status() -> pl.Expr:
    """Whether a finding's code is one that can change the status of a bill."""
    return pl.col("code").is_in([name for name, code in CODES.items() if code.status])


def ranked(store: Snapshot, run: RunRecord, payer: str | None = None) -> pl.DataFrame:
    """The run's `findings`, with the most pounds at stake first. Those with no figure follow, and notes come last.

    With a `payer`, they are its own findings and two kinds of run-wide finding: those that affect its bill, with its
    own pounds at stake, and those whose code never affects a bill's status.
    """
    findings = store.result(run, "findings")
    if payer is not None:
        own = (
            _bill_doubts(store, run, payer)
            .group_by("code", "message")
            .agg(own=pl.when(_STAKE.count() > 0).then(_STAKE.sum()))
        )
        of_run = findings.filter(pl.col("payer_id").is_null(), pl.col("kind") != NOTE)
        findings = pl.concat(
            [
                findings.filter(pl.col("payer_id").str.to_uppercase() == payer.upper()),
                of_run.join(own, ["code", "message"]).with_columns(at_stake_gbp="own").drop("own"),
                of_run.filter(~_sets_status()),
            ]
        )
    return findings.sort(
        _STAKE,
        pl.col("kind").cast(pl.Enum(list(_KINDS))),
        descending=[True, False],
        nulls_last=True,
        maintain_order=True,
    )


def stakes_by_code(store: Snapshot, run: RunRecord, payer: str | None = None) -> dict[str, float]:
    """The pounds at stake under each code, added over all the bills that it affects, or over one payer's."""
    marks = _bill_doubts(store, run, payer)
    once = marks.drop_nulls("at_stake_gbp").unique(["payer_id", "charge", "code", "doubt"])
    return dict(once.group_by("code").agg(_STAKE.sum()).rows())


def in_full(store: Snapshot, run: RunRecord, payer: str | None = None, most: int | None = None) -> Iterator[str]:
    """A paragraph for each code. `most` limits its lines, and payers with the same message share a line."""
    findings, stakes = ranked(store, run, payer), stakes_by_code(store, run, payer)
    groups = findings.group_by("kind", "code", "remedy", maintain_order=True)
    harmless = set(findings.filter(_STAKE.eq_missing(0).all().over("code"))["code"])
    ordered = sorted(
        groups, key=lambda group: (group[0][0] == NOTE, group[0][1] in harmless, -stakes.get(group[0][1], 0))
    )
    for (kind, code, remedy), rows in ordered:
        stake = f", {about(stakes[code])} at stake" if code in stakes else ""
        stake = ", which cannot move a bill" if code in harmless else stake
        alike = rows.group_by("message", maintain_order=True).agg(pl.col("payer_id").drop_nulls())
        shown = alike.height if most is None or rows["payer_id"].is_null().all() else most
        lines = [
            f"{listing(payers)}: {text}" if payers and not payer else text for text, payers in alike.head(shown).rows()
        ]
        if alike.height > shown:
            more = alike.slice(shown)["payer_id"].list.len().clip(1).sum()
            lines.append(f"There are {more:,} more like these. `tnuos findings --verbose` lists them.")
        yield "\n  ".join([f"{_KINDS[kind]}: {code}{stake}", *lines, *([f"Remedy: {remedy}"] if remedy else [])])


class Caveat(NamedTuple):
    text: str
    size: float  # What it is ranked by: its pounds at stake, or else the bills that it concerns.
    run_id: int  # A run that has it.


def caveats(store: Snapshot, runs: Sequence[RunRecord], payer: str | None = None) -> list[Caveat]:
    """A caveat for each code that could matter in any of the runs, the largest first. Failed checks are not included.

    Two kinds count as largest of all: a request that was not carried out, and anything that leaves a bill with no
    total.
    """
    rows = pl.concat(_weighed(store, run, payer) for run in runs)
    stakes = [stakes_by_code(store, run, payer) for run in runs]
    with_another = pl.col("code").n_unique().over("payer_id", "charge", "doubt") > 1
    shared = {code for run in runs for code in _bill_doubts(store, run, payer).filter(with_another)["code"].unique()}
    said = []
    for (code, _), own in rows.group_by("code", "apart", maintain_order=True):
        stake = max((of_run[code] for of_run in stakes if code in of_run), default=None)
        years = own["charging_year"].unique(maintain_order=True)
        when = f"In {listing(years, 3)}: " if len(years) < len({run.charging_year for run in runs}) else ""
        amount = f"up to {about(stake or 0)} a year" if len(years) > 1 else about(stake or 0)
        puts = "That and other doubts about the same figure put" if code in shared else "That puts"
        text = when + _sentences(own, payer, f"{puts} {amount} at stake." if stake else "")
        said.append(Caveat(text, stake or _size(own), own["run_id"][0]))
    return sorted(said, key=lambda caveat: -caveat.size)


def of_whole_runs(store: Snapshot, runs: Sequence[RunRecord]) -> list[Caveat]:
    """The caveats that concern no single payer, for an answer about tariffs."""
    rows = pl.concat(ranked(store, run).with_columns(run_id=run.run_id) for run in runs)
    rows = rows.filter(pl.col("payer_id").is_null(), _MATTERS)
    return [
        Caveat(_sentences(own, None), 0.0, own["run_id"][0]) for _, own in rows.group_by("code", maintain_order=True)
    ]


def comparison_caveats(store: Snapshot, runs: Sequence[RunRecord], changes: pl.DataFrame) -> list[Caveat]:
    """The caveats of a comparison, ranked by how much of the payers' `changes` each one concerns.

    A doubt that both runs share largely cancels out, so the doubts that only one run has are chosen first.
    """
    sides = [_weighed(store, run, None) for run in runs]
    moved = changes.select(bill_of="id", moved=pl.col("change").abs())
    rows = pl.concat(sides).join(moved, "bill_of", "left", maintain_order="left")
    said = []
    for (code, _), own in rows.group_by("code", "apart", maintain_order=True):
        concerned = float(own.unique("bill_of")["moved"].sum())
        size = _FIRST if own["bill_of"].is_null().all() else concerned
        if not size and _size(own) != _FIRST:
            continue
        stake = f"The bills concerned make {about(concerned)} of the rises and falls." * bool(concerned)
        text = _sentences(own.sort("moved", descending=True, nulls_last=True), None, stake)
        leads = size == _FIRST or (size and sum(code in side["code"] for side in sides) == 1)
        said.append((not leads, Caveat(text, size, runs[code in sides[1]["code"]].run_id)))
    chosen = [caveat for _, caveat in sorted(said, key=lambda pair: (pair[0], -pair[1].size))]
    return sorted(chosen[:MOST_CAVEATS], key=lambda caveat: -caveat.size) + chosen[MOST_CAVEATS:]


def _weighed(store: Snapshot, run: RunRecord, payer: str | None) -> pl.DataFrame:
    """The findings that could matter, with a row for each bill that a finding concerns.

    `bill_of` is that bill's payer, and `size` its known amount. A run-wide finding whose code never affects a bill has
    its message in `apart`, so that each such message becomes a caveat of its own.
    """
    findings = ranked(store, run, payer).filter(_MATTERS)
    marks = _bill_doubts(store, run, payer)
    marked = marks.select("code", "message", payer_id=pl.lit(None, pl.String), bill_of="payer_id").unique()
    bills = store.result(run, "bills").group_by(bill_of="payer_id").agg(size=pl.col("known_gbp").abs().sum())
    rows = findings.join(marked, ["code", "message", "payer_id"], "left", nulls_equal=True, maintain_order="left")
    rows = rows.with_columns(
        bill_of=pl.coalesce("payer_id", "bill_of"),
        apart=pl.when(pl.col("payer_id").is_null() & ~_sets_status()).then("message"),
        charging_year=pl.lit(run.charging_year),
        run_id=run.run_id,
    )
    if payer is not None and INCOMPLETE not in store.result(run, "bills").filter(payer_id=payer)["status"]:
        rows = rows.filter(pl.col("kind") != LEFT_OUT)  # Its bill did not need those results.
    # A doubt about tariffs that no bill pays is left to the tariffs' own statuses, unless there are no bills.
    rows = rows.filter(pl.col("bill_of").is_not_null() | pl.col("apart").is_not_null() | bills.is_empty())
    return rows.join(bills, "bill_of", "left", maintain_order="left")


def _size(rows: pl.DataFrame) -> float:
    code = CODES.get(rows["code"][0])
    if rows["apart"].count() or (code and code.status == INCOMPLETE):
        return _FIRST
    return float(rows.unique("bill_of")["size"].sum())


def _sentences(rows: pl.DataFrame, payer: str | None, stake: str = "") -> str:
    """A caveat's text: whom it concerns, what was found, the pounds at stake, and the remedy.

    If there are several messages, and they are long or concern several payers, the meaning of their code replaces them.
    """
    messages, payers = (rows[name].drop_nulls().unique(maintain_order=True) for name in ("message", "payer_id"))
    code = CODES.get(rows["code"][0])
    what = " ".join(messages.head(3))
    what = code.means if code and len(messages) > 1 and (len(what) > _LONGEST or len(payers) > 1) else what
    who = f"{listing(payers, 2)}: " if len(payers) and not payer else ""
    return " ".join(filter(None, [who + what, stake, rows["remedy"][0]]))
