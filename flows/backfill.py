"""Several charging years, each in a subflow of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tnuos.flows.run import Run, current_run, run_year
from tnuos.flows.runner import runner
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, TnuosError
from tnuos.schemas.scenario import Scenario


@dataclass(frozen=True)
class YearOutcome:
    """Neither a run nor an error means that the year was up to date."""

    year: ChargingYear
    run: Run | None = None
    error: TnuosError | None = None


def backfill(
    root: Path,
    first: ChargingYear,
    last: ChargingYear,
    scenario: Scenario,
    report: Callable[[YearOutcome], None],
    *,
    force: bool = False,
) -> None:
    """Run each year that is missing or stale, going on past any that fails, and then fail naming those."""
    if last < first:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")

    def one(year: ChargingYear) -> YearOutcome:
        try:
            due = force or current_run(root, year, scenario) is None
            return YearOutcome(year, run_year(root, year, scenario) if due else None)
        except TnuosError as error:
            return YearOutcome(year, error=error)

    def body() -> None:
        failed = []
        for start in range(first.start, last.start + 1):
            outcome = one(ChargingYear(start))
            report(outcome)
            if outcome.error:
                failed.append(str(outcome.year))
        if failed:
            raise InputError(f"The backfill failed for {', '.join(failed)}. The other years are stored.")

    runner().flow("tnuos-backfill", body, years=f"{first} to {last}", scenario=str(scenario), store=str(root))
