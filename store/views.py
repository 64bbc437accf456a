"""DuckDB views over one commit. No database file exists, so a query never blocks a run."""

import glob
import re
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import duckdb
import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.catalogue import INPUTS, RESULTS
from tnuos.schemas.meanings import meaning
from tnuos.schemas.tables import Kind, Table
from tnuos.store.files import check_if_touched, read_bytes
from tnuos.store.manifest import RunRecord, StoredFile
from tnuos.store.migration import lacks_stage
from tnuos.store.other_views import OTHER_VIEWS, RUN, RUN_ID
from tnuos.store.snapshot import Reader, Snapshot

_TYPES = {"String": "VARCHAR", "Float64": "DOUBLE", "Int32": "INTEGER", "Boolean": "BOOLEAN", "Date": "DATE"}
_CATALOGUES = {"show", "information_schema", "duckdb_views", "duckdb_columns", "sqlite_master"}
_HISTORY = "CREATE SCHEMA IF NOT EXISTS history"
VIEW_NAMES = (*INPUTS, *RESULTS, *OTHER_VIEWS)


def words_of(query: str) -> set[str]:
    return set(re.findall(r"\w+", query.lower()))


def connect(root: Path, query: str | None = None) -> duckdb.DuckDBPyConnection:
    """An in-memory DuckDB with a view for every table, or for those that `query` names."""
    reader = Reader(root)
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    weakref.finalize(connection, reader.close)
    add_views(connection, reader, query)
    return connection


def add_views(connection: duckdb.DuckDBPyConnection, snapshot: Snapshot, query: str | None) -> None:
    connection.execute("SET TimeZone = 'UTC'")
    words = words_of(query or "")
    whole = query is None or words & _CATALOGUES
    for definition in definitions(snapshot) if whole else _plain_definitions(snapshot, words):
        connection.execute(definition)


def definitions(snapshot: Snapshot) -> Iterator[str]:
    """The SQL that makes every view, each with its comments."""
    yield _HISTORY
    for name in VIEW_NAMES:
        for view, query, description, columns in _views(snapshot, name, history=True):
            comments = (f'COMMENT ON COLUMN {view}."{one}" IS {_literal(meaning(name, one))}' for one in columns)
            made = f"CREATE OR REPLACE VIEW {view} AS {query}", f"COMMENT ON VIEW {view} IS {_literal(description)}"
            yield ";\n".join([*made, *comments])


def _plain_definitions(snapshot: Snapshot, words: set[str]) -> Iterator[str]:
    """Only the views that a query names, with no comments."""
    yield _HISTORY
    for name in words:
        for view, query, *_ in _views(snapshot, name, history="history" in words):
            yield f"CREATE VIEW {view} AS {query}"


def _views(snapshot: Snapshot, name: str, *, history: bool) -> Iterator[tuple[str, str, str, Iterable[str]]]:
    """Each view's quoted name, query, description and columns. A result's earlier runs are in the schema `history`."""
    if name in INPUTS:
        yield f'"{name}"', _input(snapshot, INPUTS[name]), INPUTS[name].description, INPUTS[name].columns
    elif table := RESULTS.get(name):
        if history:
            every_run, about = _result(snapshot, table, snapshot.manifest.runs), f"From every run. {table.description}"
            yield f'history."{name}"', every_run, about, [*RUN_ID, *table.columns]
        latest = _result(snapshot, table, list(snapshot.manifest.latest_runs().values()))
        yield f'"{name}"', f"SELECT * EXCLUDE (run_id) FROM ({latest})", table.description, [*RUN, *table.columns]
    elif view := OTHER_VIEWS.get(name):
        query = view.content if isinstance(view.content, str) else _values(view.types, view.content(snapshot))
        yield f'"{name}"', query, view.description, view.types


def _input(snapshot: Snapshot, table: Table) -> str:
    types, partitions = _types(table.dtypes), snapshot.manifest.partitions(table.name)
    if not partitions or built_in(table).height or lacks_stage(snapshot.root, table, partitions):
        return _values(types, snapshot.rows(table).rows())
    unwritten = table.defaults if table.kind is Kind.HALF_HOURLY else {}
    scans = [_scan(snapshot.root, part.file, types, unwritten) for part in partitions]
    if table.kind is Kind.HALF_HOURLY:
        # Stating each file's dates lets DuckDB drop the file from a query's plan without opening it.
        scans = [
            f"{scan} WHERE settlement_date BETWEEN DATE '{part.first}' AND DATE '{part.last}'"
            for scan, part in zip(scans, partitions, strict=True)
        ]
    return " UNION ALL ".join(scans)


def _result(snapshot: Snapshot, table: Table, runs: Sequence[RunRecord]) -> str:
    types = RUN | _types(table.dtypes)
    scans = [
        f"SELECT {run.run_id} AS run_id, * FROM ({_scan(snapshot.root, run.results[table.name], types, {})})"
        for run in runs
        if table.name in run.results
    ]
    return " UNION ALL ".join(scans) or _values(RUN_ID | types, [])


def _scan(root: Path, file: StoredFile, types: dict[str, str], defaults: Mapping[str, object]) -> str:
    """`defaults` stand for the columns that the file lacks."""
    (check_if_touched if file.size > 1_000_000 else read_bytes)(root, file)
    schema = ", ".join(
        f"'{name}': {{name: '{name}', type: '{sql}', default_value: {_literal(defaults.get(name))}}}"
        for name, sql in types.items()
    )
    path = _literal(glob.escape((root / file.path).as_posix()))
    return f"SELECT * FROM read_parquet({path}, schema = MAP {{{schema}}}, hive_partitioning = false)"


def _values(types: dict[str, str], rows: Sequence[Sequence[object]]) -> str:
    tuples = ", ".join(f"({', '.join(map(_literal, row))})" for row in rows or [[None] * len(types)])
    columns = ", ".join(f'CAST(col{place} AS {sql}) AS "{name}"' for place, (name, sql) in enumerate(types.items()))
    return f"SELECT {columns} FROM (VALUES {tuples})" + ("" if rows else " WHERE false")


def _types(dtypes: pl.Schema) -> dict[str, str]:
    return {name: "TIMESTAMPTZ" if dtype == pl.Datetime else _TYPES[str(dtype)] for name, dtype in dtypes.items()}


def _literal(value: object) -> str:
    return "NULL" if value is None else "'" + str(value).replace("'", "''").replace("\0", "") + "'"
