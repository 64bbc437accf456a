"""Telling a batch's series apart by the codes that its columns already have, so that no row is hashed."""

import numpy as np
import polars as pl

from tnuos.schemas.series import Array

_MOST_NUMBERS = 100_000  # Arrays that are indexed by number then fit in the processor's cache.


def numbered(keys: pl.DataFrame) -> tuple[Array, int]:
    """A number for each row, which equal rows share, and a count that is above them all. Some may be unused."""
    numbers, count = np.zeros(keys.height, np.intp), 1
    for column in keys.with_columns(pl.selectors.string().cast(pl.Categorical)):
        if column.dtype == pl.Boolean and column.sum() in (0, len(column)):
            continue
        codes = column.to_physical().to_numpy()
        least, most = int(codes.min()), int(codes.max())
        if least == most:
            continue
        own, size = codes.astype(np.uint32, copy=False) - np.uint32(least), most - least + 1
        if count * size > _MOST_NUMBERS:
            (numbers, count), (own, size) = _closed_up(numbers, count), _closed_up(own, size)
        numbers *= size
        numbers += own
        count *= size
    return (numbers, count) if count <= _MOST_NUMBERS else _closed_up(numbers, count)


def _closed_up(numbers: Array, count: int) -> tuple[Array, int]:
    """The same numbering, with none unused."""
    used = np.zeros(count, bool)
    used[numbers] = True
    return (used.cumsum() - 1).take(numbers), int(used.sum())
