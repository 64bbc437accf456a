"""Totals for each span of a block, without copying its readings."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from tnuos.schemas.series import Array, Block


class BySpan:
    """One column of a block. Parquet is decoded in chunks, so the spans are cut where the chunks meet."""

    def __init__(self, block: Block, column: pl.Series) -> None:
        lengths = block.spans["periods"].to_numpy()
        starts, self._chunks = np.cumsum(lengths) - lengths, [one.to_numpy() for one in column.get_chunks() if len(one)]
        edges = np.cumsum([0, *map(len, self._chunks)])
        cuts = np.union1d(starts, edges[:-1])
        self._firsts, places = cuts.searchsorted(starts), cuts.searchsorted(edges)
        self._cuts = [cuts[places[at] : places[at + 1]] - edges[at] for at in range(len(self._chunks))]

    def reduced(self, operation: np.ufunc, of: Callable[[Array], Array] = np.asarray, dtype: Any = None) -> Array:
        """`operation` over each span's readings, or over a function `of` them."""
        pairs = zip(self._chunks, self._cuts, strict=True)
        parts = [operation.reduceat(of(chunk), cuts, dtype=dtype) for chunk, cuts in pairs]
        return operation.reduceat(np.concatenate(parts), self._firsts, dtype=dtype) if parts else np.zeros(0, dtype)
