"""The parts of a scenario that changed nothing."""

from collections.abc import Container

from tnuos.engine import parameters
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
from tnuos.schemas.origin import FORECAST
from tnuos.schemas.scenario import FILL_FROM, UNSET, Scenario

SETTING_UNUSED = Code(
    "setting_unused",
    "parameters",
    "A --set changed nothing, because no result of the run uses it.",
    "Leave it out for that year, or supply the inputs that would use it.",
)
OVERLAY_UNUSED = Code(
    "overlay_unused",
    "parameters",
    "A scenario's rows changed nothing, because no result of the run uses them.",
    "Take them out, or supply the inputs that would use them.",
)


def unused_settings(scenario: Scenario, year: ChargingYear, used: Container[str], findings: Findings) -> Findings:
    """`used` has the names that the run's steps were handed. A setting that a finding is about needs no second one."""
    accounted_for = {finding.figure for finding in findings}
    if any(
        finding.origin and finding.origin.kind != FORECAST and finding.origin.from_year == str(scenario.fill_from)
        for finding in findings
    ):
        accounted_for.add(FILL_FROM)
    return [
        SETTING_UNUSED(f"--set {name} changed nothing in {year}: no result uses it.")
        for name, value in scenario.values.items()
        if value != UNSET and name not in used and name not in accounted_for
    ]


def unused_rows(
    scenario: Scenario, year: ChargingYear, used: Container[str], looked_back: Container[str], findings: Findings
) -> Findings:
    """`looked_back` has the tables of which a step read earlier years."""
    said, accounted_for = [], {finding.figure for finding in findings}
    for change in scenario.changes:
        its_year, name = change.values.get("charging_year", str(year)), change.values.get("name")
        if change.table not in used and change.table != parameters.TABLE:
            said.append(f"rows of {change.table} changed nothing: no result of this run uses them")
        elif its_year not in (str(year), str(scenario.fill_from)):
            if its_year > str(year) or change.table not in looked_back:
                said.append(f"rows of {change.table} for {its_year} changed nothing: this run is of {year}")
        elif change.table == parameters.TABLE and name in scenario.values:
            said.append(f"row for {name} changed nothing: [set] or --set comes before it")
        elif change.table == parameters.TABLE and name and name not in used and name not in accounted_for:
            said.append(f"row for {name} changed nothing: no result of this run uses it")
    return [OVERLAY_UNUSED(f"The scenario's {text}.") for text in dict.fromkeys(said)]
