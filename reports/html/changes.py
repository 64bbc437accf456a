"""A section for each scenario: what it is, and who pays more."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from tnuos.reports.answers import comparison_sentences, payers_changes
from tnuos.reports.compare import comparison, tables, unlike_bases
from tnuos.reports.findings import MOST_CAVEATS, comparison_caveats
from tnuos.reports.html import charts
from tnuos.reports.html.parts import Chart, Section, Table
from tnuos.reports.html.tables import table
from tnuos.reports.html.words import caveat_text, described, plain, titled
from tnuos.reports.working import Working
from tnuos.schemas.vocabulary import ESTIMATED
from tnuos.store.snapshot import Snapshot

_MOST_BARS, _MOST_ROWS = 8, 1_000
_NAMES = {"station_id": "station", "party_id": "party", "bmu_id": "unit", "baseline": "before", "modified": "after"}
_NAMES |= {"baseline_gbp": "before_gbp", "modified_gbp": "after_gbp"}


class Change(NamedTuple):
    gist: str  # What the page opens with.
    caveat: str
    section: Section


def change(store: Snapshot, before: Working, after: Working, anchors: Mapping[str, str]) -> Change:
    runs = before.run, after.run
    changes = comparison(store, *runs)
    moved = payers_changes(changes)
    paragraphs, ids = described(after.run), set(moved["id"])
    findings = [plain(sentence, ids) for sentence in comparison_sentences(changes, *map(titled, runs))]
    caveats = [caveat for caveat in comparison_caveats(store, runs, moved)[:MOST_CAVEATS] if caveat.size]
    cautions = unlike_bases(store, *runs) + [caveat_text(caveat, before, after) for caveat in caveats]
    title = titled(after.run).scenario
    section = Section(
        title if after.run.asked.name else title[0].upper() + title[1:],
        [*map(" ".join, paragraphs), " ".join(findings)],
        cautions,
        list(_charts(changes, moved)),
        list(_tables(changes, anchors)),
    )
    gist = " ".join([*(sentences[0] for sentences in paragraphs), findings[0]])
    return Change(gist, next(iter(cautions), ""), section)


def _charts(changes: pl.DataFrame, moved: pl.DataFrame) -> Iterator[Chart]:
    """An owner whose total is not known is shown by the change in its wider charges."""
    owners = changes.filter(section="owner").drop_nulls("change").sort("measure").unique("id", keep="first")
    for who, rows in (("owner", owners), ("payer", moved)):
        rows = rows.filter(pl.col("change") != 0).sort("change", "id", descending=True)
        ends = pl.concat(
            [rows.filter(pl.col("change") > 0).head(_MOST_BARS), rows.filter(pl.col("change") < 0).tail(_MOST_BARS)]
        )
        if ends.height:
            note = f"The largest rises and falls, of {rows.height:,}." if ends.height < rows.height else ""
            yield Chart(f"Who pays more and less, by {who}", charts.bars(ends.select(label="id", gbp="change")), note)


def _tables(changes: pl.DataFrame, anchors: Mapping[str, str]) -> Iterator[Table]:
    """The table by owner, or else that by payer, comes first and is open. The change is the first figure in each."""
    by_payer = pl.col("section").is_in(["owner", "station", "party"])
    titled_rows = [
        pair
        for part in (changes.filter(by_payer), changes.filter(~by_payer))
        for pair in tables(part, _MOST_ROWS, whole_tariffs=True)
    ]
    folded = False
    for title, rows in titled_rows:
        rows = rows.rename(_NAMES, strict=False)
        rows = rows.select(rows.columns[0], pl.col("^change(_gbp)?$"), pl.exclude(rows.columns[0], "^change(_gbp)?$"))
        if "measure" in rows.columns:
            rows = rows.with_columns(pl.col("measure").str.replace(r"_gbp$", "").fill_null("total"))
        shown = table(title.replace(" (£)", ""), rows, anchors, status=ESTIMATED, folded=folded)
        if shown.rows and shown.rows[-1][0].text.startswith("Total of all "):
            total = shown.rows.pop()
            shown.total = [] if total[0].text == "Total of all 1" else total
        if shown.rows:
            folded = True
            yield shown
