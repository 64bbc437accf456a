"""What a run has to say, as data. Each kind of finding has a code, defined beside the step or rule that gives it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from tnuos.schemas.origin import Origin
from tnuos.schemas.vocabulary import STATUSES

WARNING, LEFT_OUT, NOTE, ASSUMPTION = "warning", "left out", "note", "assumption"
ORIGIN = "origin"  # The kind of a finding that only records where a figure came from. It is never printed.
CODES: dict[str, "Code"] = {}

# What a finding can bear on: the elements of a bill, and the things that only some bills rest on.
GENERATION_ELEMENTS = ("wider", "local", "short_term")
DEMAND_ELEMENTS = ("locational", "embedded_export", "residual")
GROUNDS = {
    "adjustment": "a charge that includes the adjustment tariff",
    "triads": "a charge on demand in the Triads",
    "unknown_triads": "a charge on a Triad volume that is neither measured nor estimated",
    "triad_readings": "a charge that a reading in the Triads would change",
    "export_rate": "a payment for export in the Triads",
    "energy": "a charge in p/kWh",
    "profiles": "a CMP440 credit that needs HH evening or annual energy",
    "consumption": "a residual band found from metered consumption",
    "revenue": "a residual tariff that follows from revenue",
}


def worst(status: pl.Expr) -> pl.Expr:
    return status.cast(pl.Enum(STATUSES)).max().cast(pl.String)


def worst_of(statuses: Iterable[str | None]) -> str:
    return max(filter(None, statuses), key=STATUSES.index, default=STATUSES[0])


@dataclass(frozen=True)
class Code:
    name: str
    topic: str
    means: str
    remedy: str = ""
    status: str | None = None  # What it makes of a bill that rests on any of `bears_on`.
    bears_on: tuple[str, ...] = ()
    kind: str = WARNING
    leads: bool = False  # It is said before anything else.
    repeats_left_out: bool = False  # It says of one payer what the results that were left out already show.

    def __post_init__(self) -> None:
        assert bool(self.status) == bool(self.bears_on), self.name
        assert set(self.bears_on) <= {*GENERATION_ELEMENTS, *DEMAND_ELEMENTS, *GROUNDS}, self.name
        CODES[self.name] = self

    def __call__(
        self, message: str | None = None, payer_id: str | None = None, bears_on: tuple[str, ...] | None = None
    ) -> "Finding":
        """With no payer, a finding about the whole run. With no message, it says what the code means."""
        return Finding(self, message or self.means, self.topic, payer_id, bears_on or self.bears_on)

    def each(self, payers: Iterable[str], message: str | None = None) -> "Findings":
        """The same finding about each of these stations, parties or units."""
        return [self(message, payer) for payer in sorted(set(payers))]

    def by_payer(self, rows: pl.DataFrame, payer: str, message: pl.Expr) -> "Findings":
        """A finding for each row."""
        if rows.is_empty():
            return []
        found = rows.select(payer, message=message).unique().sort(pl.all())
        return [self(text, name) for name, text in found.iter_rows()]


@dataclass(frozen=True)
class Finding:
    code: Code
    message: str
    topic: str
    payer_id: str | None = None
    bears_on: tuple[str, ...] = ()
    zones: tuple[int, ...] = ()  # The zones whose tariffs it bears on. With none, it bears on every zone's.
    figure: str | None = None  # The table or parameter that it is about.
    origin: Origin | None = None  # That figure's, if the run used it.
    unread: int = 0  # How many of a party's readings it says are missing.

    def in_zones(self, zones: Iterable[int]) -> "Finding":
        return replace(self, zones=tuple(zones))

    def lacking(self, readings: int) -> "Finding":
        return replace(self, unread=readings)


Findings = list[Finding]
_UNVERIFIED = Code("unverified_rule", "", "A rule marked U was used.", kind=ASSUMPTION)


def assumed(topic: str, *rules: str) -> Findings:
    """The use of rules that are unverified against the legal text. They go in `run_notes` alone."""
    return [Finding(_UNVERIFIED, rule, topic) for rule in rules]
