"""What a scenario changes against the baseline: tariffs by zone, charges by payer, and where the money moved."""

from collections.abc import Iterator

import polars as pl

from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

# Each section's title, and what its ids are.
SECTIONS = {
    "revenue": ("Where the money moved, nationally (£)", "component"),
    "total": ("Totals for the stations and parties in the store (£)", "payers"),
    "station": ("Charges by station (£)", "station_id"),
    "party": ("Charges by party (£)", "party_id"),
    "wider_tariff": ("Wider generation tariffs", "generation_zone"),
    "demand_tariff": ("Demand tariffs", "demand_zone"),
    "residual_tariff": ("Residual tariffs", "band"),
}
_KEY = ["section", "id", "measure"]
_FIGURES = ["baseline", "modified", "change"]


def _known_sum(name: str) -> pl.Expr:
    """A sum with an unknown part is unknown."""
    return pl.when(pl.col(name).null_count() == 0).then(pl.sum(name).round(2))


def _figures(store: Snapshot, run: RunRecord) -> pl.DataFrame:
    def long(section: str, rows: pl.DataFrame, *measures: str) -> pl.DataFrame:
        named = rows.select(pl.col(SECTIONS[section][1]).cast(pl.String).alias("id"), *measures)
        return named.unpivot(index="id", variable_name="measure").select(pl.lit(section).alias("section"), pl.all())

    stations, demand, residual = (store.result(run, f"{name}_charges") for name in ("generation", "demand", "residual"))
    bills = pl.concat(
        [long("party", demand, "locational_gbp", "embedded_export_gbp"), long("party", residual, "residual_gbp")]
    )
    by_party = bills.group_by("section", "id").agg(measure=pl.lit("total_gbp"), value=_known_sum("value"))
    totals = (
        pl.concat([long("station", stations, "wider_gbp", "local_gbp"), bills])
        .group_by("section", "measure")
        .agg(_known_sum("value"))
        .select(
            pl.lit("total").alias("section"),
            pl.col("section").replace({"station": "stations", "party": "parties"}).alias("id"),
            "measure",
            "value",
        )
    )
    elements = (f"{name}_gbp_per_kw" for name in ("peak", "shared", "not_shared", "adjustment"))
    rates = ("hh_gbp_per_kw", "hh_p_per_kwh", "nhh_p_per_kwh", "embedded_export_gbp_per_kw")
    return pl.concat(
        [
            long("revenue", store.result(run, "revenue"), "gbp"),
            totals,
            long("station", stations, "total_gbp"),
            by_party,
            long("wider_tariff", store.result(run, "wider_tariffs"), *elements),
            long("demand_tariff", store.result(run, "demand_tariffs"), *rates),
            long("residual_tariff", store.result(run, "residual_tariffs"), "gbp_per_site_day", "p_per_kwh"),
        ]
    )


def comparison(store: Snapshot, baseline: RunRecord, other: RunRecord) -> pl.DataFrame:
    """section, id, measure, baseline, modified and change; within each section, the largest change first."""
    before, after = (
        _figures(store, baseline).rename({"value": "baseline"}),
        _figures(store, other).rename({"value": "modified"}),
    )
    change = pl.col("modified") - pl.col("baseline")
    return (
        before.join(after, on=_KEY, how="full", coalesce=True)
        .with_columns(
            change=pl.when(pl.col("measure").str.ends_with("gbp")).then(change.round(2)).otherwise(change.round(6))
        )
        .sort(
            pl.col("section").cast(pl.Enum(list(SECTIONS))),
            -pl.col("change").abs(),
            pl.col("id").cast(pl.Int32, strict=False),
            "id",
            "measure",
            nulls_last=True,
        )
    )


def tables(changes: pl.DataFrame, most: int | None = None) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each section's changed rows, under a title, with a total where they add up to something."""
    for section, (title, id_name) in SECTIONS.items():
        every = changes.filter(section=section).drop("section")
        rows = every.filter(pl.col("change").ne_missing(0))
        if rows.is_empty():
            continue
        if most and rows.height > most:
            title, rows = f"{title}: the largest {most} of {rows.height:,} changes", rows.head(most)
        if section in ("revenue", "station", "party"):
            total = every.select(*map(_known_sum, _FIGURES), id=pl.lit(f"Total of all {every.height:,}"))
            rows = pl.concat([rows, total], how="diagonal").drop("measure")
        money = {} if section.endswith("tariff") else {name: f"{name}_gbp" for name in _FIGURES}
        yield title, rows.rename({"id": id_name, **money})


def cautions(store: Snapshot, *runs: RunRecord) -> list[str]:
    """The runs' warnings, and the charges that they left out, which no total includes."""
    notes = pl.concat(store.result(run, "run_notes") for run in runs).unique(maintain_order=True)
    omitted = notes.filter(pl.col("topic").str.contains("charge"), kind="left out")
    return [
        *(f"Warning: {message}" for message in notes.filter(kind="warning")["message"]),
        *(f"Not in these totals: {message}" for message in omitted["message"]),
    ]
