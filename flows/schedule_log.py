"""The store's record of its scheduled runs, from which a missed run is detected."""

import json
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from croniter import croniter

from tnuos.schemas.calendar import LONDON, ChargingYear
from tnuos.store.files import write_atomically
from tnuos.store.transaction import writing

_LOG = "schedule.json"


def coming_year(moment: datetime) -> ChargingYear:
    """The charging year that starts in the April after a moment."""
    return ChargingYear.of(moment.astimezone(ZoneInfo(LONDON)).date()) + 1


def _read(root: Path) -> dict[str, str]:
    return json.loads((root / _LOG).read_bytes()) if (root / _LOG).exists() else {}


def _note(root: Path, event: str, moment: datetime) -> None:
    with writing(root):
        write_atomically(root, root / _LOG, json.dumps(_read(root) | {event: moment.isoformat()}, indent=2).encode())


def note_success(root: Path, year: str, scenario: str) -> None:
    _note(root, f"set {year} {scenario}", datetime.now(UTC))


def missed_year(root: Path, cron: str, scenario: str, now: datetime) -> ChargingYear | None:
    """The year that the last scheduled run should have set, or None if a run has set it since.

    A run that was due before the store was first served counts as missed only if its year has not yet started.
    """
    log = _read(root)
    if "first served" not in log:
        _note(root, "first served", now)
    due: datetime = croniter(cron, now.astimezone(ZoneInfo(LONDON))).get_prev(datetime)
    year = coming_year(due)
    done = log.get(f"set {year} {scenario}")
    if done and datetime.fromisoformat(done) >= due:
        return None
    served = datetime.fromisoformat(log.get("first served", now.isoformat()))
    return year if served <= due or year == coming_year(now) else None
