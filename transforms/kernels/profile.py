"""A few totals of each series in a block, from which `plausibility` tells whether its readings can be true."""

from dataclasses import replace

import numpy as np
import polars as pl

from tnuos.schemas.series import Array, Block
from tnuos.schemas.vocabulary import EXPORT_ONLY, IMPORT_ONLY, RUN_TYPES
from tnuos.transforms.kernels.by_span import BySpan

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
    """The block without its stray readings, and then each series' profile."""
    block, set_aside = without_strays(block, ceilings)
    return block, profile(block, block.values.columns[0], set_aside)


def without_strays(block: Block, ceilings: pl.DataFrame) -> tuple[Block, Array | int]:
    """The block with 0 for each stray reading above its id's ceiling_mwh, and how many each span had.

    `ceilings` has the id as its first column. The block's first value column is the one that is screened.
    """
    key, mwh = ceilings.columns[0], block.values.to_series(0)
    limits = block.spans.join(ceilings[key, "ceiling_mwh"].unique(), key, "left", maintain_order="left")
    if not (limits["peak"] > limits["ceiling_mwh"]).any():
        return block, 0
    lengths = limits["periods"].to_numpy()
    over = mwh.to_numpy() > np.repeat(limits["ceiling_mwh"].fill_null(np.inf).to_numpy(), lengths)
    counts = limits.with_columns(over=BySpan(block, pl.Series(over)).reduced(np.add, dtype=np.int64))
    stray = counts.select(pl.sum("over").over(key) <= _MOST_SET_ASIDE * pl.sum("periods").over(key)).to_series()
    kept = np.where(over & np.repeat(stray.to_numpy(), lengths), 0.0, mwh.to_numpy())
    block = replace(block, values=block.values.with_columns(pl.Series(mwh.name, kept)))
    return block, counts["over"].to_numpy() * stray.to_numpy()


def profile(block: Block, column: str, set_aside: Array | int = 0) -> pl.DataFrame:
    """`above_mwh` adds the positive readings, and `active` counts them. `below_mwh` adds the size of the others."""
    mwh, lengths = BySpan(block, block.values[column]), block.spans["periods"].to_numpy().astype(np.int64)
    negative = (mwh.reduced(np.minimum) < 0).any()
    below = -mwh.reduced(np.add, lambda part: np.minimum(part, 0)) if negative else np.zeros(len(lengths))
    counts = {"active": mwh.reduced(np.add, lambda part: part > 0, np.int32), "set_aside": set_aside}
    counts |= {name: _count(block, *mark) for name, mark in _MARKED.items()}
    totals = {
        "periods": lengths,
        "above_mwh": mwh.reduced(np.add) + below,
        "below_mwh": below,
        **{name: np.zeros_like(lengths) + count for name, count in counts.items()},
        "highest_mwh": mwh.reduced(np.maximum),
    }
    ids = block.spans[block.series]
    spans = ids.hstack([pl.Series(name, values) for name, values in totals.items()])
    if ids.height > 1 and ids.is_duplicated().any():
        spans = spans.group_by(block.series, maintain_order=True).agg(pl.sum(*TOTALS), pl.max("highest_mwh"))
    return spans.with_columns(column=pl.lit(column), first_day=block.first)


def _count(block: Block, column: str, mark: object) -> Array | int:
    if column not in block.values.columns or not block.values[column].count():
        return 0
    marked = block.values[column].eq_missing(mark)
    return BySpan(block, marked).reduced(np.add, dtype=np.int32) if marked.any() else 0
