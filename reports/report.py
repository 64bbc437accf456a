"""`report.html` and `charges.xlsx`, for a year and all its scenarios."""

from collections.abc import Sequence
from pathlib import Path

from tnuos.reports.html.page import page
from tnuos.reports.workbook import write_workbook
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot


def write_report(store: Snapshot, runs: Sequence[RunRecord], out: Path) -> list[Path]:
    """The first run is the baseline."""
    out = out.expanduser()
    out.mkdir(parents=True, exist_ok=True)
    (out / "report.html").write_text(page(store, runs), encoding="utf-8")
    write_workbook(store, runs, out / "charges.xlsx")
    return [out / "report.html", out / "charges.xlsx"]
