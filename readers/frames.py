"""Rows that are in no file: a DuckDB query's, or a data frame's. Each is written as Parquet, and read as a file."""

from pathlib import Path
from typing import Any

import polars as pl

from tnuos.readers.batch import Source
from tnuos.schemas.errors import InputError
from tnuos.schemas.writing import write_parquet


def query_source(query: str, path: Path) -> Source:
    import duckdb

    try:
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
            connection.execute("SET TimeZone = 'UTC'")
            if (rows := connection.sql(query)) is None:
                raise InputError("--query gives no rows. End it with a SELECT.")
            rows.write_parquet(str(path))
    except duckdb.Error as error:
        raise InputError(f"--query failed: {error}") from error
    return Source(path, f"the query ({' '.join(query.split())})", "query.parquet")


def frame_source(frame: Any, label: str, path: Path) -> Source:
    """A Polars or pandas frame, an Arrow table or a DuckDB relation. A pandas index is read as a column."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        if isinstance(frame, pl.DataFrame | pl.LazyFrame):
            write_parquet(frame.lazy().collect(), path)
        elif hasattr(frame, "__arrow_c_stream__") and hasattr(frame, "reset_index"):
            times = getattr(frame.index.dtype, "kind", "") == "M" and frame.index.name is None
            pq.write_table(pa.Table.from_pandas(frame.rename_axis("timestamp") if times else frame), path)
        elif hasattr(frame, "__arrow_c_stream__"):
            pq.write_table(pa.table(frame), path)
        else:
            raise InputError(
                f"{label} is a {type(frame).__name__}. Give a path, a data frame, an Arrow table or a relation."
            )
    except (pa.ArrowException, pl.exceptions.PolarsError, AttributeError, ValueError) as error:
        raise InputError(f"{label} cannot be read as a table: {error}. Give each column one type.") from error
    return Source(path, label, "frame.parquet")
