"""A client for Elexon's Insights API, written to its OpenAPI description."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from zoneinfo import ZoneInfo

from tnuos.readers.fetching import RefusedError, fetch
from tnuos.schemas import calendar
from tnuos.schemas.errors import InputError, listing

DEFAULT_BASE_URL = "https://data.elexon.co.uk/bmrs/api/v1"
UNIT_LIST, UNIT_LIST_PATH = "bm-units", "reference/bmunits/all"
TABLES = {"b1610": "metered", "pn": "pn_segments", "mels": "mel_segments", "boalf": "acceptance_segments"}
# B1610's OpenAPI description has the first pair. In November 2026 two public clients found that the service wants the
# second (docs/sources/elexon/020_b1610.md in the GitHub repository JayWatNorm/gridskew).
# Both pairs are sent. If that is refused, each is tried alone.
_FROM_TO, _SETTLEMENT_DATES = ("from", "to"), ("settlementDateFrom", "settlementDateTo")
_B1610_BOUNDS = [[_FROM_TO, _SETTLEMENT_DATES], [_SETTLEMENT_DATES], [_FROM_TO]]


def source_named(given: str) -> str:
    name = given.lower().replace("_", "-")
    if name not in (*TABLES, UNIT_LIST):
        raise InputError(f"{given!r} is not a source. Choose from {', '.join([*TABLES, UNIT_LIST])} and neso-tariffs.")
    return name


def day_opens(day: date) -> datetime:
    return datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(calendar.LONDON)).astimezone(UTC)


@dataclass(frozen=True)
class Window:
    """Some settlement days of one source. With no units named, it is for all of them."""

    source: str
    first: date
    last: date
    units: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.source} {self.first} to {self.last} {listing(self.units)}".strip()

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days) for days in range((self.last - self.first).days + 1)]

    @property
    def times(self) -> tuple[datetime, datetime]:
        """From local midnight to local midnight, in UTC."""
        return day_opens(self.first), day_opens(self.last + timedelta(1))

    def fetch(self, base_url: str, folder: Path) -> Path:
        """The API includes both ends, so the answer may have rows of the periods on either side."""
        url, file = f"{base_url.rstrip('/')}/datasets/{self.source.upper()}/stream", folder / "download.json"
        times, units = [f"{when:%Y-%m-%dT%H:%MZ}" for when in self.times], [("bmUnit", unit) for unit in self.units]
        refusals = []
        for pairs in _B1610_BOUNDS if self.source == "b1610" else [[_FROM_TO]]:
            bounds = [bound for names in pairs for bound in zip(names, times, strict=True)]
            try:
                return fetch(str(self), url, file, (*bounds, *units), "Earlier windows are stored.")
            except RefusedError as refusal:
                if refusal.status != HTTPStatus.BAD_REQUEST:
                    raise
                refusals.append(refusal)
        raise refusals[0]
