"""How a step says what it reads and gives. Its signature is the whole declaration.

An argument is named after an input table, a parameter, a switch or what another step gives; or it is `year`,
`summaries`, `fill_from`, `cmp326_from`, `unchanged` (see `Unchanged`), or `all_findings`: those of every step that does
not rest on this one.
Its type says whether the step can do without it:

    Rows, Files, float, ...     no: without it the step is left out, and so is whatever needs the step
    AnyRows, AnyFiles           yes: the table may be empty
    X | None                    yes: it may be None
    X | MissingInputError       yes: it may be the reason why it was left out

A step gives one thing under its own name, or each field of the NamedTuple that it returns. One that has findings
returns `tuple[that, Findings]`. It may raise MissingInputError for a need that types cannot state.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import Findings
from tnuos.schemas.tables import MAY_BE_EMPTY, Rows
from tnuos.store.reads import Files

Function = TypeVar("Function", bound=Callable[..., Any])
AnyFiles = Annotated[Files, MAY_BE_EMPTY]


@dataclass(frozen=True)
class Window:
    """The dates of an input that a step reads, as in `Annotated[Files, WINTER]`. The default is YEAR."""

    of: Callable[[ChargingYear], tuple[date, date]]


YEAR = Window(lambda year: (year.first_day, year.last_day))
WINTER = Window(lambda year: year.winter)
FROM_WINTER = Window(lambda year: (year.winter[0], year.last_day))
ALF_YEARS = Window(lambda year: (year.alf_years[0].first_day, year.alf_years[-1].last_day))
EARLIER = Window(lambda year: (date.min, (year + -1).last_day))
TO_YEAR_END = Window(lambda year: (date.min, year.last_day))


@dataclass(frozen=True)
class Read:
    name: str
    window: Window
    if_lacking: object  # MAY_BE_EMPTY, NoneType or MissingInputError; None if the step cannot do without it.


@dataclass(frozen=True)
class Step:
    name: str
    function: Callable[..., Any]
    reads: tuple[Read, ...]
    gives: tuple[str, ...]
    in_fields: bool
    has_findings: bool
    unless: str | None = None  # An input or parameter. Where the year has it, the step is not needed and reads nothing.

    @classmethod
    def of(cls, function: Callable[..., Any], name: str, unless: str | None = None) -> "Step":
        hints = get_type_hints(function, include_extras=True)
        returned = hints.get("return", Rows)
        has_findings = get_origin(returned) is tuple and get_args(returned)[-1] == Findings
        fields = getattr(get_args(returned)[0] if has_findings else returned, "_fields", None)
        reads = tuple(_read(argument, hints.get(argument, Rows)) for argument in inspect.signature(function).parameters)
        return cls(name, function, reads, fields or (name,), bool(fields), has_findings, unless)

    def call(self, arguments: dict[str, Any]) -> tuple[dict[str, Any], Findings]:
        returned = self.function(**arguments)
        given, findings = returned if self.has_findings else (returned, [])
        return dict(zip(self.gives, given if self.in_fields else [given], strict=True)), findings


def _read(name: str, hint: Any) -> Read:
    marks = get_args(hint) if get_origin(hint) in (Annotated, Union, UnionType) else ()
    window = next((mark for mark in marks if isinstance(mark, Window)), YEAR)
    return Read(name, window, next((one for one in (MAY_BE_EMPTY, NoneType, MissingInputError) if one in marks), None))


DECLARED: dict[str, Step] = {}


def step_unless(given: str | None) -> Callable[[Function], Function]:
    """Declare a step that is needed only where the year lacks the input or parameter `given`."""

    def declare(function: Function) -> Function:
        DECLARED[function.__name__] = Step.of(function, function.__name__, given)
        return function

    return declare


def step(function: Function) -> Function:
    """Declare a step. The function stays as it is, so a test can call it."""
    return step_unless(None)(function)
