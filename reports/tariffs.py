"""One tariff, in every zone or band and over several years."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from tnuos.reports.labels import in_band_order, with_zone_names
from tnuos.reports.years import Results
from tnuos.schemas.errors import InputError, did_you_mean, listing
from tnuos.schemas.findings import worst
from tnuos.schemas.vocabulary import CARBON, COMPLETE, INTERMITTENT, LOW_CARBON, UNMETERED
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

_RESIDUAL = pl.when(band=UNMETERED).then("p_per_kwh").otherwise("gbp_per_site_day")
# Each tariff's result, its figure there, and what it is.
TARIFFS = {
    "nhh": ("demand_tariffs", pl.col("nhh_p_per_kwh"), "The non-half-hourly demand tariff, in p/kWh"),
    "hh": ("demand_tariffs", pl.col("hh_gbp_per_kw"), "The half-hourly demand tariff, in £/kW"),
    "hh-energy": ("demand_tariffs", pl.col("hh_p_per_kwh"), "The half-hourly tariff on energy (CMP440), in p/kWh"),
    "export": ("demand_tariffs", pl.col("embedded_export_gbp_per_kw"), "The embedded export tariff, in £/kW"),
    "residual": ("residual_tariffs", _RESIDUAL, "The residual tariff, in £ a site a day (unmetered, p/kWh)"),
    **{
        name: (
            "example_tariffs",
            pl.when(tariff_class=kind).then("wider_gbp_per_kw"),
            f"The wider tariff of {what}, in £/kW",
        )
        for name, kind, what in (
            ("intermittent", INTERMITTENT, "wind or solar at an ALF of 45%"),
            ("carbon", CARBON, "gas or storage at an ALF of 40%"),
            ("low-carbon", LOW_CARBON, "nuclear or hydro at an ALF of 75%"),
        )
    },
}


def check_name(name: str) -> None:
    if name not in TARIFFS:
        raise InputError(f"{name!r} is not a tariff.{did_you_mean(name, TARIFFS)} Give one of: {', '.join(TARIFFS)}.")


def tariff_rows(store: Snapshot, runs: Sequence[RunRecord], name: str) -> pl.DataFrame:
    return tariff_by_year({run.charging_year: partial(store.result, run) for run in runs}, name)


def tariff_by_year(years: Mapping[str, Results], name: str) -> pl.DataFrame:
    """The zone and its name, or the band; then charging_year, tariff and status."""
    table, figure, _ = TARIFFS[name]

    def of(year: str, results: Results) -> pl.DataFrame:
        rows = results(table)
        if table == "example_tariffs":
            rows = rows.join(results("wider_tariffs")["generation_zone", "status"], "generation_zone")
        status = "export_status" if name == "export" else "status"
        return rows.select(pl.nth(0), charging_year=pl.lit(year), tariff=figure, status=status)

    rows = pl.concat(map(of, years, years.values())).drop_nulls("tariff").sort(pl.nth(0, 1))
    return (
        in_band_order(rows).sort("charging_year", maintain_order=True) if name == "residual" else with_zone_names(rows)
    )


def by_year(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop("status").pivot("charging_year", values="tariff", sort_columns=True)


def tariff_sentences(rows: pl.DataFrame, name: str) -> Iterator[str]:
    if rows.is_empty():
        yield f"{TARIFFS[name][2]}, is not known in those years. `tnuos status` shows what each year lacks."
        return
    years = rows.group_by("charging_year").agg(pl.min("tariff"), most=pl.max("tariff"), status=worst(pl.col("status")))
    years = years.sort("charging_year")
    ends = dict.fromkeys(
        f"{least:,.2f} to {most:,.2f} in {year}" for year, least, most, _ in (years.row(0), years.row(-1))
    )
    yield f"{TARIFFS[name][2]}, runs from {', and from '.join(ends)}."
    for (status,), doubtful in years.filter(pl.col("status") != COMPLETE).group_by("status", maintain_order=True):
        yield f"It is {status} in {listing(doubtful['charging_year'])}."
