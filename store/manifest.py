"""The manifest: one JSON file that lists every file of a commit. Replacing it is what commits."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from tnuos.schemas.errors import StoreError
from tnuos.schemas.scenario import Scenario

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
FOLDERS = ("data", "summaries", "results", "publications")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


@dataclass(frozen=True)
class StoredFile:
    """A Parquet file that never changes. Its name is the hash of its bytes."""

    path: str  # From the store's folder, so that the store can be moved.
    size: int
    modified_ns: int
    rows: int

    @property
    def digest(self) -> str:
        return self.path.rpartition("/")[2].removesuffix(".parquet")


@dataclass(frozen=True)
class Partition:
    """All the rows of an input table from `first` to `last`; a table that is not split by date has one."""

    file: StoredFile
    first: date = date.min
    last: date = date.max
    spans: StoredFile | None = None  # Of a half-hourly table: see `schemas.series.Block`.

    @property
    def files(self) -> list[StoredFile]:
        return [self.file, self.spans] if self.spans else [self.file]


@dataclass(frozen=True)
class Summary:
    key: str  # A hash of everything that it was made from.
    tables: dict[str, StoredFile]


@dataclass(frozen=True)
class RunRecord:
    run_id: int
    charging_year: str
    scenario: str
    finished_at: str
    code_version: str
    inputs: dict[str, str]  # Each part of an input that the run read, and its hash.
    results: dict[str, StoredFile]
    definition: dict[str, Any] | None = None  # Of a scenario from a file, with the rows that it lays over the store's.

    @property
    def asked(self) -> Scenario:
        return Scenario.from_json(self.definition) if self.definition else Scenario.from_label(self.scenario)


@dataclass(frozen=True)
class Publication:
    """A run's tariffs, frozen as a year's Draft or Final. It is never changed or dropped."""

    publication_id: int
    stage: str
    published_at: str
    forced: bool
    run: RunRecord  # The run that set the tariffs. Its `results` are the frozen tables.
    billed_with: list[str]  # That run's built-in modifications, which the year's bills then follow.

    def __str__(self) -> str:
        return f"{self.run.charging_year}'s {self.stage.capitalize()} of {self.published_at[:10]}"


@dataclass(frozen=True)
class SourceRecord:
    """A file that was ingested."""

    file: str
    sha256: str
    table_name: str
    layout: str
    rows: int
    ingested_at: str


@dataclass
class Manifest:
    format_version: int = FORMAT_VERSION
    commit: int = 0
    tables: dict[str, list[Partition]] = field(default_factory=dict)
    summaries: dict[str, Summary] = field(default_factory=dict)
    runs: list[RunRecord] = field(default_factory=list)
    last_run_id: int = 0
    publications: list[Publication] = field(default_factory=list)
    sources: list[SourceRecord] = field(default_factory=list)
    windows: list[str] = field(default_factory=list)  # The downloads that are already stored.
    retired: list[str] = field(default_factory=list)  # Files that the latest ingest replaced; see `Transaction`.

    def files(self) -> Iterator[StoredFile]:
        for partitions in self.tables.values():
            for partition in partitions:
                yield from partition.files
        for summary in self.summaries.values():
            yield from summary.tables.values()
        for run in (*self.runs, *(publication.run for publication in self.publications)):
            yield from run.results.values()

    def partitions(self, table: str, first: date = date.min, last: date = date.max) -> list[Partition]:
        return [part for part in self.tables.get(table, []) if part.first <= last and part.last >= first]

    def latest_runs(self) -> dict[tuple[str, str], RunRecord]:
        """The latest run of each charging year and scenario."""
        return {(run.charging_year, run.scenario): run for run in self.runs}

    def publications_of(self, year: str) -> list[Publication]:
        """The earliest first."""
        return [one for one in self.publications if one.run.charging_year == year]

    def in_force(self, year: str) -> Publication | None:
        """The year's latest Final, or else its latest Draft."""
        return max(self.publications_of(year), key=lambda one: (one.stage == "final", one.publication_id), default=None)

    def to_json(self) -> bytes:
        return json.dumps(vars(self), default=lambda item: str(item) if isinstance(item, date) else vars(item)).encode()


def load(root: Path) -> Manifest:
    """The store's latest commit; an empty one if nothing has been committed."""
    path = root / MANIFEST
    try:
        content = json.loads(path.read_bytes())
        version = content["format_version"]
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{root} has store format version {version}, which is newer than this release reads "
                f"({FORMAT_VERSION}). Upgrade tnuos to open it."
            )
        return _parse(content)
    except FileNotFoundError:
        if any(next((root / folder).rglob("?" * 32 + ".parquet"), None) for folder in FOLDERS) and not path.exists():
            raise StoreError(f"{path} is missing, but the store has data. Restore it from a backup.") from None
        return Manifest()
    except NotADirectoryError:
        raise StoreError(f"{root} is a file, not a store. Give --store a folder.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise StoreError(f"{path} is damaged, or is not a tnuos manifest. Restore it from a backup.") from error


def _parse(content: dict[str, Any]) -> Manifest:
    def files(named: dict[str, Any]) -> dict[str, StoredFile]:
        return {name: StoredFile(**file) for name, file in named.items()}

    def run(record: dict[str, Any]) -> RunRecord:
        return RunRecord(**record | {"results": files(record["results"])})

    def partition(part: dict[str, Any]) -> Partition:
        dates = date.fromisoformat(part["first"]), date.fromisoformat(part["last"])
        return Partition(StoredFile(**part["file"]), *dates, part["spans"] and StoredFile(**part["spans"]))

    content["tables"] = {name: [partition(part) for part in parts] for name, parts in content["tables"].items()}
    content["summaries"] = {
        name: Summary(one["key"], files(one["tables"])) for name, one in content["summaries"].items()
    }
    content["runs"] = list(map(run, content["runs"]))
    content["publications"] = [Publication(**one | {"run": run(one["run"])}) for one in content.get("publications", [])]
    content["sources"] = [SourceRecord(**source) for source in content["sources"]]
    return Manifest(**content)
