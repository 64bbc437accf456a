"""Writes the table of codes in docs/reference/statuses.md from their definitions."""

from pathlib import Path

from tnuos.engine.graph import Graph
from tnuos.schemas.findings import ASSUMPTION, CODES, GROUNDS, NOTE, ORIGIN
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.vocabulary import STATUSES

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "statuses.md"
HEADING = "## Codes\n"


def page() -> str:
    Graph.of(Scenario())  # Codes are defined as the steps are imported.
    codes = sorted(
        (code for code in CODES.values() if code.kind not in (ASSUMPTION, ORIGIN)), key=lambda code: code.name
    )
    lines = [PAGE.read_text(encoding="utf-8").partition(HEADING)[0] + HEADING]
    lines += ["A finding bears on an element of a bill, or only on these:\n"]
    lines += [*(f"- *{name}*: {meaning}." for name, meaning in GROUNDS.items()), ""]
    for status in reversed(STATUSES[1:]):
        lines += [f"### Making a bill {status}\n", "| Code | Means | Bears on | Remedy |", "|---|---|---|---|"]
        lines += [
            f"| `{one.name}` | {one.means} | {', '.join(one.bears_on)} | {one.remedy} |"
            for one in codes
            if one.status == status
        ]
        lines.append("")
    lines += ["### Changing no bill's status\n", "| Code | Means | Remedy |", "|---|---|---|"]
    for one in sorted((code for code in codes if not code.status), key=lambda code: code.kind == NOTE):
        remedy = one.remedy or ("None needed." if one.kind == NOTE else "Supply what the message names.")
        lines.append(f"| `{one.name}` | {one.means} | {remedy} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
