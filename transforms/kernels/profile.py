"""A few totals of each series in a block, from which `plausibility` tells whether its readings can be true."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from tnuos.schemas.series import Array, Block
from tnuos.schemas.vocabulary import EXPORT_ONLY, IMPORT_ONLY, RUN_TYPES

INTERIM = RUN_TYPES[0]
_MOST_SET_ASIDE = 0.1  # Where more of a series is over its ceiling, the register may be what is wrong.
# The readings that a profile counts, by the column that marks them.
_MARKED = {
    "estimated": ("estimated", True),
    "interim": ("run_type", INTERIM),
    "import_unread": ("channels", EXPORT_ONLY),
    "export_unread": ("channels", IMPORT_ONLY),
}
TOTALS = ("periods", "above_mwh", "below_mwh", "active", "set_aside", *_MARKED)


def screened(block: Block, ceilings: pl.DataFrame) -> tuple[Block, pl.DataFrame]:
    """The block with 0 for each stray reading above its id's ceiling_mwh, and then each series' profile.

    `ceilings` has the id as its first column. The block's first value column is the one that is screened.
    """
    key, mwh = ceilings.columns[0], block.values.to_series(0)
    limits = block.spans.join(ceilings.select(key, "ceiling_mwh").unique(), key, "left", maintain_order="left")
    lengths, set_aside = limits["periods"].to_numpy(), np.zeros(limits.height, np.int64)
    if (limits["peak"] > limits["ceiling_mwh"]).any():
        over = mwh.to_numpy() > np.repeat(limits["ceiling_mwh"].fill_null(np.inf).to_numpy(), lengths)
        counts = limits.with_columns(over=_by_span(np.add, over, block, np.int64))
        stray = counts.select(pl.sum("over").over(key) <= _MOST_SET_ASIDE * pl.sum("periods").over(key)).to_series()
        set_aside = counts["over"].to_numpy() * stray.to_numpy()
        kept = np.where(over & np.repeat(stray.to_numpy(), lengths), 0.0, mwh.to_numpy())
        block = replace(block, values=block.values.with_columns(pl.Series(mwh.name, kept)))
    return block, profile(block, mwh.name, set_aside)


def profile(block: Block, column: str, set_aside: Array | int = 0) -> pl.DataFrame:
    """`above_mwh` adds the positive readings, and `active` counts them. `below_mwh` adds the size of the others."""
    mwh, series = block.values[column].to_numpy(), block.spans.drop("first_slot", "periods", "peak").columns
    below = -_by_span(np.add, np.minimum(mwh, 0), block) if mwh.min(initial=0) < 0 else 0.0
    counts = {name: _count(block, *mark) for name, mark in _MARKED.items()}
    spans = block.spans.select(
        *series,
        pl.col("periods").cast(pl.Int64),
        above_mwh=_by_span(np.add, mwh, block) + below,
        below_mwh=below,
        highest_mwh=_by_span(np.maximum, mwh, block),
        active=_by_span(np.add, mwh > 0, block, np.int32),
        set_aside=set_aside,
        **counts,
    ).cast(dict.fromkeys(("active", "set_aside", *counts), pl.Int64))
    by_series = spans.group_by(series, maintain_order=True).agg(pl.sum(*TOTALS), pl.max("highest_mwh"))
    return by_series.with_columns(column=pl.lit(column), first_day=block.first)


def _count(block: Block, column: str, mark: object) -> Array | int:
    if column not in block.values.columns or not block.values[column].count():
        return 0
    marked = block.values[column].eq_missing(mark)
    return _by_span(np.add, marked.to_numpy(), block, np.int32) if marked.any() else 0


def _by_span(operation: np.ufunc, values: Array, block: Block, dtype: Any = None) -> Array:
    lengths = block.spans["periods"].to_numpy()
    return operation.reduceat(values, np.cumsum(lengths) - lengths, dtype=dtype)
