"""Writes docs/reference/steps.md from the steps' declarations: a diagram for each charge, and the steps' names."""

from pathlib import Path

from tnuos.engine.graph import Graph
from tnuos.schemas.catalogue import BETWEEN_STEPS, RESULTS
from tnuos.schemas.scenario import Scenario

PAGE = Path(__file__).parent.parent / "docs" / "reference" / "steps.md"
OPENING = """# The steps of a run

Each diagram has the main steps of one charge. Boxes give stored results, and an arrow may pass through steps that are
not drawn. [Development](development.md#the-graph-of-a-run) says how a step is declared.
"""
CHARGES = {
    "Wider generation charges": "registers yearly_output alfs winter generation_zones fleet revenue_limit "
    "adjustment_source adjusted wider_tariffs station_charges",
    "Local charges and CMP392": "registers network_case transport_model fleet local_tariffs local_charges "
    "station_charges",
    "Locational demand charges": "triads demand_data demand_volumes demand_estimates whole_year_volumes demand_zones "
    "measured_bases demand_source charging_bases demand_tariffs demand_charges",
    "The demand residual": "generation_revenue demand_revenue residual_source residual_gbp revenue residual_tariffs "
    "residual_payers residual_charges",
    "Holding payments": "cmp326_from holding_payments",
    "Bills": "generation_lines demand_lines run_findings origins bill_lines bills run_checks monthly_charges "
    "instalments invoice_checks forecast_invoices forecast_reconciliation",
}


def diagram(graph: Graph, drawn: list[str]) -> list[str]:
    """An arrow is drawn only where no other drawn step lies between its ends."""
    before = {name: graph.needed_for(name) - {name} for name in drawn}
    lines = ["```mermaid", "flowchart LR"]
    for name in drawn:
        sources = [source for source in drawn if source in before[name]]
        nearest = [source for source in sources if not any(source in before[other] for other in sources)]
        node = f"{name}[{name}]" if RESULTS.keys() & graph.steps[name].gives else f"{name}({name})"
        lines.append(f"  {' & '.join(nearest)} --> {node}" if nearest else f"  {node}")
    return [*lines, "```", ""]


def page() -> str:
    graph, lines = Graph.of(Scenario()), [OPENING]
    for charge, names in CHARGES.items():
        lines += [f"## {charge}\n", *diagram(graph, names.split())]
    lines += ["## Tables between steps\n", "These are not stored. A rule on one must keep the columns in **bold**.\n"]
    lines += ["| Table | Holds | Columns |", "|---|---|---|"]
    for table in BETWEEN_STEPS.values():
        columns = ", ".join(f"**{name}**" if name in table.required else name for name in table.columns)
        lines.append(f"| `{table.name}` | {table.description} | {columns} |")
    lines += [
        "",
        "## Tables that only show a working\n",
        "No bill follows these, so a rule that changes one is refused.\n",
    ]
    by_remedy: dict[str, list[str]] = {}
    for name, remedy in sorted(item for step in graph.steps.values() for item in step.workings.items()):
        by_remedy.setdefault(remedy, []).append(f"`{name}`")
    lines += [
        "| Tables | Instead |",
        "|---|---|",
        *(f"| {', '.join(names)} | {remedy} |" for remedy, names in by_remedy.items()),
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
