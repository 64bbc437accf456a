"""Writing and reading the store's Parquet files. Every read checks the file against its hash."""

import contextlib
import hashlib
import io
import os
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import polars as pl
import xxhash

from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import StoreError
from tnuos.schemas.series import Block
from tnuos.schemas.tables import Table
from tnuos.store.folders import move_over
from tnuos.store.manifest import Partition, StoredFile, load

SCRATCH = ".scratch"
ROW_GROUP = 131_072  # About 90 units for a month, so that a query for one unit skips most of a file.
_FLAGS = ("estimated", "unmarked")
_SMALL_BYTES = 8_192
_MOST_CODED = 20_000  # Each row group repeats the whole dictionary.


def digest(*parts: str | bytes | memoryview | pl.DataFrame) -> str:
    hasher = xxhash.xxh3_128()
    for part in parts:
        content = _as_text(part) if isinstance(part, pl.DataFrame) else part
        hasher.update(content.encode() if isinstance(content, str) else content)
    return hasher.hexdigest()


def _as_text(rows: pl.DataFrame) -> str:
    """Most of the tables that a run reads are empty, and the CSV writer is slow to start."""
    return rows.write_csv() if rows.height else ",".join(rows.columns) + "\n"


def write_atomically(root: Path, target: Path, content: bytes | memoryview) -> None:
    """`target` is either as it was or whole, whenever the process dies."""
    temporary = root / SCRATCH / uuid.uuid4().hex
    with temporary.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    move_over(temporary, target)


def write_frame(root: Path, folder: str, rows: pl.DataFrame, *, bulky: bool = False) -> StoredFile:
    """Add a file to the store. No reader sees it until a commit lists it.

    Readings barely compress, so a `bulky` file takes LZ4: a fifth larger than Zstandard, and twice as fast.
    """
    buffer = io.BytesIO()
    level = None if bulky else 1
    rows.write_parquet(
        buffer, compression="lz4" if bulky else "zstd", compression_level=level, row_group_size=ROW_GROUP
    )
    content = buffer.getbuffer()
    path = f"{folder}/{digest(content)}.parquet"
    target = root / path
    if not (target.exists() and target.read_bytes() == content):
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(root, target, content)
    return StoredFile(path, len(content), target.stat().st_mtime_ns, rows.height)


def changed_while_read(root: Path) -> str:
    return f"The store {root} changed while it was being read, and no lease could be taken on it. Ask again."


@contextlib.contextmanager
def _opened(root: Path, file: StoredFile) -> Iterator[io.BufferedReader]:
    try:
        opened = (root / file.path).open("rb")
    except FileNotFoundError:
        if file.path not in {listed.path for listed in load(root).files()}:
            raise StoreError(changed_while_read(root)) from None
        raise _lost(root, file, "missing") from None
    with opened:
        yield opened


def _lost(root: Path, file: StoredFile, fault: str) -> StoreError:
    return StoreError(
        f"Store file {root / file.path} is {fault}. Restore it from a backup, or drop it with "
        "`tnuos prune --damaged` and then ingest or run again."
    )


@contextlib.contextmanager
def _checked(root: Path, file: StoredFile) -> Iterator[BinaryIO]:
    """The open file, once it has matched its hash. It is never in memory whole."""
    with _opened(root, file) as opened:
        if hashlib.file_digest(opened, xxhash.xxh3_128).hexdigest() != file.digest:
            raise _lost(root, file, "damaged")
        opened.seek(0)
        yield opened


def read_bytes(root: Path, file: StoredFile) -> bytes:
    with _opened(root, file) as opened:
        content = opened.read()
    if digest(content) != file.digest:
        raise _lost(root, file, "damaged")
    return content


def check_if_touched(root: Path, file: StoredFile) -> None:
    """Hash a file only if its size or time is not as written: a check that costs a query almost nothing."""
    path = root / file.path
    if not path.exists() or (path.stat().st_size, path.stat().st_mtime_ns) != (file.size, file.modified_ns):
        with _checked(root, file):
            pass


def read_frame(root: Path, file: StoredFile, columns: Sequence[str] | None = None) -> pl.DataFrame:
    return decoded_frame(read_bytes(root, file), columns)


def decoded_frame(content: bytes, columns: Sequence[str] | None = None) -> pl.DataFrame:
    if len(content) <= _SMALL_BYTES:
        return _small_frame(content).select(columns) if columns else _small_frame(content).clone()
    return pl.read_parquet(content, columns=list(columns) if columns else None)


@lru_cache(512)
def _small_frame(content: bytes) -> pl.DataFrame:
    """Registers, spans and results are read many times in a command, and decoding is most of the cost."""
    return pl.read_parquet(content)


def read_spans(root: Path, partition: Partition) -> pl.DataFrame:
    assert partition.spans, "only half-hourly partitions have spans"
    return read_frame(root, partition.spans)


def read_block(root: Path, partition: Partition, columns: Sequence[str]) -> Block:
    """Some value columns of a half-hourly partition. Its ids, dates and periods are never decoded."""
    if partition.file.size <= _SMALL_BYTES:
        stored = read_frame(root, partition.file)
    else:
        with _checked(root, partition.file) as opened:
            scan = pl.scan_parquet(opened)
            stored = scan.select(name for name in scan.collect_schema() if name in columns).collect()
    types = dict(zip(stored.columns, stored.dtypes, strict=True))

    def column(name: str) -> pl.Expr:
        if name not in types:
            return (pl.lit(False) if name in _FLAGS else pl.lit(None, pl.String)).alias(name)
        return pl.col(name).cast(pl.String) if types[name] == pl.Enum else pl.col(name)

    values = stored.select(map(column, columns))
    return Block(partition.first, partition.last, read_spans(root, partition), values)


def write_undated(root: Path, name: str, rows: pl.DataFrame) -> Partition:
    """The one partition of a table that is not split by date."""
    return Partition(write_frame(root, f"data/{name}", rows))


def write_dated(root: Path, table: Table, first: date, last: date, rows: pl.DataFrame) -> Partition:
    year = str(ChargingYear.of(first)).replace("/", "-")
    return Partition(write_frame(root, f"data/{table.name}/{year}/{first:%Y-%m}", rows, bulky=True), first, last)


def write_block(root: Path, table: Table, block: Block) -> Partition:
    """A column that is wholly empty, or is a flag that is never set, is not written.

    Ids go as an Enum, whose dictionary Parquet takes as it is."""
    texts = [column for column in block.spans if column.dtype == pl.String]
    coded = [column.cast(pl.Enum(ids)) for column in texts if len(ids := column.unique().sort()) <= _MOST_CODED]
    rows = replace(block, spans=block.spans.with_columns(coded)).rows()
    present = [rows[name] for name in table.dtypes if name in rows.columns]
    kept = [column.name for column in present if (column.any() if column.name in _FLAGS else column.count())]
    written = write_dated(root, table, block.first, block.last, rows[kept])
    return Partition(written.file, block.first, block.last, write_frame(root, f"data/_spans/{table.name}", block.spans))
