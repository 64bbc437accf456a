"""The sentences that answer a question, with amounts in units that suit them."""

from collections.abc import Iterator

import polars as pl

from tnuos.reports.working import gbp
from tnuos.reports.years import TARIFFS, checks_line, status_counts
from tnuos.schemas.bills import known_sum
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import worst_of
from tnuos.schemas.scenario import BASELINE
from tnuos.schemas.vocabulary import COMPLETE
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

_FIGURES, _FEW = 3, 5


def about(amount: float, figures: int = _FIGURES) -> str:
    """As in £7.61bn, £4.19m, £656,000 and £12.50."""
    size = abs(float(f"{amount:.{figures}g}"))
    if size < 100:
        return gbp(amount).removesuffix(".00")
    scale, suffix = (1e9, "bn") if size >= 1e9 else (1e6, "m") if size >= 1e6 else (1, "")
    places = max(0, figures - len(str(int(size / scale)))) if suffix else 0
    return f"{'-' * (amount < 0)}£{size / scale:,.{places}f}{suffix}"


def signed(amount: float) -> str:
    return "+" * (amount > 0) + about(amount)


def _figures_to_tell_apart(low: float, high: float) -> int:
    return next((count for count in range(_FIGURES, 9) if about(low, count) != about(high, count)), _FIGURES)


def range_in_words(low: float, high: float) -> str:
    """As in `£1.20m to £1.35m`, with more significant figures if the two ends would look the same."""
    figures = _figures_to_tell_apart(low, high)
    return f"{about(low, figures)} to {about(high, figures)}"


def in_words(run: RunRecord) -> str:
    """As in `2026/27 under cmp316-wacm1`."""
    return run.charging_year + (f" under {run.scenario}" if run.scenario != BASELINE else "")


def amount_and_doubt(bills: pl.DataFrame) -> tuple[float | None, str, str]:
    """The total of some bills, its size in words, and its status and range, as in ` (estimated, £1m to £2m)`.

    A complete total is given to the penny. Any other has enough significant figures to tell the ends of its range
    apart.
    """
    total, low, high = bills.select(map(known_sum, ("total_gbp", "low_gbp", "high_gbp"))).row(0)
    status = worst_of(bills["status"])
    if total is None:
        return None, about(float(bills["known_gbp"].sum())), f" ({status})"
    if status == COMPLETE:
        return total, gbp(abs(total)), f" ({status})"
    if low is None:
        return total, about(abs(total)), f" ({status}, with no range)"
    size = about(abs(total), _figures_to_tell_apart(low, high))
    return total, size, f" ({status}, {'a bill of ' * (total < 0)}{range_in_words(low, high)})"


def bill_sentence(payer: str, bills: pl.DataFrame, when: str) -> str:
    """What a payer pays, over all its bills in a run. A station may have a demand bill as well as a generation one."""
    if bills.is_empty():
        return f"{payer} has no bill in {when}."
    total, size, doubt = amount_and_doubt(bills)
    if total is None:
        return f"{payer} has no total in {when}, because a part is not known. The known parts come to {size}."
    return f"{payer} {'is paid' if total < 0 else 'pays'} {size} in {when}{doubt}."


def bills_sentence(bills: pl.DataFrame, when: str) -> str:
    if bills["payer_id"].n_unique() == 1:
        return bill_sentence(bills["payer_id"][0], bills, when)
    total, size, doubt = amount_and_doubt(bills)
    counts = f": {status_counts(bills)}." if bills["status"].n_unique() > 1 else "."
    if total is None:
        return f"The known parts of the {bills.height:,} bills of {when} come to {size}{counts}"
    return f"The {bills.height:,} bills of {when} come to {'-' * (total < 0)}{size}{doubt}{counts}"


def run_sentences(store: Snapshot, run: RunRecord) -> Iterator[str]:
    """What the bills come to, and then what the tariffs recover."""
    bills, revenue, paid = (store.result(run, name) for name in ("bills", "revenue", "holding_payments"))
    if bills.height:
        yield bills_sentence(bills, in_words(run))
    if paid.height:
        yield f"Holding payments in {in_words(run)} come to {gbp(float(paid['payment_gbp'].sum()))}."
    when = "" if bills.height or paid.height else f" of {in_words(run)}"
    sides = {side: worst_of(store.result(run, name)["status"]) for side, name in TARIFFS.items() if name in run.results}
    doubt = f" ({status})" if (status := worst_of(sides.values())) != COMPLETE else ""
    if revenue.height:
        frozen = "inputs_drifted" in store.result(run, "findings")["code"]
        total, generation = revenue.select(
            pl.sum("gbp"), generation=pl.col("gbp").filter(pl.col("component").str.starts_with("generation")).sum()
        ).row(0)
        yield (
            f"The {'published ' * frozen}tariffs{when} recover {about(total)} nationally{doubt}: "
            f"{about(total - generation)} from demand and {about(generation)} from generation."
        )
    elif when:
        has = f"{listing(sides)} tariffs{doubt}" if sides else listing(sorted(run.results))
        yield f"The run{when} has no bills. It has {has}."
    if "tariff_checks" in run.results:
        yield checks_line(store.result(run, "tariff_checks"))


