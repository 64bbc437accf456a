"""One SQL query, answered in batches so that a large result never sits in memory whole."""

from collections.abc import Iterator
from pathlib import Path

import duckdb
import polars as pl

from tnuos.schemas.errors import InputError, StoreError, did_you_mean
from tnuos.store import manifest
from tnuos.store.files import changed_while_read
from tnuos.store.transaction import recover
from tnuos.store.views import VIEW_NAMES, connect

BATCH_ROWS = 100_000
# Types that would otherwise print as something other than what they are.
_PRINTED_AS = {"hugeint": "BIGINT", "decimal": "DOUBLE"} | dict.fromkeys(
    ("interval", "uuid", "blob", "bit", "enum", "time with time zone", "map", "union", "bignum", "null"), "VARCHAR"
)


def query_batches(root: Path, query: str, *, flat: bool = False) -> Iterator[pl.DataFrame]:
    """At least one batch. `flat` turns lists and structs into text."""
    recover(root)
    commit = manifest.load(root).commit
    try:
        yield from batches_of(connect(root, query), query, flat=flat)
    except duckdb.CatalogException as error:
        missing = str(error).partition("Table with name ")[2].partition(" ")[0]
        cause = f"There is no table called {missing}.{did_you_mean(missing, VIEW_NAMES)}" if missing else str(error)
        raise InputError(
            f"The query failed on the store at {root}: {cause} FROM guide lists the ten most useful views, and "
            "SHOW TABLES all of them."
        ) from error
    except (duckdb.Error, OSError) as error:
        if isinstance(error, duckdb.IOException | OSError) and manifest.load(root).commit != commit:
            raise StoreError(f"The query failed: {error}\n{changed_while_read(root)}") from error
        raise InputError(f"The query failed: {error}") from error


def batches_of(connection: duckdb.DuckDBPyConnection, query: str, *, flat: bool = False) -> Iterator[pl.DataFrame]:
    casts = _PRINTED_AS | (dict.fromkeys(("list", "array", "struct"), "VARCHAR") if flat else {})
    result = connection.sql(query)
    if result is None:
        yield pl.DataFrame()
        return
    columns = [
        f"#{place}::{casts[kind.id]}" if kind.id in casts else f"#{place}" for place, kind in enumerate(result.types, 1)
    ]
    reader = result.project(", ".join(f"{column} AS c{place}" for place, column in enumerate(columns))).to_arrow_reader(
        BATCH_ROWS
    )
    names, empty = _distinct(result.columns), True
    for batch in reader:
        empty = False
        yield pl.DataFrame(batch, schema=names)
    if empty:
        yield pl.DataFrame(schema=names)


def _distinct(names: list[str]) -> list[str]:
    """A repeated column name gets _1, _2 and so on."""
    return [f"{name}_{count}" if (count := names[:place].count(name)) else name for place, name in enumerate(names)]
