"""A run's headline tables, as Prefect artifacts. Prefect shows artifacts that share a key as versions of one."""

import re

import polars as pl
from prefect.artifacts import create_table_artifact

from tnuos.reports.safe_text import markdown_text
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

HEADLINES = (
    "bills",
    "revenue",
    "outturn",
    "wider_tariffs",
    "demand_tariffs",
    "residual_tariffs",
    "tariff_checks",
    "run_checks",
)
_MOST_ROWS = 200


def show_headlines(store: Snapshot, run: RunRecord, *, prefix: str = "", suffix: str = "") -> None:
    for name in (name for name in HEADLINES if name in run.results):
        rows = store.result(run, name)
        rows = rows.sort(pl.col("known_gbp").abs(), descending=True) if name == "bills" else rows
        show_table(rows, prefix + name + suffix, f"{name}, {run.charging_year}, {run.scenario}, in {store.root}")


def show_table(rows: pl.DataFrame, key: str, description: str) -> None:
    """The description is plain text, though Prefect shows it as Markdown."""
    cut = f". These are the first {_MOST_ROWS} of {rows.height:,} rows" if rows.height > _MOST_ROWS else ""
    key = re.sub("[^a-z0-9]+", "-", key.lower()).strip("-")
    create_table_artifact(rows.head(_MOST_ROWS).to_dicts(), key=key, description=markdown_text(description + cut))
