"""What a store holds, how complete it is, and what is stale."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from tnuos.schemas.built_in import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import StoreError
from tnuos.schemas.series import date_of
from tnuos.schemas.tables import Kind, Table
from tnuos.store.coverage import stored_spans
from tnuos.store.maintenance import damaged_files
from tnuos.store.reads import stale_reasons
from tnuos.store.snapshot import Reader, Snapshot
from tnuos.store.transaction import recover


@dataclass(frozen=True)
class Status:
    format_version: int
    commit: int
    half_hourly: pl.DataFrame
    other_tables: pl.DataFrame
    runs: pl.DataFrame


def status(root: Path) -> Status:
    """What the store holds. Every file is first checked against its hash, and a damaged one raises an error."""
    recover(root)
    with Reader(root) as store:
        if damaged := damaged_files(store):
            raise StoreError("\n".join(damaged.values()))
        stored = [table for name, table in INPUTS.items() if name in store.manifest.tables]
        years = [
            _year(store, table, year)
            for table in stored
            if table.kind is Kind.HALF_HOURLY
            for year in sorted({ChargingYear.of(part.first) for part in store.manifest.partitions(table.name)})
        ]
        others = [
            _other(store, table)
            for table in INPUTS.values()
            if table.kind is not Kind.HALF_HOURLY and (table in stored or built_in(table).height)
        ]
        runs = [
            {
                "charging_year": year,
                "scenario": scenario,
                "run_id": run.run_id,
                "finished_at": run.finished_at,
                "state": f"stale: {', '.join(why)} changed" if (why := stale_reasons(store, run)) else "up to date",
            }
            for (year, scenario), run in sorted(store.manifest.latest_runs().items())
        ]
        return Status(store.manifest.format_version, store.manifest.commit, *map(pl.DataFrame, (years, others, runs)))


def _year(store: Snapshot, table: Table, year: ChargingYear) -> dict[str, object]:
    """Coverage is the share of the whole year's periods that the table's series have."""
    spans = stored_spans(store, table, year.first_day, year.last_day)
    series, rows, first, end = spans.select(
        series=pl.struct(*table.series, "only").n_unique(),
        rows=pl.sum("periods"),
        first=pl.min("first_slot"),
        end=(pl.col("first_slot") + pl.col("periods")).max(),
    ).row(0)
    return {
        "table": table.name,
        "charging_year": str(year),
        "series": series,
        "rows": rows,
        "first_date": date_of(first),
        "last_date": date_of(end - 1),
        "missing_periods": series * year.periods - rows,
        "coverage": round(rows / (series * year.periods), 4),
    }


def _other(store: Snapshot, table: Table) -> dict[str, object]:
    years = store.rows(table)["charging_year"].unique().sort().to_list() if table.kind is Kind.BY_YEAR else []
    return {
        "table": table.name,
        "rows": sum(part.file.rows for part in store.manifest.partitions(table.name)),
        "built_in_rows": built_in(table).height,
        "charging_years": ", ".join(years) if len(years) < 5 else f"{len(years)} from {years[0]} to {years[-1]}",
    }
