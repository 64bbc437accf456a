"""Helpers that tests share."""

import contextlib
import io
import json
import os
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

import pytest

ROOT = Path(__file__).parent.parent


def reference(*parts):
    """A file of real public data. The test is skipped where the data is absent."""
    path = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data")).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"{'/'.join(parts)} is not in the reference data; set TNUOS_REFERENCE_DATA")
    return path


@dataclass
class Outcome:
    code: int
    out: str
    err: str


class Analyst:
    """Drives the command line, in this process, on a store of its own."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.store = self.folder / "store"

    def __call__(self, command, *arguments, expect=0):
        from tnuos.cli.main import main

        direct = ["--direct"] if command in ("demo", "ingest", "run", "backfill") else []
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as stop:
            main([command, *map(str, arguments), "--store", str(self.store), *direct])
        outcome = Outcome(stop.value.code or 0, out.getvalue(), err.getvalue())
        assert outcome.code == expect, outcome.err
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
        return json.loads(self("sql", query, "--format", "json").out)

    def rows(self, query):
        return [tuple(row.values()) for row in self.sql(query)]

    def value(self, query):
        ((value,),) = self.rows(query)
        return value
