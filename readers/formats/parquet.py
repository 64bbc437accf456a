"""Parquet as a grid."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.formats.grids import Grid, numbered
from tnuos.schemas.errors import InputError

BATCH_ROWS = 1_000_000


def parquet_grid(source: Source, *, clock_given: bool = False) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def refusal(error: BaseException) -> InputError:
        return InputError(f"{source.label}: this Parquet file is cut off or damaged ({error}). Get the file again.")

    faults = (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException)
    try:
        schema = pq.read_schema(source.path)
        names = [column.name for column in schema]
        counted = _range_indexes(schema)
    except faults as error:
        raise refusal(error) from error

    def below(_: int) -> Iterator[pl.DataFrame]:
        """Lists and structs are not read: an empty list stands for each.

        INT96 times are UTC, as Spark writes them, unless the user gives a clock.
        """
        flat = [column for column in schema if not pa.types.is_nested(column.type)]
        texts, done = [column.name for column in flat if "string" in str(column.type)], 0
        places = [str(place) for place, column in enumerate(schema) if column in flat]
        nested = {str(at): pl.lit(None, pl.List(pl.Null)) for at in range(len(names)) if str(at) not in places}
        try:
            delta = _delta_encoded(pq.read_metadata(source.path))
            with pq.ParquetFile(
                source.path,
                read_dictionary=[name for name in texts if name not in delta],
                buffer_size=2**22,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",
            ) as file:
                int96 = {column.path for column in file.schema if column.physical_type == "INT96" and not clock_given}
                in_utc = [pl.col(at).dt.replace_time_zone("UTC") for at in places if names[int(at)] in int96]
                wanted = [column.name for column in flat] if nested else None
                batches = file.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False)
                if any(pa.types.is_dictionary(column.type) for column in flat if column.name in delta):
                    batches = _by_polars(source, [column.name for column in flat])
                for batch in _gathered(batches):
                    batch.validate(full=True)
                    batch = _without_wide_decimals(batch)
                    rows = pl.DataFrame(batch.rename_columns(places)).with_columns(*in_utc, **nested)
                    place = pl.int_range(done, done + batch.num_rows)
                    indexes = [(place * one["step"] + one["start"]).alias(f"index {one['name']}") for one in counted]
                    yield numbered(rows.select(*map(str, range(len(names))), *indexes), done + 1)
                    done += batch.num_rows
                if done != file.metadata.num_rows:
                    raise ValueError("rows are missing")
        except faults as error:
            raise refusal(error) from error

    return Grid(source.label, [names + [str(one["name"]) for one in counted]], below, is_typed=True)


def _gathered(batches: Iterator[Any]) -> Iterator[Any]:
    """Arrow ends a batch at each row group, and most writers' are small. A batch's fixed costs need more rows."""
    import pyarrow as pa

    held, rows = [], 0
    for batch in batches:
        held.append(batch)
        if (rows := rows + batch.num_rows) >= BATCH_ROWS * 0.75:
            yield pa.Table.from_batches(held)
            held, rows = [], 0
    if held:
        yield pa.Table.from_batches(held)


def _without_wide_decimals(batch: Any) -> Any:
    """Polars has no decimal of 256 bits, so such a column is read as text."""
    import pyarrow as pa

    for place, column in enumerate(batch.schema):
        if pa.types.is_decimal256(column.type):
            batch = batch.set_column(place, column.name, batch[place].cast(pa.string()))
    return batch


def _range_indexes(schema: Any) -> list[dict[str, Any]]:
    """pandas keeps a named index that counts in even steps as a note, and not as a column."""
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    return [one for one in indexes if isinstance(one, dict) and one.get("kind") == "range" and one.get("name")]


def _delta_encoded(metadata: Any) -> set[str]:
    """Text is much faster to read as a dictionary's codes, but Arrow cannot read a delta encoding in that way."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(place) for group in groups for place in range(group.num_columns))
    return {chunk.path_in_schema for chunk in chunks if any(name.startswith("DELTA") for name in chunk.encodings)}


def _by_polars(source: Source, columns: list[str]) -> Iterator[Any]:
    """For a delta-encoded column whose own type is a dictionary, which Arrow can write but not read."""
    with source.path.open("rb") as file:
        for rows in pl.scan_parquet(file).select(columns).collect_batches(chunk_size=BATCH_ROWS):
            yield from rows.to_arrow().to_batches()
