"""Writing a frame to a file."""

import io
from pathlib import Path
from typing import Any

import polars as pl


def parquet_bytes(rows: pl.DataFrame, **options: Any) -> bytes:
    rows.write_parquet(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def write_parquet(rows: pl.DataFrame, path: Path) -> None:
    """Python writes the bytes, so that a full disk is an OSError. Polars would raise an error of its own."""
    path.write_bytes(parquet_bytes(rows))
