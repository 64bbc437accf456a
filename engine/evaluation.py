"""Working through a graph: each step is handed what it declared, or is left out for want of it."""

from dataclasses import astuple
from datetime import date
from functools import partial
from types import NoneType
from typing import Any

import polars as pl

from tnuos.engine.declaring import YEAR, Read, Step, Window
from tnuos.engine.graph import ALL_FINDINGS, Graph, has_own_rules
from tnuos.engine.jobs import runner
from tnuos.engine.notes import finding_rows, run_notes
from tnuos.engine.own_rules import own_rule_findings
from tnuos.engine.parameters import Parameter, parameters_of
from tnuos.engine.summaries import Summaries
from tnuos.engine.unused import unused_rows, unused_settings
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS, RESULTS, TABLES
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.findings import LEFT_OUT, Code, Finding, Findings
from tnuos.schemas.scenario import CMP326_FROM, FILL_FROM, NEVER, PUBLISHED_TARIFFS, UNSET, Scenario
from tnuos.schemas.tables import MAY_BE_EMPTY, Kind
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.steps.checks.scenario_rows import changes_under_published, overlay_doubts
from tnuos.store.borrowing import can_be_lent, is_lent, with_lent
from tnuos.store.reads import UNCHANGED, Files, Reads
from tnuos.store.snapshot import Overlaid, Snapshot
from tnuos.transforms.generation.adjustment import Unchanged
from tnuos.transforms.modifications import switches
from tnuos.transforms.response.holding_payments import CAP_STARTS

RESULT_LEFT_OUT = Code("result_left_out", "", "A result lacks an input, which the message names.", kind=LEFT_OUT)


