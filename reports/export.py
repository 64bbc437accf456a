"""A year's results as files for other systems, with a record of where they came from."""

import json
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from tnuos.reports.safe_text import spreadsheet_csv
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.writing import write_parquet
from tnuos.store.folders import replacing
from tnuos.store.manifest import RunRecord, now
from tnuos.store.snapshot import Snapshot

FORMATS = ("parquet", "csv")
RECORD = "export.json"
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def check_target(out: Path, format: str) -> Path:
    """The folder is replaced whole, so it must hold nothing but an earlier export."""
    if format not in FORMATS:
        raise InputError(f"{format!r} is not a format to export in. Give {' or '.join(FORMATS)}.")
    folder = out.expanduser().resolve()
    if folder.is_file() or folder == Path.cwd():
        raise InputError(f"{out} is a file or the working folder. Give a new folder: an export replaces it.")
    ours = {RECORD, *_LITTER, *_listed(folder / RECORD)}
    if others := sorted(path.name for path in folder.glob("*") if path.name not in ours):
        raise InputError(
            f"{out} holds {listing(others)}, which no export wrote. Give a new folder: an export replaces it."
        )
    return folder


def _listed(record: Path) -> list[str]:
    try:
        return list(json.loads(record.read_bytes())["files"])
    except FileNotFoundError:
        return []
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{record} is not the record of an export. Give the export a folder of its own.") from None


def write_export(store: Snapshot, runs: Sequence[RunRecord], out: Path, format: str = "parquet") -> list[Path]:
    """A file for each result that any of the runs has, and the record."""
    folder, files = check_target(out, format), {}
    with replacing(folder) as new:
        for name in sorted(RESULTS):
            if tables := [_labelled(store, run, name) for run in runs if name in run.results]:
                rows, path = pl.concat(tables), new / f"{name}.{format}"
                if format == "csv":
                    path.write_text(spreadsheet_csv(rows), encoding="utf-8-sig", newline="")
                else:
                    write_parquet(rows, path)
                files[path.name] = {"rows": rows.height}
        record = {
            "charging_year": runs[0].charging_year,
            "exported_at": now(),
            "runs": [{name: value for name, value in vars(run).items() if name != "results"} for run in runs],
            "files": files,
        }
        (new / RECORD).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    return [folder / name for name in (*files, RECORD)]


def _labelled(store: Snapshot, run: RunRecord, name: str) -> pl.DataFrame:
    labels = pl.lit(run.charging_year).alias("charging_year"), pl.lit(run.scenario).alias("scenario")
    return store.result(run, name).select(*labels, pl.all())
