"""Working through a graph: each step is handed what it declared, or is left out for want of it."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import polars as pl

from tnuos.engine import parameters
from tnuos.engine.declaring import ALL_FINDINGS, YEAR, Read, Step, Window
from tnuos.engine.graph import Graph, set_once
from tnuos.engine.jobs import runner
from tnuos.engine.memo import Given, Memo
from tnuos.engine.modifications import on_top_of, own_rules_of, switches
from tnuos.engine.notes import task_log
from tnuos.engine.own_rules import own_rule_findings
from tnuos.engine.summaries import Summaries
from tnuos.engine.unused import unused_rows, unused_settings
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS, RESULTS
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import LEFT_OUT, Code, Finding, Findings
from tnuos.schemas.origin import Parameter
from tnuos.schemas.results import TARIFFS
from tnuos.schemas.scenario import FILL_FROM, PUBLISHED_TARIFFS, UNSET, Scenario
from tnuos.schemas.tables import REGISTERED, Kind
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.store.overlay import overlaid
from tnuos.store.publications import Frozen, billed_under, ignores_publications
from tnuos.store.reads import UNCHANGED, Files, Reads
from tnuos.store.snapshot import Snapshot

Amendments = Mapping[str, Callable[[Any], Any]]
RESULT_LEFT_OUT = Code(
    "result_left_out", "", "A result could not be worked out, because an input is missing.", kind=LEFT_OUT
)


class Evaluation:
    """One year under one scenario. Steps get its values as arguments."""

    def __init__(self, snapshot: Snapshot, year: ChargingYear, asked: Scenario, *, as_published: bool = True) -> None:
        """Without `as_published`, tariffs are set from today's inputs even if the store has published the year's."""
        scenario, billed_at = billed_under(snapshot, str(year), asked) if as_published else (asked, None)
        in_force = snapshot.manifest.in_force(str(year)) if as_published else None
        if in_force and not ignores_publications(asked):
            scenario = on_top_of(scenario, in_force.billed_with)
        self.year, self.asked, self.scenario, self.graph = year, asked, scenario, Graph.of(scenario)
        self.publication = billed_at and Frozen(snapshot.root, billed_at)
        self._under, self._frozen = snapshot, set_once() if billed_at else set()
        self.reads = Reads(overlaid(snapshot, scenario, year))
        self.reads.note_publication(str(year))
        self.findings: Findings = []
        self.results: dict[str, pl.DataFrame] = {}
        self.used: set[str] = set()  # The names that were handed to a step that ran.
        self.looked_back: set[str] = set()  # The inputs of which such a step was handed earlier years.
        self.lacking: dict[str, MissingInputError] = {}  # Why each name that was left out was.
        self._amended: Amendments = {}
        self._memo = None if own_rules_of(scenario) else Memo()  # A user's rule may read anything, or be redefined.
        self._passed_over: set[str] = set()  # The names for which there was nothing to do.
        self._wanted: set[str] = set()  # The names for which the user gave some of the input tables.
        # The names for which the user gave only a parameter. Later results are not reported as missing on that account.
        self._mentioned: set[str] = set()
        self.parameters = parameters.parameters_of(self.rows(parameters.TABLE, YEAR), scenario)
        self._own_parameters = set(
            self.reads.snapshot.stored(INPUTS[parameters.TABLE]).filter(charging_year=str(year))["name"]
        )
        context = {
            "year": year,
            "scenario": scenario,
            FILL_FROM: scenario.fill_from,
            "year_parameters": self.parameters,
            "modified": self.graph.modified,
            "left_out": self.lacking,
            "summaries": Summaries(snapshot, what_if=bool(scenario.changes)),
            "overlay": self.reads.snapshot if scenario.changes else None,
            "baseline": self._baseline if scenario.changes or own_rules_of(scenario) else None,
            "publication": self.publication,
            "publication_set_aside": None if billed_at else in_force,
            "unpublished": self._unpublished if billed_at else None,
        }
        self.values: dict[str, Any] = {name: value for name, value in context.items() if value is not None}
        self.values |= {name: scenario.values.get(name, choices[0]) for name, choices in switches().items()}
        self.values |= {name: parameter.value for name, parameter in self.parameters.items()}

    def work_out(self, amended: Amendments | None = None) -> None:
        """`amended` has a function for each name whose value is to be changed as soon as a step gives it."""
        self._amended = amended or {}
        for name, step in self.graph.steps.items():
            runner().task(name, partial(self._as_task, step), self.graph.after[name])
        self.findings += self.left_out()
        self.findings += own_rule_findings(self.scenario, self.values)
        if self.publication and self.asked == self.publication.record.run.asked:
            return  # Its settings and rows are in the published tariffs.
        self.findings += unused_settings(self.asked, self.year, self.used, self.findings)
        self.findings += unused_rows(self.scenario, self.year, self.used, self.looked_back, self.findings)

    def _baseline(self, *names: str) -> "Evaluation":
        """These steps on the store's own rows and today's rules, with the same settings."""
        return self._beside(self.scenario.settings_alone, names, UNCHANGED)

    def _unpublished(self, *names: str) -> "Evaluation":
        """These steps as they would be if the year had not been published."""
        return self._beside(self.scenario, names, "")

    def _beside(self, scenario: Scenario, names: Collection[str], mark: str) -> "Evaluation":
        """What the other evaluation reads counts as read by this one, under names that end with `mark`."""
        other = Evaluation(self._under, self.year, scenario, as_published=False)
        needed = other.graph.needed_for(*names)
        for step in (step for step in other.graph.steps.values() if step.name in needed):
            other._attempt(step)
        self.reads.hashes |= {key + mark: digest for key, digest in other.reads.hashes.items()}
        return other

    def left_out(self, names: Collection[str] | None = None) -> Findings:
        """One finding for the results that lack the same thing: for `names`, or else those that the user wants."""
        by_need: dict[str, list[str]] = {}
        dropped = [name for name, value in self.scenario.values.items() if value == UNSET]
        for name, missing in ((name, self.lacking[name]) for name in RESULTS if name in self.lacking):
            wanted = name in self._wanted | self._mentioned or any(parameter in missing.needed for parameter in dropped)
            if missing.needed and (wanted if names is None else name in names):
                by_need.setdefault(missing.needed, []).append(name)
        return [
            Finding(
                RESULT_LEFT_OUT,
                f"The run could not work out {', '.join(results)}. For that, supply {needed}.",
                ", ".join(results),
            )
            for needed, results in by_need.items()
        ]

    def _as_task(self, step: Step) -> None:
        earlier = len(self.findings)
        self._attempt(step)
        gave = {name: self.values.get(name, self.lacking.get(name)) for name in step.gives}
        runner().log(partial(task_log, gave, self.findings[earlier:]))

    def _attempt(self, step: Step) -> None:
        if self.publication and step.name in self._frozen:
            self._thaw(step.name, self.publication)
            return
        if step.unless and not isinstance(self._argument(Read(step.unless)), MissingInputError):
            return
        required = [read for read in step.reads if not read.optional]
        if any(read.name in self._passed_over for read in required):
            self._passed_over.update(step.gives)
            return
        if any(map(self._shows_interest, sorted(step.reads, key=lambda read: read.name in INPUTS))):
            self._wanted.update(step.gives)
        elif any(read.name in self._own_parameters for read in required):
            self._mentioned.update(step.gives)
        arguments = {read.name: self._argument(read) for read in required}
        if lacking := [missing for missing in arguments.values() if isinstance(missing, MissingInputError)]:
            needs = (need for missing in lacking for need in missing.needs)
            self.lacking |= dict.fromkeys(step.gives, MissingInputError(*needs))
            return
        arguments |= {read.name: self._argument(read) for read in step.reads if read.optional}
        try:
            values, findings = self._given(step, arguments)
        except MissingInputError as missing:
            self.lacking |= dict.fromkeys(step.gives, missing)
            if any(self._is_cause(read.name, missing) for read in step.reads if read.name in self._wanted):
                self._wanted.update(step.gives)
            return
        self.used.update(arguments)
        self.looked_back.update(read.name for read in step.reads if read.window.of(self.year)[0] < self.year.first_day)
        self.findings += findings
        for name, value in values.items():
            self._keep(name, value, step.stored_as or name)

    def _given(self, step: Step, arguments: dict[str, Any]) -> Given:
        def work_out() -> Given:
            values, findings = step.call(arguments)
            values |= {name: amend(values[name]) for name, amend in self._amended.items() if name in values}
            return {name: _checked(name, value, step.stored_as or name) for name, value in values.items()}, findings

        if self._memo and self._amended.keys().isdisjoint(step.gives):
            return self._memo.given(step, arguments, work_out)
        return work_out()

    def _thaw(self, name: str, publication: Frozen) -> None:
        if (table := publication.table(name)) is not None:
            self._keep(name, _checked(name, table, name), name)
        elif name in TARIFFS:
            self.lacking[name] = MissingInputError(f"a new publication, because {publication.record} has no {name}")

    def _shows_interest(self, read: Read) -> bool:
        """The user wants a step if it reads their own rows of an input, or requires a step that they want."""
        if read.name in INPUTS:
            return self.reads.has_own_rows(read.name, *read.window.of(self.year))
        return read.name in self._wanted and not read.optional

    def _is_cause(self, name: str, missing: MissingInputError) -> bool:
        """Whether a step was left out because this optional argument of it was."""
        return name in self.lacking and bool(set(self.lacking[name].needs) & set(missing.needs))

    def _argument(self, read: Read) -> Any:
        """What a step is handed. For a required argument that the run lacks, it is the error that says why."""
        if read.name in INPUTS:
            dated = INPUTS[read.name].kind in (Kind.HALF_HOURLY, Kind.TIMED)
            window = read.window
            table = self.reads.files(read.name, *window.of(self.year)) if dated else self.rows(read.name, window)
            if (read.optional and not read.takes_none) or (bool(table) if isinstance(table, Files) else table.height):
                return table
            missing = MissingInputError(f"{read.name} for {self.year}")
        elif read.name == ALL_FINDINGS:
            return list(self.findings)
        elif read.name in self.values:
            return self.values[read.name]
        elif read.name in PARAMETERS:
            missing = MissingInputError(f"{read.name} in parameters for {self.year}")
        else:
            missing = self.lacking.get(read.name, MissingInputError())  # A step that gave nothing lacked nothing.
        if not read.optional:
            return missing
        return read.table.empty() if read.table and not read.takes_none else None

    def rows(self, name: str, window: Window) -> pl.DataFrame:
        """A register or by-year table as the steps get it."""
        rows = self.reads.rows(name, *window.of(self.year))
        if self.scenario.values.get(PUBLISHED_TARIFFS) == "ignore" and "publication" in rows.columns and rows.height:
            self.used.add(PUBLISHED_TARIFFS)
            return rows.clear()
        return rows

    def _keep(self, name: str, value: Any, stored_as: str) -> None:
        if value is None:
            self._passed_over.add(name)
            return
        for parameter in value if isinstance(value, list) else [value]:
            if isinstance(parameter, Parameter):
                self.parameters[parameter.name] = parameter
                self.used.add(parameter.name)
        if stored_as in RESULTS:
            self.results[stored_as] = value
        self.values[name] = value


def _checked(name: str, value: Any, stored_as: str) -> Any:
    """A table is checked against its schema, and a result with no rows counts as none."""
    if value is None:
        return None
    if stored_as in RESULTS:
        return None if value.is_empty() else RESULTS[stored_as].validated(value)
    return REGISTERED[name].with_every_column(value) if name in REGISTERED else value


Evaluate = Callable[..., Evaluation]  # From the names of some steps, to another evaluation of them.
