"""`report.html` and `charges.xlsx`, for a year and all its scenarios."""

from pathlib import Path

from tnuos.reports.page import page
from tnuos.reports.workbook import write_workbook
from tnuos.schemas.scenario import BASELINE
from tnuos.store.snapshot import Snapshot


def write_report(store: Snapshot, year: str, out: Path) -> list[Path]:
    """The year must have a baseline run."""
    latest = store.manifest.latest_runs()
    runs = [
        latest[year, BASELINE],
        *(run for (its, name), run in sorted(latest.items()) if its == year and name != BASELINE),
    ]
    out.mkdir(parents=True, exist_ok=True)
    (out / "report.html").write_text(page(store, runs), encoding="utf-8")
    write_workbook(store, runs, out / "charges.xlsx")
    return [out / "report.html", out / "charges.xlsx"]
