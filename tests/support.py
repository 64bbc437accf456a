"""Helpers that tests share."""

import contextlib
import io
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cache
from pathlib import Path
from textwrap import dedent
from zoneinfo import ZoneInfo

import duckdb
import openpyxl
import polars as pl
import pytest

from tnuos.store.query import batches_of
from tnuos.store.snapshot import Reader
from tnuos.store.views import add_views

ROOT = Path(__file__).parent.parent
# Runs the command line, and kills its own process just before the nth file is moved into place.
KILLER = """
import itertools, os, signal, sys
from tnuos.cli.main import main
moves = itertools.count(1)
sys.addaudithook(lambda event, _: event == "os.rename" and next(moves) == int(sys.argv[1]) and os.kill(os.getpid(),
signal.SIGKILL))
main(sys.argv[2:])
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and file size limits")


def reference(*parts):
    """A file of real public data. The test is skipped where the data is absent."""
    path = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data")).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not in the reference data; set TNUOS_REFERENCE_DATA")
    return path


@cache
def _database():
    return duckdb.connect(config={"autoinstall_known_extensions": False})


@dataclass
class Outcome:
    code: int
    out: str
    err: str


class Analyst:
    """Drives the command line, in this process, on a store of its own."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.store = self.folder / "store"

    def __call__(self, command, *arguments, expect=0, brief=False):
        """It asks for all that a command has to say, unless `brief`."""
        from tnuos.cli.main import main

        direct = ["--direct"] if command in ("demo", "ingest", "run", "backfill") else []
        direct += [] if brief or command in ("views", "serve") else ["--verbose"]
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
            main([command, *map(str, arguments), "--store", str(self.store), *direct])
        outcome = Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())
        assert outcome.code in (expect if isinstance(expect, tuple) else [expect]), outcome.err
        return outcome

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).strip() + "\n", encoding="utf-8")
        return path

    def ingest(self, *options, expect=0, **tables):
        """Ingest tables given as CSV text or as Polars frames."""
        paths = []
        for name, rows in tables.items():
            if isinstance(rows, str):
                paths.append(self.write(f"{name}.csv", rows))
            else:
                paths.append(self.folder / f"{name}.parquet")
                rows.write_parquet(paths[-1])
        return self("ingest", *paths, *options, expect=expect)

    def sql(self, query):
        """The store's own views, in a transaction that is rolled back. DuckDB is slow to start, so tests share one."""
        with Reader(Path(self.store)) as reader, _database().cursor() as connection:
            add_views(connection.begin(), reader, query)
            return [row for batch in batches_of(connection, query) for row in json.loads(batch.write_json())]

    def rows(self, query):
        return [tuple(row.values()) for row in self.sql(query)]

    def value(self, query):
        ((value,),) = self.rows(query)
        return value


@cache
def periods_of(day):
    """How many half hours a local day has, by the time zone database alone."""
    opens, closes = (
        datetime.combine(day + timedelta(n), time(), ZoneInfo("Europe/London")).timestamp() for n in (0, 1)
    )
    return int(closes - opens) // 1800


def half_hours(first, last, **columns):
    """Every period between two ISO dates, with constant or computed columns."""
    days = pl.date_range(date.fromisoformat(first), date.fromisoformat(last), eager=True)
    periods = pl.int_ranges(1, pl.Series([periods_of(day) + 1 for day in days], dtype=pl.Int64))
    frame = pl.select(settlement_date=days, settlement_period=periods).explode("settlement_period")
    return frame.with_columns(**{name: pl.lit(one) if isinstance(one, str) else one for name, one in columns.items()})


def spikes(values, otherwise=0.0):
    """A reading that is `otherwise`, except in period 35 of the dates given."""
    on_day = (
        pl.col("settlement_date").cast(pl.String).replace_strict(values, default=otherwise, return_dtype=pl.Float64)
    )
    return pl.when(pl.col("settlement_period") == 35).then(on_day).otherwise(otherwise)


def command(*arguments):
    """The command line as a process of its own."""
    return [sys.executable, "-P", "-m", "tnuos", *map(str, arguments)]


def workbook_rows(sheet, first, last):
    book = openpyxl.load_workbook(
        reference("neso_tariffs", "tnuos_2026_27_tables.xlsx"), read_only=True, data_only=True
    )
    return list(book[sheet].iter_rows(min_row=first, max_row=last, values_only=True))


def relabelled_workbook(path, year, total_revenue_m=None):
    """NESO's 2026/27 workbook as another year's, with its sheets renamed and its columns moved."""
    path.write_bytes(_relabelled(year, total_revenue_m))
    return path


@cache
def _relabelled(year, total_revenue_m):
    book = openpyxl.load_workbook(reference("neso_tariffs", "tnuos_2026_27_tables.xlsx"), data_only=True)
    for number, sheet in enumerate(book):
        sheet.title = f"Moved {number}"
        for cell in (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, str)):
            cell.value = cell.value.replace("2026/27", year)
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.value == 7610.0508609244835):
            cell.value = total_revenue_m or cell.value
        sheet.insert_cols(1)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def recalculated(books, folder):
    """The values that LibreOffice works out for openpyxl's workbooks, by name. Saving one drops its cached values."""
    if not shutil.which("localc"):
        pytest.skip("LibreOffice Calc is not on PATH")
    for name, book in books.items():
        book.save(folder / f"{name}.xlsx")
    flags = [f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to", "xlsx"]
    files = [folder / f"{name}.xlsx" for name in books]
    subprocess.run(["localc", *flags, "--outdir", folder / "out", *files], check=True, capture_output=True, timeout=300)
    return {name: openpyxl.load_workbook(folder / "out" / f"{name}.xlsx", data_only=True) for name in books}
