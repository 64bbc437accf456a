"""Rows that must be read together, in parts that fit in memory."""

import tempfile
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from tnuos.schemas.series import Array
from tnuos.schemas.tables import ROW
from tnuos.schemas.writing import parquet_bytes

MOST_ROWS, _GROUP_ROWS = 1_000_000, 32_768
_NUMBER = "_number"


def kept_together(batches: Iterator[pl.DataFrame], key: str | None) -> Iterator[pl.DataFrame]:
    """All the rows at once; or, if there are many, parts that each have every row of their values of `key`."""
    held: list[pl.DataFrame] = []
    for rows in batches:
        held.append(rows)
        if key and sum(one.height for one in held) > 2 * MOST_ROWS:
            yield from _through_disk(chain((held.pop(0) for _ in range(len(held))), batches), key)
            return
    yield pl.concat(held)


def _through_disk(batches: Iterator[pl.DataFrame], key: str) -> Iterator[pl.DataFrame]:
    """Ids are numbered as they appear, and each batch is written in that order. A part is then a slice of each."""
    numbers: dict[str | None, int] = {}
    written: list[tuple[Path, Array, Array]] = []  # With the numbers that it has, and the row at which each starts.
    with tempfile.TemporaryDirectory() as folder:
        for place, rows in enumerate(batches):
            ids = rows[key].unique(maintain_order=True)
            alike = ids.cast(pl.String).str.strip_chars().str.to_uppercase()
            own = pl.Series(_NUMBER, [numbers.setdefault(one, len(numbers)) for one in alike], pl.UInt32)
            rows = rows.join(pl.DataFrame([ids, own]), key, "left", nulls_equal=True, maintain_order="left")
            rows = rows if rows[_NUMBER].is_sorted() else rows.sort(_NUMBER, maintain_order=True)
            runs, path = rows[_NUMBER].rle().struct.unnest(), Path(folder, str(place))
            written.append((path, runs["value"].to_numpy(), np.append(0, runs["len"].cum_sum())))
            path.write_bytes(parquet_bytes(rows.drop(_NUMBER), compression="lz4", row_group_size=_GROUP_ROWS))
        sizes = np.zeros(len(numbers), np.int64)
        for _, held, starts in written:
            sizes[held] += np.diff(starts)
        opens = np.flatnonzero(np.diff((sizes.cumsum() - sizes) // MOST_ROWS, prepend=-1))
        for ends in pairwise([*opens, len(sizes)]):
            slices = ((path, *starts[held.searchsorted(ends)].tolist()) for path, held, starts in written)
            part = pl.concat(_read(path, start, stop) for path, start, stop in slices if stop > start)
            yield part.rechunk() if part[ROW].is_sorted() else part.sort(ROW)


def _read(path: Path, start: int, stop: int) -> pl.DataFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False).slice(start, stop - start).collect()
