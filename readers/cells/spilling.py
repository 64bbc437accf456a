"""Rows that must be read together, in parts that fit in memory."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import polars as pl

from tnuos.schemas.tables import ROW

MOST_ROWS, _BUCKETS = 1_000_000, 512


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
    sizes: Counter[int] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number, rows in enumerate(batches):
            ids = rows.select(pl.col(key).unique())
            alike = pl.col(key).cast(pl.String).str.strip_chars().str.to_uppercase()
            marked = rows.join(ids.with_columns(_bucket=alike.hash() % _BUCKETS), key, nulls_equal=True)
            for (bucket,), part in marked.partition_by("_bucket", as_dict=True, include_key=False).items():
                Path(folder, str(bucket)).mkdir(exist_ok=True)
                Path(folder, str(bucket), str(number)).write_bytes(part.write_ipc(None, compression="lz4").getbuffer())
                sizes[bucket] += part.height
        parts: list[list[int]] = [[]]
        for bucket in sorted(sizes):
            if parts[-1] and sum(sizes[one] for one in [*parts[-1], bucket]) > MOST_ROWS:
                parts.append([])
            parts[-1].append(bucket)
        for buckets in parts:
            files = [path for bucket in buckets for path in Path(folder, str(bucket)).iterdir()]
            yield pl.concat(pl.read_ipc(path.read_bytes()) for path in files).sort(ROW)
