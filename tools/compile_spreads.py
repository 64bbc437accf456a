"""Measure the spreads behind bills' ranges, from the open data in TNUOS_REFERENCE_DATA (default ../shared/data).

Each row of schemas/published/spreads.csv holds nine in ten of its samples. docs/method/ranges.md says how each is used.
"""

import os
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import polars as pl

from tnuos.readers.batch import Source
from tnuos.readers.options import ReadOptions
from tnuos.readers.read import read_source
from tnuos.readiness import tariff_results
from tnuos.schemas.built_in import built_in, packaged_fleet
from tnuos.schemas.calendar import TODAYS_RULES_FROM, ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.vocabulary import UNMETERED
from tnuos.store.manifest import Manifest
from tnuos.store.snapshot import Snapshot
from tnuos.transforms.forecast import INFLATION, wider_elements
from tnuos.transforms.generation.wider import EXAMPLE_ALFS, wider_gbp_per_kw
from tnuos.transforms.ranges.spreads import ALF_STEPS, ANY, wider_case

ROOT = Path(__file__).parent.parent
REFERENCE = Path(os.environ.get("TNUOS_REFERENCE_DATA", ROOT.parent / "shared" / "data"))
FEWEST_STATIONS = 4
EARLIER, LATEST, AHEAD = ChargingYear(2023), ChargingYear(2026), ChargingYear(2030)
OF_OUTPUT = "Output of 2016 to 2020 in OSUKED's Power Station Dictionary, over installed capacity"
OF_VIEW = "NESO's five-year view of 2030/31, against the forecast from 2026/27"
OF_FINALS = "NESO's Final of 2026/27, against the forecast from 2023/24"
OF_PORTAL = "NESO's Finals of 2023/24 to 2026/27, against its earlier publications on its data portal"
Spread = tuple[str, str, float, float, int, str]


def spread(figure: str, case: str, samples: pl.Series, source: str) -> Spread:
    return figure, case, samples.quantile(0.05, "lower"), samples.quantile(0.95, "higher"), len(samples), source


def either_way(figure: str, case: str, errors: pl.Series, source: str) -> Spread:
    """One test does not show which way the next will err."""
    size = errors.abs().quantile(0.9, "higher")
    return figure, case, -size, size, len(errors), source


def final(table: str, year: ChargingYear) -> pl.DataFrame:
    return built_in(INPUTS[table]).filter(charging_year=str(year))


def load_factors() -> Iterator[Spread]:
    """A unit's first year with output may be a part year, so it is left out."""
    output = pl.read_csv(REFERENCE / "fleet" / "annual_output_2016_2020.csv").filter(pl.col("output_MWh") > 0)
    units = packaged_fleet()["units"].with_columns(ngc_bmu_id=pl.col("bmu_id").str.replace("^[A-Z]_", ""))
    years = (
        output.filter(pl.col("year") > pl.min("year").over("ngc_bmu_id"))
        .join(units.unique("ngc_bmu_id", keep="first"), "ngc_bmu_id")
        .group_by("technology", "station_id", "year")
        .agg(factor=pl.sum("output_MWh") / pl.sum("installed_capacity_mw") / 8760)
        .filter(pl.col("factor") < 1)
    )
    for (technology,), rows in years.sort("technology").group_by("technology", maintain_order=True):
        means = rows.group_by("station_id").agg(pl.mean("factor"))["factor"]
        if len(means) >= FEWEST_STATIONS:
            yield spread("load_factor", technology, means, OF_OUTPUT)
            yield either_way("yearly_change", technology, from_other_years(rows), OF_OUTPUT)
    yield either_way("yearly_change", ANY, from_other_years(years), OF_OUTPUT)


def from_other_years(years: pl.DataFrame) -> pl.Series:
    """How far each year's load factor is from the mean of its station's other years."""
    factor, station = pl.col("factor"), ("technology", "station_id")
    others = (factor.sum().over(station) - factor) / (pl.len().over(station) - 1)
    return years.filter(pl.len().over(station) > 1).select(factor - others).to_series()


