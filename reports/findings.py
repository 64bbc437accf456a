"""A run's findings in brief."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from tnuos.schemas.errors import listing
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

CHECK_FAILED = "check_failed"


class Brief(NamedTuple):
    kind: str
    code: str
    lines: list[str]
    remedy: str


def by_code(findings: pl.DataFrame, most: int) -> Iterator[Brief]:
    """Payers with the same message share a line, and a code has at most `most` lines about payers."""
    for (kind, code, remedy), rows in findings.group_by("kind", "code", "remedy", maintain_order=True):
        alike = rows.group_by("message", maintain_order=True).agg(pl.col("payer_id").drop_nulls())
        shown = alike.height if rows["payer_id"].is_null().all() else most
        lines = [f"{listing(payers)}: {text}" if payers else text for text, payers in alike.head(shown).iter_rows()]
        if alike.height > shown:
            more = alike.slice(shown)["payer_id"].list.len().clip(1).sum()
            lines.append(f"The table findings has {more:,} more with the code {code}.")
        yield Brief(kind, code, lines, remedy or "")


def failed_checks(store: Snapshot, run: RunRecord) -> list[str]:
    """A sentence for each of the run's checks that does not hold."""
    return store.result(run, "findings").filter(code=CHECK_FAILED)["message"].to_list()
