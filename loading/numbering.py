"""Telling a batch's series apart by the codes that its columns already have, so that no row is hashed."""

import numpy as np
import polars as pl

from tnuos.schemas.series import Array

_MOST_NUMBERS = 100_000  # Arrays that are indexed by number then fit in the processor's cache.


def numbered(keys: pl.DataFrame) -> tuple[Array, int]:
    """A number for each row, which equal rows share, and a count that is above them all. Some may be unused."""
    numbers, count = np.zeros(keys.height, np.intp), 1
    for column in keys.with_columns(pl.selectors.string().cast(pl.Categorical)).select(pl.all().to_physical()):
        least, most = column.to_frame().select(least=pl.first().min(), most=pl.first().max()).cast(pl.Int64).row(0)
        if least < most:
            own, size = _closed_up(np.subtract(column.to_numpy(), least, dtype=np.intp), most - least + 1)
            numbers, count = (own, size) if count == 1 else _closed_up(numbers * size + own, count * size)
    return numbers, count


def _closed_up(numbers: Array, count: int) -> tuple[Array, int]:
    if count <= _MOST_NUMBERS:
        return numbers, count
    used = np.zeros(count, bool)
    used[numbers] = True
    return (used.cumsum() - 1).take(numbers), int(used.sum())