def payers_changes(changes: pl.DataFrame) -> pl.DataFrame:
    """Each payer's change, the largest first, and whether it is `sure`. An incomplete bill counts its known parts."""
    payers = changes.filter(pl.col("section").is_in(["station", "party"]))
    whole = (pl.col("measure") == "total_gbp") & pl.col("change").is_not_null()
    added = payers.filter(whole | ~whole.any().over("section", "id")).group_by("id")
    return added.agg(pl.sum("change").round(2), sure=(pl.col("status") == COMPLETE).all()).sort(
        -pl.col("change").abs(), "id"
    )


def comparison_sentences(changes: pl.DataFrame, before: RunRecord, after: RunRecord) -> Iterator[str]:
    """Who pays more and less; whether a few payers make most of that; and where the money moves nationally."""
    opening = f"In {in_words(after)}, against {other_side(before, after)},"
    moved = payers_changes(changes).filter(pl.col("change") != 0)
    if moved.height:
        more, less = moved.filter(pl.col("change") > 0), moved.filter(pl.col("change") < 0)
        parts = [
            f"{rows['id'][0] + ' pays' if rows.height == 1 else f'{rows.height:,} payers pay'} "
            f"{about(abs(float(rows['change'].sum())))} {word}{' between them' * (rows.height == moved.height > 1)}"
            for rows, word in ((more, "more"), (less, "less"))
            if rows.height
        ]
        net = f": {signed(float(moved['change'].sum()))} in all" if len(parts) > 1 else ""
        doubtful = moved.height - moved["sure"].sum()
        which = "All" if doubtful == moved.height else f"{doubtful:,}"
        doubt = f" {which} of these bills {'is' if doubtful == 1 else 'are'} in doubt."
        doubt = doubt if moved.height > 1 else " That bill is in doubt."
        yield f"{opening} {' and '.join(parts)}{net}.{doubt * bool(doubtful)}"
        yield from _concentration(moved)
    elif not changes["change"].ne_missing(0).any():
        yield f"{opening} nothing changes."
    else:
        yield f"{opening} {_why_no_bill_changes(changes)}."
    national = changes.filter(pl.col("change") != 0, section="revenue").head(3)
    if national.height:
        moves = (f"{name.replace('_', ' ')} {signed(change)}" for name, change in national["id", "change"].rows())
        yield f"The largest moves in national revenue are: {', '.join(moves)}."


def _why_no_bill_changes(changes: pl.DataFrame) -> str:
    sections = set(changes["section"])
    if not sections & {"station", "party"}:
        return "the store has no bills to compare"
    if "party" not in sections and changes.filter(pl.col("change") != 0, section="customer").height:
        return "demand's bills change, but the store has only stations, and none of theirs is known to change"
    return "no bill is known to change"


def other_side(before: RunRecord, after: RunRecord) -> str:
    if before.charging_year != after.charging_year:
        return in_words(before)
    return "today's rules" if before.scenario == BASELINE else before.scenario


def _concentration(moved: pl.DataFrame) -> Iterator[str]:
    """Sentences that name the few payers behind most of the change, and give the total without doubtful bills.

    Payers are named only if five or fewer make over half of all the rises and falls, and are under half of all those
    whose bills moved.
    """
    share = moved["change"].abs().cum_sum() / moved["change"].abs().sum()
    count = int((share <= 0.5).sum()) + 1
    few = moved.head(count if count <= _FEW and 2 * count < moved.height else 0)
    if few.height:
        named = ", ".join(f"{payer} ({signed(change)})" for payer, change in few["id", "change"].rows())
        yield f"{share[count - 1]:.0%} of all the rises and falls {'is' if count == 1 else 'are'} at {named}."
    doubtful, sure = few.filter(~pl.col("sure")), moved.filter("sure")
    if others := moved.height - doubtful.height - sure.height if doubtful.height else 0:
        which = "those doubtful few" if doubtful.height == few.height > 1 else f"the doubtful {listing(doubtful['id'])}"
        rest = signed(float(moved["change"].sum()) - float(doubtful["change"].sum()))
        yield f"Without {which}, the total is {rest}; but {others:,} of its bills are in doubt too."
    if 0 < sure.height < moved.height:
        yield f"Without any bill that is in doubt, it is {signed(float(sure['change'].sum()))}."


def bridge_sentence(payer: str, causes: pl.DataFrame, before: RunRecord, after: RunRecord, status: str) -> str:
    known, word = causes.drop_nulls("gbp"), "under" if before.charging_year == after.charging_year else "in"
    sides = f"in {in_words(after)} than {word} {other_side(before, after)}"
    change, parts = round(float(known["gbp"].sum()), 2), " on the parts that are known" * (known.height < causes.height)
    amount = gbp if status == COMPLETE else about
    said = f"{amount(abs(change))} {'more' if change > 0 else 'less'}" if change else "no more and no less"
    causes_said = (f" The largest cause: {cause}, {'+' * (size > 0)}{amount(size)}." for cause, size in known.rows())
    largest = next(causes_said, "")
    return f"{payer} pays {said} {sides}{parts} ({status}).{largest}"
