"""`report.html`: one self-contained page, which starts with its answer. A section with no data is left out."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from tnuos.reports.answers import run_sentences
from tnuos.reports.cautions import failures_of
from tnuos.reports.compare import reported_pairs
from tnuos.reports.html import background
from tnuos.reports.html.bills import bills
from tnuos.reports.html.changes import change
from tnuos.reports.html.parts import Years
from tnuos.reports.html.payers import anchors_of, opened
from tnuos.reports.html.places import places
from tnuos.reports.html.trend import trend
from tnuos.reports.html.words import plain, prose, titled
from tnuos.reports.labels import DISCLAIMER
from tnuos.reports.working import Working
from tnuos.reports.years import checks_line
from tnuos.store.manifest import RunRecord
from tnuos.store.overlay import as_seen_by
from tnuos.store.snapshot import Snapshot


def page(store: Snapshot, runs: Sequence[RunRecord], years: Years) -> str:
    """The first run is the baseline."""
    works = {run.run_id: Working(as_seen_by(store, run), run) for run in (*years.runs, *runs)}
    base, by_year = works[runs[0].run_id], [works[run.run_id] for run in years.runs]
    pairs = [(works[before.run_id], works[after.run_id]) for before, after in reported_pairs(store, runs)]
    synthetic = any(source.file.startswith("synthetic") for source in store.manifest.sources)
    anchors = anchors_of([works[run.run_id] for run in runs])
    changes = [change(store, *pair, anchors) for pair in pairs]
    doubts = list(background.doubts(store, base, runs))
    sections = [
        *bills(base, anchors),
        *(scenario.section for scenario in changes),
        *places(base, anchors, synthetic=synthetic),
        *trend(years, by_year, synthetic=synthetic),
        *background.tariffs(base),
        *background.volumes(base),
        *background.holding_payments(base),
        *doubts,
        background.provenance(store, runs, years.runs),
    ]
    templates = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=templates, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["prose"] = prose
    checks = checks_line(base.table("tariff_checks")) if "tariff_checks" in base.run.results else ""
    return environment.get_template("report.html").render(
        year=base.run.charging_year,
        disclaimer=DISCLAIMER,
        synthetic=synthetic,
        failures=[plain(failure, anchors) for failure in failures_of(store, list(map(titled, runs)))],
        sentences=[plain(sentence, anchors) for sentence in run_sentences(store, base.run) if sentence != checks],
        checks=plain(checks),
        caveat=next((caution for section in doubts for caution in section.cautions), ""),
        changes=changes,
        sections=sections,
        payers=(opened(name, anchor, base, by_year, pairs) for name, anchor in anchors.items()),
    )
