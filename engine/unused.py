"""The parts of a scenario that changed nothing."""

from collections.abc import Container

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.findings import Code, Findings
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


def unused_settings(scenario: Scenario, year: ChargingYear, used: Container[str], *, any_lent: bool) -> Findings:
    """`used` has the names of the settings and tables that the run's steps were handed."""
    given = [name for name, value in scenario.values.items() if value != UNSET]
    settings = [name for name in given if not (any_lent if name == FILL_FROM else name in used)]
    return [SETTING_UNUSED(f"--set {name} changed nothing in {year}: no result uses it.") for name in settings]


def unused_rows(scenario: Scenario, year: ChargingYear, used: Container[str], looked_back: Container[str]) -> Findings:
    """`looked_back` has the tables of which a step read earlier years."""
    said = []
    for one in scenario.changes:
        its_year, name = one.values.get("charging_year", str(year)), one.values.get("name")
        if one.table not in used and one.table != "parameters":
            said.append(f"rows of {one.table} changed nothing: no result of this run uses them")
        elif its_year not in (str(year), str(scenario.lender)):
            if its_year > str(year) or one.table not in looked_back:
                said.append(f"rows of {one.table} for {its_year} changed nothing: this run is of {year}")
        elif one.table == "parameters" and name in scenario.values:
            said.append(f"row for {name} changed nothing: [set] or --set comes before it")
        elif one.table == "parameters" and name and name not in used:
            said.append(f"row for {name} changed nothing: no result of this run uses it")
    return [OVERLAY_UNUSED(f"The scenario's {text}.") for text in dict.fromkeys(said)]
