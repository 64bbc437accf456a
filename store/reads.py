"""The part of an input that bears on a run, with a hash of it, so that staleness can be told exactly.

Each read has a name, such as `tec 2024/25` or `metered 2020-04-01 2021-03-31`. A run is stale when making the same
reads again gives another hash.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path

import polars as pl

from tnuos.schemas import calendar
from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import InputError
from tnuos.schemas.origin import INGESTED, SCENARIO
from tnuos.schemas.scenario import Scenario
from tnuos.schemas.series import Block, date_of
from tnuos.schemas.stated_origin import COMPILED_REGISTERS, with_compiled
from tnuos.schemas.tables import Kind, Table
from tnuos.schemas.version import code_version
from tnuos.store.files import digest, read_block, read_frame, read_spans
from tnuos.store.manifest import Manifest, Partition, RunRecord
from tnuos.store.overlay import overlaid
from tnuos.store.publications import billed_under
from tnuos.store.snapshot import Snapshot

UNCHANGED = " unchanged"  # Ends the name of a read that was made without the scenario's changes to rows.
PUBLICATIONS = "publications"


@dataclass(frozen=True)
class Files:
    """Some partitions of a half-hourly or timed table. Nothing is opened until it is asked for."""

    root: Path
    name: str
    partitions: Sequence[Partition]

    @classmethod
    def of(cls, snapshot: Snapshot, name: str, first: date, last: date) -> "Files":
        return cls(snapshot.root, name, snapshot.manifest.partitions(name, first, last))

    def __bool__(self) -> bool:
        return bool(self.partitions)

    @property
    def table(self) -> Table:
        return INPUTS[self.name]

    @property
    def digest(self) -> str:
        return digest(*(part.file.digest for part in self.partitions))

    @property
    def months(self) -> list[date]:
        return sorted({part.first.replace(day=1) for part in self.partitions})

    def last_day(self) -> date:
        """The latest date that has a row of a half-hourly table; `date.min` if none has."""
        if not self.partitions:
            return date.min
        spans = read_spans(self.root, self.partitions[-1])
        return date_of(spans.select((pl.col("first_slot") + pl.col("periods")).max()).item() - 1)

    def between(self, first: date, last: date) -> "Files":
        return replace(self, partitions=[part for part in self.partitions if part.first <= last and part.last >= first])

    def frames(self) -> Iterator[pl.DataFrame]:
        return (read_frame(self.root, part.file) for part in self.partitions)

    def blocks(self, columns: Sequence[str]) -> list[Block]:
        return [read_block(self.root, part, columns) for part in self.partitions]

    def spans(self) -> pl.DataFrame:
        """The unbroken runs of periods of a half-hourly table: see `Block`."""
        if self.partitions:
            return pl.concat(read_spans(self.root, part) for part in self.partitions)
        series = {name: self.table.dtypes[name] for name in self.table.series}
        return pl.DataFrame(schema={**series, "first_slot": pl.Int64, "periods": pl.Int64, "peak": pl.Float64})


class Reads:
    """Reads one commit's inputs, and keeps the hash of each read."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.hashes: dict[str, str] = {}
        self._tables: dict[str, pl.DataFrame] = {}
        self._cut: dict[str, pl.DataFrame] = {}
        self._bearing: dict[tuple[str, date, date], pl.DataFrame] = {}

    def rows(self, name: str, first: date, last: date) -> pl.DataFrame:
        """The rows of a register or by-year table that bear on these dates."""
        year = ChargingYear.of(last)
        when = str(year) if (first, last) == (year.first_day, year.last_day) else f"{first} {last}"
        key = f"{name} {when}"
        if key not in self._cut:
            if self.snapshot.has_only_built_in(name):
                self._cut[key], self.hashes[key] = _built_in_part(name, first, last)
            else:
                rows = self._bearing_on(INPUTS[name], first, last)
                self._cut[key], self.hashes[key] = rows, digest(rows)
        return self._cut[key].clone()

    def files(self, name: str, first: date, last: date) -> Files:
        found = Files.of(self.snapshot, name, first, last)
        self.hashes[f"{name} {first} {last}"] = found.digest
        return found

    def note_publication(self, year: str) -> None:
        """A run rests on which of the store's own publications is in force for its year, if any is."""
        found = self.snapshot.manifest.in_force(year)
        self.hashes[f"{PUBLICATIONS} {year}"] = digest(str(found and found.publication_id))

    def has_own_rows(self, name: str, first: date, last: date) -> bool:
        """Whether the user ingested any of what these dates read, as against its being built in."""
        table = INPUTS[name]
        if table.kind in (Kind.HALF_HOURLY, Kind.TIMED):
            return bool(self.snapshot.manifest.partitions(name, first, last))
        if self.snapshot.has_only_built_in(name):
            return False
        rows = self._bearing_on(table, first, last)
        if table.kind is Kind.BY_YEAR:
            return not {*INGESTED, SCENARIO}.isdisjoint(rows["origin"])
        return not (rows.join(self.snapshot.stored(table), on=table.key) if built_in(table).height else rows).is_empty()

    def changed_since(self, run: RunRecord) -> list[str]:
        """The tables that have changed in a way that bears on a run, or the code if that has."""
        if run.code_version != code_version():
            return ["the code"]
        followed, _ = billed_under(self.snapshot, run.charging_year, run.asked)
        seen, unchanged = (self._as_seen_by(run, scenario) for scenario in (followed, followed.settings_alone))
        changed: set[str] = set()
        for key, then in run.inputs.items():
            try:
                now = (unchanged if key.endswith(UNCHANGED) else seen)._hash_now(key.removesuffix(UNCHANGED))
            except InputError:  # The overlay no longer fits the table.
                now = ""
            changed |= {key.split()[0]} if now != then else set()
        return sorted(changed)

    def _as_seen_by(self, run: RunRecord, scenario: Scenario) -> "Reads":
        seen = overlaid(self.snapshot, scenario, ChargingYear.parse(run.charging_year))
        return self if seen is self.snapshot else Reads(seen)

    def _hash_now(self, key: str) -> str:
        name, *when = key.split()
        if len(when) == 1:
            year = ChargingYear.parse(when[0])
            first, last = year.first_day, year.last_day
        else:
            first, last = map(date.fromisoformat, when)
        if name == PUBLICATIONS:
            self.note_publication(when[0])
        elif key not in self.hashes:
            (self.files if INPUTS[name].kind in (Kind.HALF_HOURLY, Kind.TIMED) else self.rows)(name, first, last)
        return self.hashes[key]

    def _whole(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = _as_steps_get(self.snapshot, name)
        return self._tables[name]

    def _not_yet_open(self, first: date, last: date) -> pl.DataFrame:
        """The stations whose TEC all starts later, and that have no metering on these dates."""
        opens = self._whole("tec").group_by("station_id").agg(pl.min("effective_from"))
        later = opens.filter(pl.col("effective_from") > last)
        if later.is_empty():
            return later
        metered = Files.of(self.snapshot, "metered", first, last)
        live = self._whole("units").join(metered.spans().filter(pl.col("peak") != 0), on="bmu_id", how="semi")
        return later.join(live, on="station_id", how="anti")

    def _bearing_on(self, table: Table, first: date, last: date) -> pl.DataFrame:
        if (key := (table.name, first, last)) not in self._bearing:
            self._bearing[key] = self._cut_to(table, first, last)
        return self._bearing[key]

    def _cut_to(self, table: Table, first: date, last: date) -> pl.DataFrame:
        """A register's history up to `last` bears on the dates. What starts later does not."""
        rows = self._whole(table.name)
        if rows.is_empty():
            return rows
        if table.kind is Kind.BY_YEAR:
            return _of_years(rows, first, last)
        if table.name in ("stations", "units"):
            rows = rows.join(self._not_yet_open(first, last), on="station_id", how="anti", maintain_order="left")
        if "effective_to" in table.columns:
            ends = pl.col("effective_to")
            begun = rows.filter(pl.col("effective_from").fill_null(first) <= last)
            return begun.with_columns(pl.when(ends <= last).then(ends))
        if table.name == "response_units":
            return rows.filter(pl.col("effective_from").fill_null(first) <= last)
        if table.name == "response_instructions":
            start, end = (calendar.settlement_date(pl.col(time)) for time in ("start_time", "end_time"))
            return rows.filter(start <= last, end >= first)
        if table.name == "billed":
            since, until = (pl.coalesce(end, "month") for end in ("period_from", "period_to"))
            return rows.filter(since <= last, until >= first)
        dated = [pl.col(name).is_between(first, last) for name in ("month", "settlement_date") if name in rows.columns]
        return rows.filter(*dated) if dated else rows


def _as_steps_get(snapshot: Snapshot, name: str) -> pl.DataFrame:
    rows = snapshot.with_origins(INPUTS[name])
    return with_compiled(rows) if name in COMPILED_REGISTERS else rows


def _of_years(rows: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    start = pl.col("charging_year").str.head(4).cast(pl.Int32)
    return rows.filter(start.is_between(ChargingYear.of(first).start, ChargingYear.of(last).start))


@cache
def _built_in_part(name: str, first: date, last: date) -> tuple[pl.DataFrame, str]:
    """What every store without rows of its own reads, and its hash."""
    table = INPUTS[name]
    rows = _as_steps_get(Snapshot(Path(), Manifest()), name)
    rows = _of_years(rows, first, last) if table.kind is Kind.BY_YEAR and rows.height else rows
    return rows, digest(rows)


def stale_reasons(snapshot: Snapshot, run: RunRecord) -> list[str]:
    return Reads(snapshot).changed_since(run)
