"""A scenario: which modifications apply, and which switches, parameters and input rows are changed."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from tnuos.schemas.calendar import ChargingYear

BASELINE = "baseline"
UNSET = "none"  # `--set NAME=none` drops a parameter, so that the run works it out.
FILL_FROM = "fill_from"  # `--set fill_from=YEAR` borrows that year's figures where the run's year has none.
CMP326_FROM, NEVER = "cmp326_from", "never"  # `--set cmp326_from=DATE` moves the start of the availability cap.
PUBLISHED_TARIFFS = "published_tariffs"  # `--set published_tariffs=ignore` works a year from its inputs alone.

# The first choice is the default. A modification may bring switches of its own.
SWITCHES: dict[str, tuple[str, ...]] = {
    "evening": ("clock", "periods"),
    "alf_maximum": ("station", "unit"),
    "locational": ("auto", "model"),
    "reference_node": ("net", "positive", "generation"),
    PUBLISHED_TARIFFS: ("use", "ignore"),
    "generic_alfs": ("published", "measured"),
    "national": ("auto", "yes", "no"),
}
TARIFF_SWITCHES = ("locational", "reference_node", "generic_alfs")  # Those that bear only on how tariffs are set.


@dataclass(frozen=True)
class Change:
    """Its key columns pick the rows, and its other columns replace theirs. If it picks none, it is a new row."""

    table: str
    file: str = field(compare=False)
    row: int = field(compare=False)
    values: dict[str, Any]  # As JSON holds them, so a date is text.


@dataclass(frozen=True)
class Modification:
    """Each function takes the place of the step that it is listed under, and declares what it reads as a step does.

    One that has an argument with that step's own name wraps it instead: the argument is what the step gave.
    """

    name: str
    steps: Mapping[str, Callable[..., object]]
    switches: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Scenario:
    modifications: tuple[str, ...] = ()  # In alphabetical order.
    settings: tuple[str, ...] = ()  # `name=value`, in alphabetical order.
    name: str | None = None  # That of a scenario file. Any other is called after its modifications and settings.
    changes: tuple[Change, ...] = ()

    @classmethod
    def from_label(cls, label: str) -> "Scenario":
        parts = [part for part in label.split("+") if part != BASELINE]
        return cls(tuple(part for part in parts if "=" not in part), tuple(part for part in parts if "=" in part))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Scenario":
        changes = tuple(Change(**change) for change in stored["changes"])
        return cls(tuple(stored["modifications"]), tuple(stored["settings"]), stored["name"], changes)

    def to_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self)))

    def __str__(self) -> str:
        return self.name or "+".join((*(self.modifications or (BASELINE,)), *self.settings))

    @property
    def values(self) -> dict[str, str]:
        return dict(setting.split("=", 1) for setting in self.settings)

    @property
    def fill_from(self) -> ChargingYear | None:
        return ChargingYear.parse(self.values[FILL_FROM]) if FILL_FROM in self.values else None

    @property
    def settings_alone(self) -> "Scenario":
        """Today's rules on the store's own rows, with the same switches and parameters."""
        return Scenario(settings=self.settings)
