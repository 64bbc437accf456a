"""What an ingest tells the user about each file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from tnuos.loading.merge import absent
from tnuos.loading.staging import Staged, dates_in, read_scratch, series_key
from tnuos.schemas.calendar import PERIOD_HOURS
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.errors import listing
from tnuos.schemas.tables import Kind
from tnuos.store.coverage import missing_periods, stored_spans
from tnuos.store.snapshot import Snapshot

FAR_ABOVE_CAPACITY = 1.5  # MW given for MWh doubles a reading.
_COUNTS = ("added", "replaced", "unchanged", "duplicates", "outranked")
_SCHEMA = (
    dict.fromkeys(("file", "layout", "table"), pl.String)
    | {"rows": pl.Int64, "first_date": pl.Date, "last_date": pl.Date}
    | dict.fromkeys((*_COUNTS, "left_out", "missing_periods"), pl.Int64)
    | {"not_used": pl.String}
)


@dataclass(frozen=True)
class Ingested:
    files: pl.DataFrame  # A row for each file and table.
    warnings: list[str]
    changed: bool


def receipt(
    snapshot: Snapshot, staged: Sequence[Staged], counts: Mapping[int, Counter[str]]
) -> tuple[pl.DataFrame, list[str]]:
    """A file's missing periods are those that the store still lacks between each of its series' first and last days."""
    missing = _missing(snapshot, staged)
    rows, warnings = [], []
    for number, one in enumerate(staged):
        dated = [piece for piece in one.pieces if piece.first != date.min]
        dates = min((piece.first for piece in dated), default=None), max((piece.last for piece in dated), default=None)
        own = counts[number]
        table = one.table if one.layout else ""  # A file with nothing in it has no layout, and so no table.
        rows.append(
            (
                one.label,
                one.layout,
                table,
                one.rows,
                *dates,
                *(own[name] for name in _COUNTS),
                one.left_out.total(),
                missing.get(number),
                ", ".join(one.not_used) or None,
            )
        )
        remarks = [*one.warnings, *(f"{count:,} rows left out: {why}" for why, count in one.left_out.items() if count)]
        if own["duplicates"]:
            remarks.append(f"{own['duplicates']:,} equal duplicates collapsed")
        if own["outranked"]:
            winner = "a later settlement run (no run_type ranks below II), or as estimates to actual readings"
            remarks.append(f"{own['outranked']:,} rows gave way to {winner}")
        if missing.get(number) and one.layout != absent.LAYOUT:
            remarks.append(f"{missing[number]:,} periods are missing (gaps) from {dates[0]} to {dates[1]}")
        warnings += [remark if one.label in remark else f"{one.label}: {remark}" for remark in remarks]
    by_file = (
        pl.DataFrame(rows, schema=_SCHEMA, orient="row")
        .group_by("file", "layout", "table", maintain_order=True)
        .agg(
            pl.sum("rows"),
            pl.min("first_date"),
            pl.max("last_date"),
            pl.sum(*_COUNTS, "left_out"),
            pl.when(pl.col("missing_periods").count() > 0).then(pl.sum("missing_periods")),
            pl.col("not_used").drop_nulls().first(),
        )
    )
    return by_file, warnings + _above_capacity(snapshot, staged)


def _missing(snapshot: Snapshot, staged: Sequence[Staged]) -> dict[int, int]:
    missing: dict[int, int] = {}
    for table in {INPUTS[one.table] for one in staged if one.pieces and INPUTS[one.table].kind is Kind.HALF_HOURLY}:
        own = {number: one for number, one in enumerate(staged) if one.table == table.name and one.pieces}
        series = pl.concat(read_scratch(one.ids).with_columns(file=number) for number, one in own.items())
        key = series_key(table)
        wanted = series.group_by("file", *key).agg(pl.min("first_day"), pl.max("last_day"))
        spans = stored_spans(snapshot, table, *wanted.select(pl.min("first_day"), pl.max("last_day")).row(0))
        gaps = wanted.with_columns(gaps=missing_periods(spans, wanted, key))
        missing |= dict(gaps.group_by("file").agg(pl.sum("gaps")).iter_rows())
    return missing


def _above_capacity(snapshot: Snapshot, staged: Sequence[Staged]) -> list[str]:
    units, warnings = snapshot.rows(INPUTS["units"]).group_by("bmu_id").agg(pl.max("installed_capacity_mw")), []
    units = units.filter(pl.col("installed_capacity_mw") > 0)
    for name in ("metered", "fpn"):
        pieces = [piece for one in staged if one.table in (name, "units") for piece in one.pieces]
        if not (pieces and units.height and snapshot.manifest.partitions(name)):
            continue
        spans = stored_spans(snapshot, INPUTS[name], *dates_in(pieces))
        highest = spans.group_by("bmu_id").agg(mw=pl.max("peak") / PERIOD_HOURS).join(units, on="bmu_id").sort("bmu_id")
        above = highest.filter(pl.col("mw") > FAR_ABOVE_CAPACITY * pl.col("installed_capacity_mw"))
        if above.height:
            names = (
                f"{unit} ({mw:,.0f} MW on {size:,g} MW)"
                for unit, mw, size in above.select("bmu_id", "mw", "installed_capacity_mw").iter_rows()
            )
            warnings.append(
                f"{name} is far above installed capacity for {listing(names)}. Was MW or kWh given for MWh?"
            )
    return warnings
