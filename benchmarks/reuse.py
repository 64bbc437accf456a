"""What a notebook's what-if gains from the steps that the process has already worked out, on the real fleet."""

import logging
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from timing import TNUOS, print_heading, print_row, spread

import tnuos
from tnuos.engine import memo

ROUNDS, YEAR = 5, "2026/27"
WHAT_IFS: dict[str, Callable[[Path], object]] = {
    "Another total revenue": lambda store: tnuos.run(YEAR, settings={"total_revenue_gbp": 8e9}, store=store),
    "CMP316 (WACM1)": lambda store: tnuos.run(YEAR, mods=["cmp316-wacm1"], store=store),
}


def seconds(what_if: Callable[[Path], object], store: Path, *, after_baseline: bool) -> float:
    memo.forget()
    if after_baseline:
        tnuos.run(YEAR, store=store)
    started = time.perf_counter()
    what_if(store)
    return time.perf_counter() - started


def main() -> None:
    logging.getLogger("tnuos").setLevel(logging.ERROR)
    print_heading("What-if", "Seconds alone", "Seconds after the baseline", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "store"
        subprocess.run([*TNUOS, "fleet", "--store", store], check=True, capture_output=True)
        for label, what_if in WHAT_IFS.items():
            what_if(store)  # Imports, and the store's own summaries.
            pairs = [[seconds(what_if, store, after_baseline=one) for one in (False, True)] for _ in range(ROUNDS)]
            sides = (spread(side, 2) for side in zip(*pairs, strict=True))
            print_row(label, *sides, spread([after / alone for alone, after in pairs], 2))


if __name__ == "__main__":
    main()
