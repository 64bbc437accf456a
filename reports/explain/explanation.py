"""Explanations. They print what a run stored, and work nothing out again."""

from itertools import islice
from typing import NamedTuple

import polars as pl

from tnuos.reports.answers import bill_sentence, in_words, run_sentences
from tnuos.reports.explain.lookup import look_up, near_names
from tnuos.reports.explain.party import party
from tnuos.reports.explain.station import station
from tnuos.reports.explain.unit import holding_payments
from tnuos.reports.findings import failed_checks, in_full
from tnuos.reports.statements import on_forecasts, portfolio, statement
from tnuos.reports.working import Lines, Working, gbp
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import LISTED, InputError, listing

_MOST_CHANGES = 40
_MARKS = "\n[R] reproduced from published figures; [S] stated in a source document; [U] unverified."


class Explained(NamedTuple):
    payer: str | None  # Whose bill it is, if it is one payer's.
    answer: list[str]
    working: list[str]
    findings: list[str]  # The findings behind the bill, and the unverified rules that it used.


def explanation(work: Working, name: str | None, month: str | None = None) -> Explained:
    """Everything that the run holds for a station, a party or a BM Unit. A station may be given by part of its name.

    With no name it is the statement of the whole portfolio.
    """
    run = work.run
    failures = failed_checks(work.store, run)
    heading = [
        f"\n{run.charging_year}, {run.scenario}: run {run.run_id}, {run.finished_at}, tnuos {run.code_version}",
        *(
            f"  The scenario changes {row['table_name']}: {row['change']}"
            for row in work.rows("run_overlay")[:_MOST_CHANGES]
        ),
        *(f"  {row['message']}" for row in work.rows("findings", code="own_rule")),
        *(f"  {row['message']}" for row in work.rows("findings", code="billed_at_publication")),
    ]
    if name is not None:
        explained = _of_one(work, name, month)
        return explained._replace(answer=failures + explained.answer, working=heading + explained.working)
    if month:
        raise InputError("--month is for a BM Unit's holding payments. Give the unit, or leave it out.")
    findings = list(in_full(work.store, run, most=LISTED))
    answer = [*failures, *islice(run_sentences(work.store, run), 1)]
    return Explained(None, answer, [*heading, *portfolio(work)], ["\nWhat the run found", *findings] * bool(findings))


def _of_one(work: Working, name: str, month: str | None) -> Explained:
    found, run = look_up(work, name), work.run
    if month and not found.unit:
        raise InputError(
            f"--month is for holding payments, and {name!r} has none in {run.charging_year}. Leave it out."
        )
    lines: list[str] = []
    if found.unit:
        lines += [f"\nBM Unit {found.unit}", *holding_payments(work, found.unit, month)]
    if found.station and not month:
        lines += _of_station(work, found.station)
        if others := [one for one in found.alike if one != found.station]:
            lines.insert(1, f"(Not to be confused with: {listing(others)}.)")
    if found.party and not month:
        lines += _of_party(work, found.party)
    if not lines:
        _refuse_uncharged(work, found.payers)
        raise InputError(
            f"The store at {work.store.root} has no station, party or unit called {name!r} in {in_words(run)}."
            f"{near_names(name, found.known)}"
        )
    payer = None if month else found.station or found.party
    answer = []
    if found.unit:
        paid = work.table("holding_payments").filter(bmu_id=found.unit)
        paid = paid.filter(pl.col("month").dt.strftime("%Y-%m") == month) if month else paid
        amount = gbp(float(paid["payment_gbp"].sum()))
        answer.append(f"{found.unit} is paid {amount} for holding frequency response in {month or in_words(run)}.")
    if payer:
        answer.append(bill_sentence(payer, work.table("bills").filter(payer_id=payer), in_words(run)))
    return Explained(payer or found.unit, answer, [*lines, _MARKS], list(_findings(work, found.payers)))


def bill_working(work: Working, payer: str) -> list[str]:
    """The working of a payer's bills, by its exact id. It does no search, so is quick enough to run for everyone."""
    lines: list[str] = []
    if work.row("bills", payer_id=payer, charge="generation"):
        lines += _of_station(work, payer)
    if work.row("bills", payer_id=payer, charge="demand"):
        lines += _of_party(work, payer)
    return [*lines, _MARKS]


def _of_station(work: Working, name: str) -> list[str]:
    return [f"\nStation {name}", *station(work, name), *_bill(work, name, "generation")]


def _of_party(work: Working, name: str) -> list[str]:
    return [f"\nParty {name}", *party(work, name), *_bill(work, name, "demand"), *on_forecasts(work, name)]


def _refuse_uncharged(work: Working, payers: set[str]) -> None:
    """If the id is in a register, it was not misspelt, so raise an error that says why it has no charge."""
    run = work.run
    for table, column, why in (("stations", "station_id", "holds no TEC"), ("sites", "party_id", "is not connected")):
        for name in work.store.stored(INPUTS[table])[column]:
            if name.upper() in payers:
                raise InputError(
                    f"{name} is in {table}, but the {run.charging_year} run ({run.scenario}) has no charge for it. "
                    f"Either it {why} in that year, or it was ingested after the run."
                )


def _bill(work: Working, payer: str, charge: str) -> Lines:
    bill = work.row("bills", payer_id=payer, charge=charge)
    if not bill:
        if "findings" not in work.run.results and "bills" not in work.run.results:
            yield "\nThis run has no bills or statuses. Run the year again for a total."
        return
    yield work.step(f"The {charge} bill is {bill['status']}")
    for line in work.rows("bill_lines", payer_id=payer, charge=charge):
        why = f" ({line['status']}: {line['reasons']})" if line["reasons"] else ""
        yield f"  {line['element'].replace('_', ' ')}: {gbp(line['gbp'])}{why}"
        work.codes.update((line["reasons"] or "").split(", "))
    if bill["total_gbp"] is None:
        yield f"  There is no total. The parts that are known come to {gbp(bill['known_gbp'])}."
    else:
        yield f"  Total: {gbp(bill['total_gbp'])}"
        if bill["low_gbp"] is not None and bill["low_gbp"] != bill["high_gbp"]:
            yield f"  Range: {gbp(bill['low_gbp'])} to {gbp(bill['high_gbp'])}"
        if account := work.row("reconciliation", payer_id=payer, charge=charge):
            yield f"  billed so far {gbp(account['billed_gbp'])}, which leaves {gbp(account['balance_gbp'])}"
    yield from statement(work, payer, charge)


def _findings(work: Working, payers: set[str]) -> Lines:
    """The payer's own findings, and those of the whole run that set its status or left a result out."""
    whole_run = pl.col("payer_id").is_null() & (pl.col("code").is_in(list(work.codes)) | (pl.col("kind") != "note"))
    found = work.table("findings").filter(pl.col("payer_id").str.to_uppercase().is_in(list(payers)) | whole_run)
    if found.height:
        yield "\nWhat the run found"
    for (code, remedy), rows in found.group_by("code", "remedy", maintain_order=True):
        yield from (f"  {code}: {message}" for message in rows["message"].unique(maintain_order=True))
        yield from [f"    Remedy: {remedy}"] if remedy else []
    notes = [note for note in work.rows("run_notes") if note["topic"] in work.topics]
    if "findings" not in work.run.results:  # A run from before findings were stored has only prose.
        yield from (f"  {note['message']}" for note in notes if note["kind"] != "assumption")
    if assumed := [f"  [U] {note['message']}" for note in notes if note["kind"] == "assumption"]:
        yield from ("\nAssumptions used, unverified against the legal text", *assumed)
