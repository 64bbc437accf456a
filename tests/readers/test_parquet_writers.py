"""Parquet from each common writer, in each encoding, page version and compression that it offers."""

import itertools
from datetime import date

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tnuos.readers.batch import Source
from tnuos.readers.options import ReadOptions
from tnuos.readers.read import read_source

# So many different ids that no writer keeps to a dictionary.
ROWS = pl.DataFrame(
    [(f"T_UNIT-{n}", date(2025, 4, 1 + n % 28), 1 + n % 48, n / 8 - 20) for n in range(600)],
    ["bmu_id", "settlement_date", "settlement_period", "metered_mwh"],
    orient="row",
)
TEXT = ("PLAIN", "DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY")
WHOLE = ("PLAIN", "DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT")
ENCODINGS = [
    dict(zip(ROWS.columns, (text, whole, whole, real), strict=True))
    for text, whole, real in zip(TEXT, WHOLE, ("PLAIN", "BYTE_STREAM_SPLIT", "BYTE_STREAM_SPLIT"), strict=True)
]


def assert_loads(path, how):
    batches = read_source(Source(path, path.name, path.name), ReadOptions())
    assert [row for batch in batches for row in batch.rows[ROWS.columns].rows()] == ROWS.rows(), how


@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "brotli", "lz4", "zstd"])
def test_pyarrow(tmp_path, compression):
    path, table = tmp_path / "metered.parquet", ROWS.to_arrow()
    for encodings, pages, version in itertools.product([None, *ENCODINGS], ["1.0", "2.0"], ["1.0", "2.4", "2.6"]):
        how = {"column_encoding": encodings, "use_dictionary": not encodings, "data_page_version": pages}
        pq.write_table(table, path, compression=compression, version=version, row_group_size=250, **how)
        assert_loads(path, how)


@pytest.mark.parametrize("kind", [pa.string(), pa.string_view(), pa.dictionary(pa.int32(), pa.string())], ids=str)
def test_pyarrows_kinds_of_text(tmp_path, kind):
    path, table = tmp_path / "metered.parquet", ROWS.to_arrow()
    table = table.set_column(0, "bmu_id", pa.array(ROWS["bmu_id"].to_list(), kind))
    for how in ({}, {"use_dictionary": False}, {"use_dictionary": False, "column_encoding": ENCODINGS[1]},
                {"dictionary_pagesize_limit": 100, "write_batch_size": 10}):  # fmt: skip
        pq.write_table(table, path, **how)
        assert_loads(path, how)


@pytest.mark.parametrize("compression", ["uncompressed", "snappy", "gzip", "brotli", "lz4", "zstd"])
def test_polars(tmp_path, compression):
    for kind in (pl.String, pl.Categorical, pl.Enum(ROWS["bmu_id"])):
        ROWS.cast({"bmu_id": kind}).write_parquet(tmp_path / "metered.parquet", compression=compression)
        assert_loads(tmp_path / "metered.parquet", kind)


@pytest.mark.parametrize("compression", ["uncompressed", "snappy", "gzip", "brotli", "lz4", "lz4_raw", "zstd"])
def test_duckdb(tmp_path, compression):
    connection, path = duckdb.connect(), tmp_path / "metered.parquet"
    connection.register("rows", ROWS.to_arrow())
    for version, dictionary in itertools.product(["v1", "v2"], [0, 10_000]):
        how = f"compression {compression}, parquet_version {version}, dictionary_size_limit {dictionary}"
        connection.execute(f"COPY rows TO ? (format parquet, {how})", [str(path)])
        assert_loads(path, how)


def test_decimals_of_each_width(tmp_path):
    for kind in (pa.decimal128(12, 3), pa.decimal256(50, 3)):
        table = ROWS.to_arrow()
        pq.write_table(
            table.set_column(3, "metered_mwh", table["metered_mwh"].cast(kind)), tmp_path / "metered.parquet"
        )
        assert_loads(tmp_path / "metered.parquet", kind)
