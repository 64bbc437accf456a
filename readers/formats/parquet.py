"""Parquet as a grid."""

from collections.abc import Iterator

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.formats.grids import Grid, numbered
from tnuos.schemas.errors import InputError

BATCH_ROWS = 1_000_000


def parquet_grid(source: Source) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def refusal(error: BaseException) -> InputError:
        return InputError(f"{source.label}: this Parquet file is cut off or damaged ({error}). Get the file again.")

    faults = (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError, pl.exceptions.PanicException)
    try:
        schema = pq.read_schema(source.path)
        names = [column.name for column in schema]
    except faults as error:
        raise refusal(error) from error

    def below(_: int) -> Iterator[pl.DataFrame]:
        """Lists and structs are not read: an empty list stands for each. INT96 times are UTC, as Spark writes them."""
        flat = [column for column in schema if not pa.types.is_nested(column.type)]
        texts, done = [column.name for column in flat if "string" in str(column.type)], 0
        places = [str(place) for place, column in enumerate(schema) if column in flat]
        nested = {str(at): pl.lit(None, pl.List(pl.Null)) for at in range(len(names)) if str(at) not in places}
        try:
            with pq.ParquetFile(
                source.path,
                read_dictionary=texts,
                buffer_size=2**22,
                page_checksum_verification=True,
                coerce_int96_timestamp_unit="us",
            ) as file:
                int96 = {column.path for column in file.schema if column.physical_type == "INT96"}
                in_utc = [pl.col(at).dt.replace_time_zone("UTC") for at in places if names[int(at)] in int96]
                wanted = [column.name for column in flat] if nested else None
                for batch in file.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False):
                    batch.validate(full=True)
                    rows = pl.DataFrame(batch.rename_columns(places)).with_columns(*in_utc, **nested)
                    yield numbered(rows.select(map(str, range(len(names)))), done + 1)
                    done += batch.num_rows
                if done != file.metadata.num_rows:
                    raise ValueError("rows are missing")
        except faults as error:
            raise refusal(error) from error

    return Grid(source.label, [names], below, is_typed=True)
