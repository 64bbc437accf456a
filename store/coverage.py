"""How complete the half-hourly tables are, read from their spans alone."""

from datetime import date

import numpy as np
import polars as pl

from tnuos.schemas.series import Array, slot_after, slot_of
from tnuos.schemas.tables import Table
from tnuos.store.reads import Files
from tnuos.store.snapshot import Snapshot

_SLOT_BITS = 24


def stored_spans(snapshot: Snapshot, table: Table, first: date = date.min, last: date = date.max) -> pl.DataFrame:
    """The spans of the partitions that cover these dates, with a constant `only`."""
    return Files.of(snapshot, table.name, first, last).spans().with_columns(only=0)


def missing_periods(spans: pl.DataFrame, wanted: pl.DataFrame, key: list[str]) -> Array:
    """For each row of `wanted`, the periods of its series from first_day to last_day that no span holds."""
    series = pl.concat([spans.select(key), wanted.select(key)]).unique().with_row_index("number")

    def origins(rows: pl.DataFrame) -> Array:
        return rows.join(series, on=key, maintain_order="left")["number"].to_numpy().astype(np.int64) << _SLOT_BITS

    starts = origins(spans) + spans["first_slot"].to_numpy()
    order = starts.argsort()
    starts, lengths = np.append(-1, starts[order]), np.append(0, spans["periods"].to_numpy()[order])
    before = np.cumsum(lengths) - lengths

    def held_before(position: Array) -> Array:
        span = np.searchsorted(starts, position, side="right") - 1
        return before[span] + np.minimum(position - starts[span], lengths[span])

    slots = wanted.select(opens=slot_of(pl.col("first_day")), closes=slot_after(pl.col("last_day")))
    opens, closes = (origins(wanted) + column.to_numpy() for column in slots)
    return (closes - opens) - (held_before(closes) - held_before(opens))
