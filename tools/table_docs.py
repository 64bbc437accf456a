"""Writes docs/reference/tables.md from the schemas."""

from pathlib import Path

from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import TABLES
from tnuos.schemas.meanings import meaning
from tnuos.schemas.tables import Kind, Table
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.store.other_views import OTHER_VIEWS

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "tables.md"
OPENING = """# Tables

Each table is a view in `tnuos sql`. Key columns are in **bold**, and optional ones in *italics* with any default.
`tnuos template TABLE --out FILE.xlsx` writes an input table with a note on each column.
A column's name ends with its unit, and [signs](../method/charges.md#signs-units-and-time) are the same
throughout. The views carry these meanings as comments.

Results also have `charging_year` and `scenario`. `history.<table>` has every run, with its `run_id`.
"""


def column(table: Table, name: str) -> str:
    text = f"**{name}**" if name in table.key else name
    if table.kind is Kind.RESULT or name in table.required:
        return text
    return f"*{text}*" + (f" ({str(table.defaults[name]).lower()})" if name in table.defaults else "")


def section(name: str, description: str, columns: dict[str, str]) -> list[str]:
    rows = [f"| {shown} | {meaning(name, column)} |" for column, shown in columns.items()]
    return [f"### {name}\n", description + "\n", "| Column | Meaning |", "|---|---|", *rows, ""]


def page() -> str:
    lines = [OPENING]
    for kind in (kind for kind in Kind if kind is not Kind.BETWEEN_STEPS):
        lines.append("## Results\n" if kind is Kind.RESULT else f"## Inputs: {kind.value}\n")
        for table in (table for table in TABLES.values() if table.kind is kind):
            holds = table.description + (" Has built-in rows." if built_in(table).height else "")
            lines += section(table.name, holds, {name: column(table, name) for name in table.columns})
    lines.append("## Other views\n")
    for name, view in OTHER_VIEWS.items():
        lines += section(name, view.description, {column: column for column in view.types})
    lines += ["## Parameters\n", "| Name | Meaning |", "|---|---|"]
    return "\n".join(lines + [f"| `{name}` | {means} |" for name, means in PARAMETERS.items()]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
