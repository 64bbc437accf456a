"""Several charging years, each a run of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tnuos.engine.run import Run, current_run, store_run
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, TnuosError
from tnuos.schemas.scenario import Scenario
from tnuos.store.manifest import RunRecord


@dataclass(frozen=True)
class YearOutcome:
    year: ChargingYear
    record: RunRecord | None = None  # None if the year failed.
    ran: bool = False  # False if it was up to date.
    error: TnuosError | None = None


class BackfillError(InputError):
    def __init__(self, message: str, outcomes: list[YearOutcome] | None = None) -> None:
        super().__init__(message)
        self.outcomes = outcomes or []


def backfill(
    root: Path,
    first: ChargingYear,
    last: ChargingYear,
    scenario: Scenario,
    *,
    force: bool = False,
    run: Callable[[Path, ChargingYear, Scenario], Run] = store_run,
) -> list[YearOutcome]:
    """Run each year that is missing or stale, going on past any that fails, and then fail naming those."""
    if last < first:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    outcomes = []
    for year in map(ChargingYear, range(first.start, last.start + 1)):
        try:
            current = None if force else current_run(root, year, scenario)
            outcomes.append(YearOutcome(year, current or run(root, year, scenario).record, ran=current is None))
        except TnuosError as error:
            outcomes.append(YearOutcome(year, error=error))
    if failed := [str(outcome.year) for outcome in outcomes if outcome.error]:
        others = " The other years are stored." if len(failed) < len(outcomes) else ""
        raise BackfillError(f"The backfill failed for {', '.join(failed)}.{others}", outcomes)
    return outcomes
