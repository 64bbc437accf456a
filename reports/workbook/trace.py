"""One stored run, as it is being traced into the live sheets."""

from collections import defaultdict
from typing import Any

from tnuos.reports.workbook.cells import Cell, Layout, Record, Row, Sheet
from tnuos.reports.workbook.stored import shown_table
from tnuos.schemas.origin import PUBLISHED
from tnuos.store.manifest import RunRecord
from tnuos.store.publications import billed_under, ignores_publications
from tnuos.store.snapshot import Snapshot

NATIONAL = Layout(
    "National inputs",
    "From the limit to the adjustment tariff, and from total revenue to the residual. National totals are inputs, "
    "so they do not follow a change to a station or a generation zone.",
    names="",
)


class Trace:
    def __init__(self, store: Snapshot, run: RunRecord, scenario: int, sheets: dict[Layout, Sheet]) -> None:
        self.store, self.run, self.scenario, self.sheets = store, run, scenario, sheets
        self.settings = billed_under(store, run.charging_year, run.asked)[0].values
        publication = None if ignores_publications(run.asked) else store.manifest.in_force(run.charging_year)
        # The run's own come first, because they win over a publication's alternatives.
        self.modifications = [*run.asked.modifications, *(publication.billed_with if publication else ())]
        self.published = set(store.result(run, "origins").filter(origin=PUBLISHED)["figure"])
        # Parameters, unless the run moved or summed them on its way to the adjustment tariff.
        self.figures: dict[str, Any] = dict(store.result(run, "run_parameters").select("name", "value").rows())
        for working in self.records("adjustment"):
            self.figures |= {name: value for name, value in working.items() if value is not None}
        self.national = self.row(NATIONAL, self.figures)
        # The cells that add up to each element of a bill, by payer and element.
        self.charges: defaultdict[tuple[str, str], list[Cell]] = defaultdict(list)

    def records(self, result: str) -> list[dict[str, Any]]:
        return shown_table(self.store, self.run, result).to_dicts() if result in self.run.results else []

    def row(self, layout: Layout, stored: Record, *uses: Row | None) -> Row:
        key, sheet = tuple(stored[name] for name in layout.keys), self.sheets[layout]
        row = sheet.scenarios[self.scenario][key] = Row(sheet, self.scenario, key, stored, uses)
        return row

    def cells(self, layout: Layout, column: str) -> list[Cell]:
        return self.sheets[layout].cells(self.scenario, column)

    def modification(self, *alternatives: str) -> str | None:
        return next((name for name in self.modifications if name in alternatives), None)
