"""Timing whole commands, and printing their figures as Markdown."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

TNUOS = (sys.executable, "-P", "-m", "tnuos")


class Timing(NamedTuple):
    seconds: float
    gb: float  # At its peak.


def timed(command: Sequence[str], where: Path) -> Timing:
    os.sync()
    started = time.perf_counter()
    with (where / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=where, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit((where / "log").read_text())
    return Timing(time.perf_counter() - started, usage.ru_maxrss / 2**20)


def spread(figures: Sequence[float], decimals: int) -> str:
    """The median, with the least and the most."""
    middle, least, most = (f"{one:.{decimals}f}" for one in (median(figures), min(figures), max(figures)))
    return f"{middle} ({least} to {most})" if len(figures) > 1 else middle


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def print_heading(first: str, *others: str) -> None:
    print()
    print_row(first, *others)
    print("|---|" + "--:|" * len(others))
