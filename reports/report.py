"""`report.html` and `charges.xlsx`, for a year and all its scenarios."""

from collections.abc import Sequence
from pathlib import Path

from tnuos.reports.html.page import page
from tnuos.reports.html.parts import Years
from tnuos.reports.workbook.book import workbook
from tnuos.store.folders import write_whole
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot


def write_report(store: Snapshot, runs: Sequence[RunRecord], years: Years, out: Path) -> list[Path]:
    """Write both files to the folder `out`, and return their paths. The first of the `runs` is the baseline."""
    out = out.expanduser()
    files = {out / "report.html": page(store, runs, years).encode(), out / "charges.xlsx": workbook(store, runs)}
    write_whole(files)
    return list(files)