def wider_tariffs() -> Iterator[Spread]:
    ahead = tariff_results(Snapshot(Path(), Manifest()), AHEAD)["wider_tariffs"]
    view = pl.read_csv(REFERENCE / "forecast_2030_31" / "wider.csv")
    elements = (built_in(INPUTS[f"{side}_locational"]) for side in ("generation", "demand"))
    between = wider_elements(*elements, {EARLIER: 1.0}, LATEST)
    tests = {
        "wider_between": (between, final("generation_locational", LATEST), OF_FINALS),
        "wider_ahead": (ahead, view, OF_VIEW),
    }
    for (figure, (ours, theirs, source)), kind, alf in product(tests.items(), EXAMPLE_ALFS, ALF_STEPS):
        forecast, outcome = (
            zones.sort("generation_zone").with_columns(tariff_class=pl.lit(kind), alf=alf) for zones in (ours, theirs)
        )
        errors = forecast.select(
            case=wider_case(), error=outcome.select(wider_gbp_per_kw(0.0)).to_series() - wider_gbp_per_kw(0.0)
        )
        for (case,), rows in errors.group_by("case", maintain_order=True):
            yield either_way(figure, case, rows["error"], source)
    yield either_way("adjustment", ANY, (view["adjustment_gbp_per_kw"] - ahead["adjustment_gbp_per_kw"])[:1], OF_VIEW)


def carried_figures() -> Iterator[Spread]:
    def change(table: str, key: str, value: str, rise: float = 1.0) -> pl.Series:
        both = final(table, EARLIER).join(final(table, LATEST), key)
        return both[f"{value}_right"] - both[value] * rise

    yield either_way("generic_alf", ANY, change("generic_alfs", "technology", "alf"), OF_FINALS)
    circuits = change("local_circuit_tariffs", "substation", "gbp_per_kw", (1 + INFLATION) ** 3)
    yield either_way("local_circuit", ANY, circuits, OF_FINALS)
    whole = pl.sum_horizontal("^.*_gbp_per_kw$")
    ours = final("offshore_tariffs", LATEST).select("generator", ours=whole * (1 + INFLATION) ** 4)
    theirs = pl.read_csv(REFERENCE / "forecast_2030_31" / "offshore.csv").select(
        generator="offshore_generator", theirs=whole
    )
    both = ours.join(theirs, "generator")
    yield either_way("indexed", ANY, both["theirs"] / both["ours"] - 1, OF_VIEW)


def demand_tariffs() -> Iterator[Spread]:
    """A tariff that is 0 in both publications is left out. The residual's error is a share of the tariff."""
    latest = tariff_results(Snapshot(Path(), Manifest()), LATEST)
    residual = latest["residual_tariffs"].select(
        "band", tariff=pl.when(band=UNMETERED).then("p_per_kwh").otherwise("gbp_per_site_day")
    )
    for file, figure, key, latest_final in (
        ("tnuos_demand_hh", "hh_gbp_per_kw", "demand_zone", latest["demand_tariffs"]),
        ("tnuos_demand_nhh", "nhh_p_per_kwh", "demand_zone", latest["demand_tariffs"]),
        ("tnuos_tdr-tariffs", "tariff", "band", residual),
    ):
        path = REFERENCE / "neso_tariffs" / f"{file}.csv"
        portal = pl.concat(batch.rows for batch in read_source(Source(path, str(path), path.name), ReadOptions()))
        portal = portal.filter(pl.col("charging_year") >= str(TODAYS_RULES_FROM))
        columns = ("charging_year", key, figure)
        finals = [portal.filter(stage="final"), latest_final.with_columns(charging_year=pl.lit(str(LATEST)))]
        both = portal.join(pl.concat(rows[columns] for rows in finals), ["charging_year", key])
        said, came = pl.col(figure), pl.col(f"{figure}_right")
        for stage in ("draft", "forecast"):
            rows = both.filter((said > 0) | (came > 0), stage=stage)
            errors = rows.select(came / said - 1 if key == "band" else came - said).to_series()
            yield spread("residual" if key == "band" else figure, stage, errors, OF_PORTAL)


if __name__ == "__main__":
    rows = [*load_factors(), *wider_tariffs(), *carried_figures(), *demand_tariffs()]
    table = pl.DataFrame(rows, ["figure", "case", "low", "high", "samples", "source"], orient="row")
    table.with_columns(pl.col("low", "high").round(4)).write_csv(ROOT / "schemas" / "published" / "spreads.csv")
