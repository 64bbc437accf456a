"""How a step says what it reads and gives. Its signature is the whole declaration.

An argument is named after an input table, a parameter, a switch, what another step gives, or one of CONTEXT. It is
required or optional:

    Rows, Files, float, ...                        Without it the step is left out, as is any that requires the step.
    OptionalRows, OptionalFiles, float | None      Without it the step runs, on an empty table or on None.

`Annotated[Rows, EARLIER]` reads other dates of an input than the charging year's.

A step gives one thing under its own name, or each field of the NamedTuple that it returns. One that has findings
returns `tuple[that, Findings]`. It may raise MissingInputError for a need that its types cannot state. If it gives
None, there is nothing to do, and the steps that require it are passed over without a word.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints, overload

from tnuos.schemas.calendar import FIRST_DATE, LAST_DATE, ChargingYear
from tnuos.schemas.errors import InputError, MissingInputError
from tnuos.schemas.findings import Findings
from tnuos.schemas.tables import OPTIONAL, REGISTERED, Rows, Table
from tnuos.store.reads import Files

Function = TypeVar("Function", bound=Callable[..., Any])
OptionalFiles = Annotated[Files, OPTIONAL]
LeftOut = Mapping[str, MissingInputError]

ALL_FINDINGS = "all_findings"
AT_STAKE = "at_stake"  # A step may give this: the pounds at stake in each finding.
CONTEXT = {
    "year": "the charging year",
    "scenario": "the modifications, settings and changes that were asked for",
    "fill_from": "the year that `--set fill_from` borrows from",
    "year_parameters": "every parameter of the year, with its origin",
    "modified": "the names that the scenario's modifications and rules replace or wrap",
    "left_out": "why each result so far was left out",
    "summaries": "the store's memo of reduced half-hourly data",
    "overlay": "the store with the scenario's changes to rows, if it has any",
    "baseline": "a way to evaluate steps without the scenario's changes and rules, if it has any",
    "publication": "the store's own publication whose tariffs the run bills at, if there is one",
    "publication_set_aside": "the publication in force, if the scenario is a what-if that sets other tariffs",
    "unpublished": "a way to evaluate steps on today's inputs, if the run bills at a publication",
    ALL_FINDINGS: "the findings of every step that does not rest on this one",
}


class DeclarationError(InputError):
    """A step, or a user's rule, that cannot be made part of a run."""


@dataclass(frozen=True)
class Window:
    """The dates of an input that a step reads, as in `Annotated[Files, WINTER]`. The default is YEAR."""

    of: Callable[[ChargingYear], tuple[date, date]]


YEAR = Window(lambda year: (year.first_day, year.last_day))
WINTER = Window(lambda year: year.winter)
FROM_WINTER = Window(lambda year: (year.winter[0], year.last_day))
ALF_YEARS = Window(lambda year: (year.alf_years[0].first_day, year.alf_years[-1].last_day))
EARLIER = Window(lambda year: (date.min, (year + -1).last_day))
EVERY_YEAR = Window(lambda _: (FIRST_DATE, LAST_DATE))
TO_YEAR_END = Window(lambda year: (date.min, year.last_day))


@dataclass(frozen=True)
class Read:
    name: str
    window: Window = YEAR
    optional: bool = False
    takes_none: bool = False  # Its type allows None, which it then gets in place of an empty table.

    @property
    def table(self) -> Table | None:
        """Its schema. What a rule wraps is renamed "NAME before RULE", and has NAME's."""
        return REGISTERED.get(self.name.partition(" ")[0])


@dataclass(frozen=True)
class Step:
    name: str
    function: Callable[..., Any]
    reads: tuple[Read, ...]
    gives: tuple[str, ...]
    in_fields: bool
    has_findings: bool
    only_finds: bool  # It returns `tuple[None, Findings]`.
    unless: str | None = None  # An input or parameter. Where the year has it, the step is not needed and reads nothing.
    stored_as: str | None = None  # An earlier step's result, which is stored as this step completes it.
    # It only sets tariffs. Once the year is published it does not run, and gives the table that was then frozen.
    sets_tariffs: bool = False
    # The results that only show a working, which no bill follows; and for each, what a rule should change instead.
    workings: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, function: Callable[..., Any], name: str, **options: Any) -> "Step":
        try:
            hints = get_type_hints(function, include_extras=True)
        except (NameError, SyntaxError, TypeError, AttributeError) as error:
            raise DeclarationError(
                f"The function for {name} has an annotation that cannot be read: {error}. Import that name at the top "
                "of its module, or leave the annotation out."
            ) from error
        returned = hints.get("return", Rows)
        has_findings = get_origin(returned) is tuple and get_args(returned)[-1] == Findings
        fields = getattr(get_args(returned)[0] if has_findings else returned, "_fields", None)
        arguments = inspect.signature(function).parameters
        reads = tuple(_read(name, argument, hints.get(argument, Rows)) for argument in arguments)
        only_finds = has_findings and get_args(returned)[0] in (None, NoneType)
        return cls(name, function, reads, fields or (name,), bool(fields), has_findings, only_finds, **options)

    def call(self, arguments: dict[str, Any]) -> tuple[dict[str, Any], Findings]:
        returned = self.function(**arguments)
        values, findings = returned if self.has_findings else (returned, [])
        return dict(zip(self.gives, values if self.in_fields else [values], strict=True)), findings


def _read(step_name: str, name: str, hint: Any) -> Read:
    """`Annotated` and `| None` may wrap one another, in any order."""
    marks, takes_none = [], False
    while True:
        members = [member for member in get_args(hint) if member is not NoneType]
        if get_origin(hint) is Annotated:
            hint, *more = members
            marks += more
        elif get_origin(hint) in (Union, UnionType):
            takes_none |= NoneType in get_args(hint)
            if len(members) > 1:
                break
            (hint,) = members
        else:
            break
    windows = {mark for mark in marks if isinstance(mark, Window)}
    if len(windows) > 1 or _hides_a_mark(hint):
        raise DeclarationError(
            f"The function for {step_name} has an annotation on {name} that cannot be read. Give it one type, at most "
            "one window of dates, and `| None` if it is optional."
        )
    return Read(name, windows.pop() if windows else YEAR, takes_none or OPTIONAL in marks, takes_none)


def _hides_a_mark(hint: Any) -> bool:
    """Whether a window, or a way of being absent, lies inside a type where it would have no effect."""
    if hint == LeftOut:
        return False
    return isinstance(hint, Window) or hint in (OPTIONAL, MissingInputError) or any(map(_hides_a_mark, get_args(hint)))


DECLARED: dict[str, Step] = {}


@overload
def step(function: Function, /) -> Function: ...
@overload
def step(
    *,
    unless: str | None = None,
    stored_as: str | None = None,
    sets_tariffs: bool = ...,
    workings: Mapping[str, str] = ...,
) -> Callable[[Function], Function]: ...
def step(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Declare a step, with any of the options of `Step`. The function stays as it is, so a test can call it."""

    def declare(function: Function) -> Function:
        new = Step.of(function, function.__name__, **options)
        for old in DECLARED.values():
            if shared := sorted({new.name, *new.gives} & {old.name, *old.gives}):
                raise DeclarationError(
                    f"Two steps have the name {shared[0]}, in {old.function.__module__} and {function.__module__}. "
                    "Rename one."
                )
        DECLARED[new.name] = new
        return function

    return declare(function) if function else declare
