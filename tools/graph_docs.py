"""Writes the diagram in docs/development.md from the steps' declarations."""

import re
from pathlib import Path

from tnuos.engine.graph import Graph
from tnuos.schemas.scenario import Scenario

PAGE = Path(__file__).parent.parent / "docs" / "development.md"


def page() -> str:
    diagram = f"```mermaid\n{Graph.of(Scenario()).mermaid()}\n```"
    return re.sub(r"```mermaid\n.*?```", diagram, PAGE.read_text(encoding="utf-8"), flags=re.S)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
