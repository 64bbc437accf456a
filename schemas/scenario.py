"""A scenario: which modifications apply, and which switches and parameters are changed."""

from dataclasses import dataclass

BASELINE = "baseline"
UNSET = "none"  # `--set NAME=none` drops a parameter, so that the run works it out.

# The first choice is the default.
SWITCHES = {
    "evening": ("clock", "periods"),
    "alf_maximum": ("station", "unit"),
    "cmp316_spacing": ("business", "calendar"),
    "cmp316_negative": ("station", "element"),
    "locational": ("auto", "model"),
}


@dataclass(frozen=True)
class Scenario:
    modifications: tuple[str, ...] = ()  # In alphabetical order.
    settings: tuple[str, ...] = ()  # `name=value`, in alphabetical order.

    @classmethod
    def from_label(cls, label: str) -> "Scenario":
        parts = [part for part in label.split("+") if part != BASELINE]
        return cls(tuple(part for part in parts if "=" not in part), tuple(part for part in parts if "=" in part))

    def __str__(self) -> str:
        return "+".join((*(self.modifications or (BASELINE,)), *self.settings))

    @property
    def values(self) -> dict[str, str]:
        return dict(setting.split("=", 1) for setting in self.settings)

    def switch(self, name: str) -> str:
        return self.values.get(name, SWITCHES[name][0])
