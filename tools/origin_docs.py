"""Writes the tables of what wins in docs/method/origins.md from `transforms.selection`."""

import re
from pathlib import Path

from tnuos.transforms.selection import RANKINGS

PAGE = Path(__file__).parent.parent / "docs" / "method" / "origins.md"


def page() -> str:
    rows = [
        f"| {f'**{ranking.tariffs}**' if place == 1 else ''} | {place} | {words} |"
        for ranking in RANKINGS
        for place, words in enumerate(ranking.sources.values(), 1)
    ]
    table = "\n".join(["| Tariffs | Rank | Source |", "|---|--:|---|", *rows]) + "\n"
    return re.sub(r"\| Tariffs \| Rank .*\n(\|.*\n)*", lambda _: table, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
