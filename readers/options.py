"""What the user says about files that do not say it themselves, and which of it a reader has used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from tnuos.schemas.errors import InputError
from tnuos.schemas.vocabulary import VOLTAGES

_CHOICES = {
    "demand_class": ("hh", "nhh"),
    "unit": ("wh", "kwh", "mwh", "kw", "mw"),
    "clock": ("gmt", "local", "local-ordered"),
    "stamp": ("start", "end"),
    "interval": ("5", "10", "15", "30", "60"),
    "readings": ("energy", "cumulative"),
    "absent": ("zero", "missing"),
    "voltage": VOLTAGES,
    "decimal": (".", ","),
    "date_order": ("dmy", "mdy"),
}
_ALIASES = {"utc": "gmt", "point": ".", "comma": ",", "register": "cumulative"}


def flag(name: str) -> str:
    return "--as" if name == "table" else f"--{name.replace('_', '-')}"


class ShapeError(InputError):
    """A file is of a shape that no layout reads, so its refusal offers a --query."""


class UnsaidError(InputError):
    """A file does not say something that an option can. `trial` has any value of it, to read on and see what else."""

    def __init__(self, message: str, trial: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.trial = trial or {}


@dataclass(frozen=True)
class KnownMeters:
    """What the registers say, by ids in the form that `mpans.core` gives."""

    meters: Mapping[str, tuple[str, str]] = field(default_factory=dict)  # Each one's meter_id and party_id.
    sites: Mapping[str, str | None] = field(default_factory=dict)  # Each one's GSP Group.


@dataclass(frozen=True)
class ReadOptions:
    """Each is an option of `tnuos ingest`. A reader takes a value with `use` at the point where it has an effect."""

    table: str | None = None
    id: str | None = None
    party: str | None = None
    zone: str | None = None
    demand_class: str | None = None
    non_final: bool = False
    unit: str | None = None
    clock: str | None = None
    stamp: str | None = None
    voltage: str | None = None
    capacity_kva: float | None = None
    year: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    interval: str | None = None
    readings: str | None = None
    absent: str | None = None
    column: Mapping[str, str] | Sequence[str] | None = None  # Headings by name, or texts like `NAME=HEADING`.
    known: KnownMeters | None = field(default=KnownMeters(), compare=False)  # While None, meter exports are put off.
    used: set[str] = field(default_factory=set, init=False, compare=False)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                value = _ALIASES.get(str(given).lower(), str(given).lower())
                if value not in choices:
                    raise InputError(f"{flag(name)} {given} is not known. Give one of: {'  '.join(choices)}")
                object.__setattr__(self, name, value)
        object.__setattr__(self, "column", _headings(self.column))

    @property
    def headings(self) -> Mapping[str, str]:
        assert isinstance(self.column, Mapping)
        return self.column

    @property
    def registered(self) -> KnownMeters:
        return self.known or KnownMeters()

    def use(self, name: str) -> Any:
        self.used.add(name)
        return getattr(self, name)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "ReadOptions":
        if unknown := [name for name in values if name not in cls().values()]:
            raise InputError(f"{unknown[0]!r} is not a reading option. They are {', '.join(cls().values())}.")
        return cls(**values)

    def values(self) -> dict[str, Any]:
        return {one.name: getattr(self, one.name) for one in fields(self) if one.compare}

    def given(self) -> dict[str, str]:
        """Each option that was given, by the name that `used` knows it by, as it was typed."""
        values = self.values() | {"column": None}
        return {
            **{name: flag(name) for name, value in values.items() if value is True},
            **{name: f"{flag(name)} {value}" for name, value in values.items() if not isinstance(value, bool | None)},
            **{f"column {name}": f'--column "{name}={heading}"' for name, heading in self.headings.items()},
        }


def _headings(given: Mapping[str, str] | Sequence[str] | None) -> dict[str, str]:
    if isinstance(given, Mapping):
        return dict(given)
    headings: dict[str, str] = {}
    for text in [given] if isinstance(given, str) else given or ():
        name, _, heading = (part.strip() for part in text.partition("="))
        if not (name and heading) or headings.setdefault(name, heading) != heading:
            raise InputError(f'--column {text}: write NAME=HEADING once for each name, like "tec_mw=Capacity (MW)".')
    return headings
