"""Half-hourly rows, reduced once. Each summary is kept in the store under a hash of all that it was made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from tnuos.flows.runner import spread
from tnuos.flows.workspace import Workspace
from tnuos.schemas.calendar import ChargingYear, month_end
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.tables import PERIOD
from tnuos.schemas.version import code_version
from tnuos.store.files import digest, read_block, read_frame, write_frame
from tnuos.store.manifest import Partition, StoredFile, Summary
from tnuos.transforms.capacity import tec_held
from tnuos.transforms.demand_summary import demand_summary
from tnuos.transforms.output_summary import output_summary


@dataclass(frozen=True)
class _OutputJob:
    root: Path
    month: date
    metered: list[Partition]
    fpn: list[Partition]
    units: StoredFile
    tec: StoredFile

    def tables(self) -> dict[str, pl.DataFrame]:
        days = self.month, month_end(self.month)
        return output_summary(
            [read_block(self.root, part, ["metered_mwh"]) for part in self.metered],
            [read_block(self.root, part, ["fpn_mwh"]) for part in self.fpn],
            read_frame(self.root, self.units),
            tec_held(read_frame(self.root, self.tec), *days),
            *days,
        )


@dataclass(frozen=True)
class _DemandJob:
    root: Path
    table: str
    partition: Partition
    triads: list[tuple[date, int]]

    def tables(self) -> dict[str, pl.DataFrame]:
        table = INPUTS[self.table]
        block = read_block(self.root, self.partition, [name for name in table.values if name.endswith("_mwh")])
        triads = pl.DataFrame(self.triads, schema={name: table.dtypes[name] for name in PERIOD}, orient="row")
        return demand_summary(block, table.series, triads)


def summarise(job: _OutputJob | _DemandJob) -> dict[str, StoredFile]:
    return {name: write_frame(job.root, f"summaries/{name}", rows) for name, rows in job.tables().items()}


def _up_to_date(work: Workspace, wanted: dict[str, tuple[str, _OutputJob | _DemandJob]]) -> list[Summary]:
    """The summary in each named place, made first if the store has none with that key."""
    kept = work.snapshot.manifest.summaries
    due = {place: (key, job) for place, (key, job) in wanted.items() if place not in kept or kept[place].key != key}
    made = spread("Summarising", summarise, [job for _, job in due.values()])
    kept.update({place: Summary(key, tables) for (place, (key, _)), tables in zip(due.items(), made, strict=True)})
    return [kept[place] for place in wanted]


def output_summaries(work: Workspace, year: ChargingYear, *, winter: bool = False) -> list[Summary]:
    """The monthly summaries of a year's metering and FPNs, or only of its winter's metering."""
    held = work.input("tec", year)
    units = work.input("units").join(held, on="station_id", how="semi", maintain_order="left")
    if units.is_empty():
        return []
    first, last = year.winter if winter else (year.first_day, year.last_day)
    found = work.partitions("metered", first, last) + ([] if winter else work.partitions("fpn", first, last))
    registers = digest(code_version(), held, units.select("bmu_id", "station_id"))
    stored = work.snapshot.manifest
    wanted: dict[str, tuple[str, _OutputJob | _DemandJob]] = {}
    for month in sorted({part.first.replace(day=1) for part in found}):
        metered, fpn = (stored.partitions(name, month, month_end(month)) for name in ("metered", "fpn"))
        key = digest(registers, *(part.file.digest for part in metered + fpn))
        files = stored.tables["units"][0].file, stored.tables["tec"][0].file
        wanted[f"output {month}"] = key, _OutputJob(work.snapshot.root, month, metered, fpn, *files)
    return _up_to_date(work, wanted)


def demand_summaries(work: Workspace, table: str, year: ChargingYear, triads: pl.DataFrame | None) -> list[Summary]:
    wanted: dict[str, tuple[str, _OutputJob | _DemandJob]] = {}
    for part in work.partitions(table, year.first_day, year.last_day):
        inside = (
            [] if triads is None else [at for at in triads.select(PERIOD).rows() if part.first <= at[0] <= part.last]
        )
        key = digest(code_version(), part.file.digest, str(inside))
        wanted[f"{table} {part.first}"] = key, _DemandJob(work.snapshot.root, table, part, inside)
    return _up_to_date(work, wanted)


def gathered(work: Workspace, summaries: Sequence[Summary], name: str) -> pl.DataFrame:
    return pl.concat(read_frame(work.snapshot.root, summary.tables[name]) for summary in summaries)