class Evaluation:
    """One year under one scenario. Steps never see this object: they get its values as arguments."""

    def __init__(self, snapshot: Snapshot, year: ChargingYear, scenario: Scenario) -> None:
        self.year, self.scenario, self.graph, self._under = year, scenario, Graph.of(scenario), snapshot
        snapshot = Overlaid(snapshot, scenario, year) if scenario.changes else snapshot
        self.reads = Reads(snapshot)
        self.values: dict[str, Any] = {"year": year, "summaries": Summaries(snapshot, what_if=bool(scenario.changes))}
        cap_from = scenario.values.get(CMP326_FROM, str(CAP_STARTS))
        self.values[CMP326_FROM] = date.max if cap_from == NEVER else date.fromisoformat(cap_from)
        self.lender = scenario.lender
        self.values |= {FILL_FROM: self.lender} if self.lender else {}
        self.lent: set[str] = set()  # The tables that the lender added rows to.
        self.parameters = parameters_of(self.rows("parameters", YEAR), scenario)
        self.values |= {name: scenario.values.get(name, choices[0]) for name, choices in switches().items()}
        self.values |= {name: parameter.value for name, parameter in self.parameters.items()}
        self.findings: Findings = []
        self.used: set[str] = set()  # What the steps that ran were handed.
        self.looked_back: set[str] = set()  # What they were handed earlier years of.
        self.lacking: dict[str, MissingInputError] = {}  # Why each thing that was left out was.
        self.nothing: set[str] = set()  # What a step found none of. One that needs it has no work, and reads nothing.
        self.wanted: set[str] = set()  # What the store has some of the user's own inputs for.
        self.mentioned: set[str] = set()  # What it has only a parameter for. That does not pass down the graph.
        self.own_parameters = set(snapshot.stored(INPUTS["parameters"]).filter(charging_year=str(year))["name"])

    def work_out(self) -> None:
        if self.scenario.changes or has_own_rules(self.scenario):
            self.values["unchanged"] = self._unchanged()
        for name, one in self.graph.steps.items():
            runner().task(name, partial(self._attempt, one), self.graph.after[name])
        self.findings += self.left_out(only_wanted=True)
        self.findings += unused_settings(self.scenario, self.year, self.used, any_lent=bool(self.lent))
        self.findings += own_rule_findings(self.scenario, self.results)
        if isinstance(seen := self.reads.snapshot, Overlaid):
            self.findings += unused_rows(self.scenario, self.year, self.used, self.looked_back)
            self.findings += overlay_doubts(self._under, seen, self.year)
            self.findings += changes_under_published(self.scenario, self.lent, self.results)

    def _unchanged(self) -> Unchanged:
        """The stations' own totals on the store's rows and today's rules, with the same settings."""
        base = Evaluation(self._under, self.year, Scenario(settings=self.scenario.settings))
        wanted = base.graph.needed_for("adjusted", "local_charges")
        for one in (one for one in base.graph.steps.values() if one.name in wanted):
            base._attempt(one)
        self.reads.hashes |= {key + UNCHANGED: digest for key, digest in base.reads.hashes.items()}
        given = {change.values["name"] for change in self.scenario.changes if change.table == "parameters"}
        found = base.values.get
        return Unchanged.of(found("adjusted"), found("local_tariffs"), found("pea_gbp"), frozenset(given))

    @property
    def results(self) -> dict[str, pl.DataFrame]:
        return {name: rows for name, rows in self.values.items() if name in RESULTS}

    def tables(self) -> dict[str, pl.DataFrame]:
        """The steps' results, and the run's own account of itself."""
        missing = {
            (name, "parameters" if lacked in PARAMETERS else lacked)
            for name, error in self.lacking.items()
            for lacked in error.names
            if name in RESULTS
        }
        accounts: dict[str, list[Any]] = {
            "run_parameters": [astuple(one) for name, one in self.parameters.items() if name in self.used],
            "run_notes": run_notes(self.findings),
            "findings": finding_rows(self.findings),
            "missing_inputs": list(missing),
            "run_overlay": [
                (
                    place,
                    one.table,
                    ", ".join(f"{name} = {value}" for name, value in one.values.items()),
                    f"{one.file}, row {one.row}",
                )
                for place, one in enumerate(self.scenario.changes, 1)
            ],
        }
        return self.results | {
            name: RESULTS[name].validated(pl.DataFrame(rows, schema=RESULTS[name].dtypes, orient="row"))
            for name, rows in accounts.items()
            if rows
        }

    def left_out(self, *, only_wanted: bool) -> Findings:
        """One finding for the results that lack the same thing."""
        by_need: dict[str, list[str]] = {}
        dropped = [name for name, value in self.scenario.values.items() if value == UNSET]
        for name, missing in self.lacking.items():
            asked = name in self.wanted | self.mentioned or any(parameter in missing.needed for parameter in dropped)
            if name in RESULTS and missing.needed and (asked or not only_wanted):
                by_need.setdefault(missing.needed, []).append(name)
        return [
            Finding(RESULT_LEFT_OUT, f"{', '.join(names)}: supply {needed}.", ", ".join(names))
            for needed, names in by_need.items()
        ]

    def _attempt(self, one: Step) -> None:
        if one.unless and not isinstance(self._argument(Read(one.unless, YEAR, None)), MissingInputError):
            return
        if any(read.if_lacking is None and read.name in self.nothing for read in one.reads):
            self.nothing.update(one.gives)
            return
        if any(map(self._shows_interest, sorted(one.reads, key=lambda read: read.name in INPUTS))):
            self.wanted.update(one.gives)
        elif any(read.name in self.own_parameters for read in one.reads if read.if_lacking is None):
            self.mentioned.update(one.gives)
        arguments = {read.name: self._argument(read) for read in one.reads if read.if_lacking is None}
        try:
            if lacking := [missing for missing in arguments.values() if isinstance(missing, MissingInputError)]:
                raise MissingInputError(*(need for missing in lacking for need in missing.needs))
            arguments |= {read.name: self._argument(read) for read in one.reads if read.name not in arguments}
            given, findings = one.call(arguments)
        except MissingInputError as missing:
            self.lacking |= dict.fromkeys(one.gives, missing)
            return
        self.used.update(arguments)
        self.looked_back.update(read.name for read in one.reads if read.window.of(self.year)[0] < self.year.first_day)
        self.findings += findings
        for name, value in given.items():
            self._keep(name, value)

    def _shows_interest(self, read: Read) -> bool:
        """The user's own rows of an input do, and so does a step that this one needs, if the user wants that."""
        if read.name in INPUTS:
            return self.reads.has_own_rows(read.name, *read.window.of(self.year))
        return read.name in self.wanted and read.if_lacking in (None, MissingInputError)

    def _argument(self, read: Read) -> Any:
        if read.name in INPUTS:
            dated = INPUTS[read.name].kind in (Kind.HALF_HOURLY, Kind.TIMED)
            window = read.window
            found = self.reads.files(read.name, *window.of(self.year)) if dated else self.rows(read.name, window)
            if read.if_lacking == MAY_BE_EMPTY or (bool(found) if isinstance(found, Files) else found.height):
                return found
            missing = MissingInputError(f"{read.name} for {self.year}")
        elif read.name == ALL_FINDINGS:
            return list(self.findings)
        elif read.name in self.values:
            return self.values[read.name]
        elif read.name in PARAMETERS:
            missing = MissingInputError(f"{read.name} in parameters for {self.year}")
        else:
            missing = self.lacking.get(read.name, MissingInputError())  # A step that gave nothing lacked nothing.
        if read.if_lacking == MAY_BE_EMPTY:
            return TABLES[read.name].empty()
        return None if read.if_lacking is NoneType else missing

    def rows(self, name: str, window: Window) -> pl.DataFrame:
        """A register or by-year table as the steps get it."""
        rows = self._own_or_lent(name, window)
        if self.scenario.values.get(PUBLISHED_TARIFFS) == "ignore" and "publication" in rows.columns and rows.height:
            self.used.add(PUBLISHED_TARIFFS)
            return rows.clear()
        return rows

    def _own_or_lent(self, name: str, window: Window) -> pl.DataFrame:
        own = self.reads.rows(name, *window.of(self.year))
        if self.lender is None or not can_be_lent(INPUTS[name]):
            return own
        rows = with_lent(INPUTS[name], own, self.reads.rows(name, *YEAR.of(self.lender)), self.year)
        if is_lent(rows):
            self.lent.add(name)
        return rows

    def _keep(self, name: str, value: Any) -> None:
        """A result is checked against its schema, and one with no rows is not kept."""
        if value is None or (name in RESULTS and value.is_empty()):
            self.nothing.add(name)
            return
        if isinstance(value, Parameter):
            self.parameters[value.name] = value
            self.used.add(value.name)
        self.values[name] = RESULTS[name].validated(value) if name in RESULTS else value
