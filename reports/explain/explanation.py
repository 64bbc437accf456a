"""Explanations. They print what a run stored, and work nothing out again."""

import polars as pl

from tnuos.reports.explain.lookup import look_up
from tnuos.reports.explain.party import party
from tnuos.reports.explain.station import station
from tnuos.reports.explain.unit import holding_payments
from tnuos.reports.findings import by_code, failed_checks
from tnuos.reports.statements import on_forecasts, portfolio, statement
from tnuos.reports.working import Lines, Working, gbp
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import LISTED, InputError, did_you_mean, listing
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

_MOST_CHANGES = 40


def explanation(store: Snapshot, run: RunRecord, name: str | None, month: str | None = None) -> list[str]:
    """Everything that the run holds for a station, a party or a BM Unit. A station may be given by part of its name.

    With no name it is the statement of the whole portfolio.
    """
    work = Working(store, run)
    heading = [
        *failed_checks(store, run),
        f"{run.charging_year}, {run.scenario}: run {run.run_id}, {run.finished_at}, tnuos {run.code_version}",
        *(
            f"  The scenario changes {row['table_name']}: {row['change']}"
            for row in work.rows("run_overlay")[:_MOST_CHANGES]
        ),
        *(f"  {row['message']}" for row in work.rows("findings", code="own_rule")),
        *(f"  {row['message']}" for row in work.rows("findings", code="billed_at_publication")),
    ]
    if name is not None:
        return heading + _of_one(work, name, month)
    if month:
        raise InputError("--month is for a BM Unit's holding payments. Give the unit, or leave it out.")
    return [*heading, *portfolio(work), *_portfolio_findings(work)]


def _of_one(work: Working, name: str, month: str | None) -> list[str]:
    found, run = look_up(work, name), work.run
    if month and not found.unit:
        raise InputError(
            f"--month is for holding payments, and {name!r} has none in {run.charging_year}. Leave it out."
        )
    lines: list[str] = []
    if found.unit:
        lines += [f"\nBM Unit {found.unit}", *holding_payments(work, found.unit, month)]
    if found.station and not month:
        lines += [
            f"\nStation {found.station}",
            *station(work, found.station),
            *_bill(work, found.station, "generation"),
        ]
        if others := [one for one in found.alike if one != found.station]:
            lines.insert(1, f"(Not to be confused with: {listing(others)}.)")
    if found.party and not month:
        lines += [f"\nParty {found.party}", *party(work, found.party), *_bill(work, found.party, "demand")]
        lines += on_forecasts(work, found.party)
    if not lines:
        _refuse_uncharged(work, found.payers)
        raise InputError(
            f"The {run.charging_year} run ({run.scenario}) has no station, party or unit called {name!r}."
            f'{did_you_mean(name, found.known)} `tnuos sql "FROM run_notes"` shows what it left out.'
        )
    return [*lines, *_findings(work, found.payers)]


def _refuse_uncharged(work: Working, payers: set[str]) -> None:
    """An id that the registers have is not misspelt."""
    run = work.run
    for table, column, why in (("stations", "station_id", "holds no TEC"), ("sites", "party_id", "is not connected")):
        for name in work.store.stored(INPUTS[table])[column]:
            if name.upper() in payers:
                raise InputError(
                    f"{name} is in {table}, but the {run.charging_year} run ({run.scenario}) has no charge for it. "
                    f"Either it {why} in that year, or it was ingested after the run."
                )


def _portfolio_findings(work: Working) -> Lines:
    found = work.table("findings").filter(pl.col("code").is_in(list(work.codes)) | (pl.col("kind") == "warning"))
    if found.height:
        yield "\nWhat the run found"
    for brief in by_code(found, LISTED):
        yield from (f"  {brief.code}: {line}" for line in brief.lines)
        yield from [f"    Remedy: {brief.remedy}"] if brief.remedy else []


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
    yield "\n[R] reproduced from published figures; [S] stated in a source document; [U] unverified."
