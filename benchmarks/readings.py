"""What another reading of each unverified (U) rule would move, on 15 real offshore wind farms and the real fleet.

The adjustment tariff is held, so that only the payers whom a rule touches are counted. The transport model's rows and
the limit's are the exception. A row uses an earlier year where 2026/27 has no such case. The wind farms are read
from TNUOS_REFERENCE_DATA (default ../shared/data), and are skipped where it is absent.
"""

import logging
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl
from forecast import REFERENCE
from readings_runs import YEAR, Reading, Run, between, from_years, generic_alfs, published, repriced

import tnuos
from tnuos.schemas.calendar import ChargingYear
from tnuos.transforms import peaks
from tnuos.transforms.generation import capacity
from tnuos.transforms.generation.wider import AWAITING_PEAKS, wider_gbp_per_kw
from tnuos.transforms.measures import capacity_gbp

WINTER = ChargingYear(2024)  # The latest that the wind farms' metering covers.
FACTOR, COVERAGE, FULL = pl.col("load_factor"), pl.col("coverage"), pl.col("full_year")
CAP, TEC, WIDER = pl.col("installed_capacity_mw"), pl.col("tec_mw"), pl.col("wider_gbp_per_kw")
# The other farms' ids are their names in offshore_tariffs. Of a farm with several links, the first stands for all.
LINKS = {"HORNSEA_ONE": "HORNSEA_1A", "HORNSEA_TWO": "HORNSEA_2A", "WALNEY_ONE": "WALNEY_1"}
_BELOW_ZERO = """SELECT bmu_id AS station_id, charging_year AS data_year,
    sum(least(greatest(metered_mwh, fpn_mwh), 0)) AS negative_mwh
FROM metered FULL JOIN fpn USING (bmu_id, settlement_date, settlement_period)
JOIN settlement_periods USING (settlement_date, settlement_period) GROUP BY ALL"""
_DAILY_PEAKS = """SELECT bmu_id AS station_id, settlement_date, 1 AS settlement_period, 2 * max(metered_mwh) AS mw
FROM metered GROUP BY ALL"""
_EVENINGS = f"""SELECT sum(demand_mw) FILTER (evening), sum(demand_mw) FILTER (settlement_period BETWEEN 33 AND 38)
FROM system_demand JOIN settlement_periods USING (settlement_date, settlement_period)
WHERE charging_year = '{WINTER}'"""


def as_id(name: str) -> pl.Expr:
    return pl.col(name).str.to_uppercase().str.replace_all(" ", "_")


def averaged(run: Run, full_years: int, alf: pl.Expr) -> pl.DataFrame:
    """Another mean, for the stations that have so many full years."""
    years = run["load_factors"].filter(FULL).filter(pl.len().over("station_id") == full_years)
    return repriced(run, years.group_by("station_id").agg(alf=alf))


def years_averaged(wind: Run) -> Iterator[Reading]:
    rule, data = "Of five full years, the highest and lowest are dropped", "Wind farms"
    yield Reading(rule, "All five are averaged", data, averaged(wind, 5, FACTOR.mean()))
    run = replace(wind, year="2025/26")
    rule, data = "Of four, the lowest is dropped", f"Wind farms, {run.year}"
    yield Reading(rule, "The highest is", data, averaged(run, 4, FACTOR.bottom_k(3).mean()))
    yield Reading(rule, "None is", data, averaged(run, 4, FACTOR.mean()))
    run = replace(wind, year="2023/24")
    rule, data = "A part year is blended with the generic ALF", f"Wind farms, {run.year}, with January to March 2020"
    yield Reading(rule, "It is ignored", data, from_years(run, run["load_factors"].filter(FULL)))
    unblended = run["load_factors"].with_columns(coverage=1.0)
    yield Reading(rule, "Its own load factor counts as a year's", data, from_years(run, unblended))


def years_measured(wind: Run) -> Iterator[Reading]:
    factors, data = wind["load_factors"], "Wind farms"

    def changed(**columns: pl.Expr) -> pl.DataFrame:
        return from_years(wind, factors.with_columns(**columns))

    as_read = pl.when(FULL).then(FACTOR / COVERAGE).otherwise(FACTOR)
    least = f"{data}, whose worst year is {factors['coverage'].min():.2%} read"
    for share in (0.9, 1.0):
        full = COVERAGE.ge(share)
        changes = changed(full_year=full, load_factor=as_read * pl.when(full).then(COVERAGE).otherwise(1))
        yield Reading("A full year is 98% read", f"{share:.0%}", least, changes)
    yield Reading("A full year's gaps count as 0", "Only the periods read count", least, changed(load_factor=as_read))

    usual = ChargingYear(2024).periods
    periods = pl.col("data_year").map_elements(lambda year: ChargingYear.parse(year).periods, pl.Int64)
    changes = changed(load_factor=FACTOR * periods / usual)
    yield Reading("Sums use the periods that the year has", f"Every year has {usual:,}", data, changes)

    signed = factors.join(wind.sql(_BELOW_ZERO), ["station_id", "data_year"])
    changes = from_years(wind, signed.with_columns(FACTOR + pl.col("negative_mwh") / pl.col("capacity_mwh")))
    below = f"{data}, with {abs(signed['negative_mwh'].sum()):,.0f} MWh below 0"
    yield Reading("A negative period counts as 0", "It is not floored", below, changes)
    changes = between(wind, wind.switched(alf_maximum="unit"))
    yield Reading("A station's units are added up first", "`alf_maximum=unit`", f"{data}, each of one unit", changes)


def measured_generic(wind: Run, fleet: Run) -> Iterator[Reading]:
    measured = wind.switched(generic_alfs="measured")["measured_generic_alfs"].drop_nulls("alf")
    others = fleet.payers.select("station_id", "technology").join(measured, "technology").select("station_id", "alf")
    data = f"The wind farms' {measured['alf'].item():.1%}, for the fleet's offshore wind"
    yield Reading("Generic ALFs are the table's", "`generic_alfs=measured`", data, repriced(fleet, others))


def winter_peaks(wind: Run) -> Iterator[Reading]:
    """The year's own winter has no metering, so an earlier winter's peaks stand in at the year's tariffs."""
    daily, data = wind.sql(_DAILY_PEAKS), f"Wind farms, on {WINTER}'s winter"
    links = published("offshore_tariffs").select(link=as_id("generator"), local=pl.sum_horizontal("^.*_gbp_per_kw$"))
    paid = wind.payers.filter(WIDER < 0).with_columns(link=pl.col("station_id").replace(LINKS))
    paid = paid.join(links, "link", "left")
    if paid["local"].has_nulls():
        sys.exit(f"offshore_tariffs lacks {paid.filter(pl.col('local').is_null())['link'].to_list()}: add to LINKS.")

    def peak_mw(name: str, highest: pl.Expr, spacing: str = "calendar", days: pl.DataFrame = daily) -> pl.DataFrame:
        three = peaks.spaced_peaks(days, "mw", ["station_id"], peaks.winter_days(WINTER, spacing))
        capped = pl.col("mw").clip(0, highest).mean().alias(name)
        return three.join(paid, "station_id").group_by("station_id").agg(capped)

    paid = paid.join(peak_mw("usual", TEC), "station_id")

    def on(other: pl.DataFrame) -> pl.DataFrame:
        both = paid.join(other, "station_id")
        return both.select("station_id", gbp=capacity_gbp(WIDER, pl.col("other") - pl.col("usual")))

    together = paid.select("station_id", other=pl.when(WIDER + pl.col("local") < 0).then("usual").otherwise(TEC))
    rule = "Wider and local signs are tested separately"
    yield Reading(rule, "Their sum is tested", f"{data}, with their offshore tariffs", on(together))
    yield Reading("Peaks are capped at TEC", "They are not", data, on(peak_mw("other", pl.lit(float("inf")))))
    later = daily.with_columns(pl.col("mw") + 1e-9 * pl.col("settlement_date").rank("dense"))
    yield Reading("Of equal peaks, the earlier counts", "The later", data, on(peak_mw("other", TEC, days=later)))
    business = on(peak_mw("other", TEC, "business"))
    yield Reading("Peaks are ten calendar days apart", "Ten Business Days, as under CMP316", data, business)


def triad_imports(wind: Run, fleet: Run) -> Iterator[Reading]:
    """The latest Triads in which a farm imported, at the year's HH tariffs of the fleet's demand zones."""
    run, mw = replace(wind, year="2023/24"), 2 * pl.col("metered_mwh")
    readings = wind.sql("FROM metered").join(run["triads"], ["settlement_date", "settlement_period"], "semi")
    farms = readings.group_by(station_id="bmu_id").agg(mw=(-mw.mean()).clip(0) - (-mw).clip(0).mean())
    zones = fleet.sql("FROM stations").select("demand_zone", link=as_id("offshore_tariff"))
    farms = farms.join(zones, left_on=pl.col("station_id").replace(LINKS), right_on="link")
    changes = farms.join(fleet["demand_tariffs"], "demand_zone").select(
        "station_id", gbp=capacity_gbp(pl.col("hh_gbp_per_kw"), pl.col("mw"))
    )
    data = f"Wind farms, on {run.year}'s Triads, in which {(farms['mw'] < 0).sum()} imported"
    yield Reading("A station's import is 0 in a Triad in which it exports", "The three are netted", data, changes)


def whole_stations(fleet: Run) -> Iterator[Reading]:
    units = capacity.units_in_year(fleet.sql("FROM units"), ChargingYear.parse(YEAR)).join(generic_alfs(), "technology")
    by_output = capacity.predominant_technologies(units.with_columns(CAP * pl.col("alf")))
    others = by_output.join(fleet.payers, ["station_id", "technology"], "anti").join(generic_alfs(), "technology")
    others = others.select("station_id", "alf", tariff_class=capacity.tariff_class(pl.col("technology")))
    rule = "The predominant technology has most installed capacity"
    yield Reading(rule, "It has most output, at generic ALFs", "Fleet", repriced(fleet, others))

    kv = pl.col("node").str.slice(4, 1).replace_strict({"4": 400, "2": 275, "1": 132}, default=None)
    named = fleet.sql("FROM stations WHERE offshore_tariff IS NOT NULL AND NOT embedded")
    lowest = published("local_substation_tariffs").group_by("voltage_kv").agg(pl.min("gbp_per_kw"))
    unpaid = fleet.payers.filter(local_substation_gbp_per_kw=0).join(
        named.select("station_id", voltage_kv=kv), "station_id"
    )
    changes = unpaid.join(lowest, "voltage_kv").select("station_id", gbp=capacity_gbp(pl.col("gbp_per_kw"), TEC))
    other = "It pays the lowest substation tariff of its node's voltage"
    yield Reading("An offshore station pays no onshore tariff", other, "Fleet", changes)

    months = fleet["instalments"].filter(charge="generation").group_by(station_id="payer_id")
    changes = months.agg(gbp=pl.sum("instalment_gbp") * (1 - pl.len() / 12))
    data = "Fleet: the £ that change month, as the year's bill is the same"
    yield Reading("Instalments fall in months with TEC", "In all twelve", data, changes)


def co_located(fleet: Run) -> Iterator[Reading]:
    held = fleet.switched(adjustment_gbp_per_kw=fleet.adjustment)
    original, wacm1 = (replace(held, mods=(f"cmp316-{name}",)) for name in ("original", "wacm1"))
    day = ChargingYear.parse(YEAR).first_day
    at_first = capacity.units_between(fleet.sql("FROM units").filter(capacity.GENERATING), day, day)
    mixed = at_first.filter(pl.col("technology").n_unique().over("station_id") > 1)
    for name, run in {"the Original": original, "WACM1": wacm1}.items():
        changes = between(run, fleet).join(mixed, "station_id", "anti")
        yield Reading("CMP316: co-location goes by the year's units", "By those of 1 April", f"Fleet, {name}", changes)

    tariffs = fleet.payers.select("station_id", "tec_mw", "^(peak|shared|not_shared)_gbp_per_kw$")
    units = original["unit_charges"].select("station_id", "technology", "alf", "mtec_mw", CAP)
    units = units.with_columns(tariff_class=capacity.tariff_class(pl.col("technology")))
    units, charge = units.join(tariffs, "station_id"), capacity_gbp(wider_gbp_per_kw(0), pl.col("mtec_mw"))
    for name, below in {"MTEC, as in WACM1": pl.col("mtec_mw"), "TEC, as its measured years are": TEC}.items():
        scaled = units.with_columns(pl.col("alf") * CAP / below, was=charge)
        changes = scaled.select("station_id", gbp=charge - pl.col("was"))
        yield Reading("CMP316: the Original's generic ALF is not scaled", f"× CAP / {name}", "Fleet", changes)

    for rule, switch, value in (
        ("peaks are ten Business Days apart", "cmp316_spacing", "calendar"),
        ("every element takes the metered capacities", "cmp316_negative", "element"),
        ("a negative charge starts the second pass", "cmp316_trigger", "element"),
    ):
        other = wacm1.switched(**{switch: value})
        waiting = (
            run["unit_charges"].filter(capacity_basis=AWAITING_PEAKS)["station_id"].n_unique() for run in (wacm1, other)
        )
        data = "Fleet, WACM1, with no metering: {} stations await peaks, and then {}".format(*waiting)
        yield Reading(f"CMP316: {rule}", f"`{switch}={value}`", data, between(wacm1, other))


def national(fleet: Run) -> Iterator[Reading]:
    model = fleet.switched(locational="model")
    others = {node: model.switched(reference_node=node) for node in ("positive", "generation")}
    for node, other in others.items():
        rule, data = "The marginal MW is taken out across all demand", "Fleet, on the model's tariffs"
        yield Reading(rule, f"`reference_node={node}`", data, between(model, other))
    for data, run in {"Fleet": fleet, "Fleet, with `reference_node=generation`": others["generation"]}.items():
        lift = pl.lit(max(run.adjustment, 0))
        changes = run.payers.select("station_id", gbp=-capacity_gbp(lift, pl.col("chargeable_mw")))
        data = f"{data}: the adjustment is {run.adjustment:+.2f} £/kW".replace("-", "−")
        yield Reading("Negative revenue is lifted to €0", "There is no floor", data, changes)


def tied_triads(path: Path) -> str:
    daily = pl.read_csv(path, try_parse_dates=True)
    years = sorted({day.year for day in daily["settlement_date"] if day.month == 11})
    winters = [daily.join(peaks.winter_days(ChargingYear(year)), "settlement_date") for year in years]
    ties = sum(winter["demand_mw"].is_duplicated().sum() for winter in winters)
    return f"Ties in Triads: of {daily.height} daily peaks in {len(years)} winters, {ties} tie within a winter."


def evening(run: Run, files: list[Path]) -> str:
    """No payer has demand, so the nation's stands in."""
    tnuos.ingest(*files, store=run.store)
    by_clock, by_periods = run.sql(_EVENINGS).row(0)
    change = by_periods / by_clock - 1
    return f"`evening=periods` moves the evening energy of NESO's system demand in {WINTER} by {change:+.3%}."


def main() -> None:
    logging.getLogger("tnuos").setLevel(logging.ERROR)
    farms = REFERENCE / "offshore_wind"
    with tempfile.TemporaryDirectory() as folder:
        wind, fleet = Run(Path(folder, "wind")), Run(Path(folder, "fleet"))
        command = [sys.executable, "-P", "-m", "tnuos", "fleet", "--store", str(fleet.store)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        parts = [whole_stations(fleet), co_located(fleet), national(fleet)]
        if farms.exists():
            tnuos.ingest(farms, store=wind.store)
            alfs = years_averaged(wind), years_measured(wind), measured_generic(wind, fleet)
            parts = [*alfs, winter_peaks(wind), triad_imports(wind, fleet), *parts]
        else:
            print("The wind farms are skipped: set TNUOS_REFERENCE_DATA.", file=sys.stderr)
        print(f"\n| Rule | Other reading | Data, {YEAR} unless said | Payers moved | Sum of changes, £ | Largest, £ |")
        print("|---|---|---|--:|--:|--:|")
        for part in parts:
            for reading in part:
                print(reading, flush=True)
        if farms.exists():
            demand = [REFERENCE / "neso_demand" / f"demanddata_{year}.csv" for year in (WINTER.start, WINTER.start + 1)]
            print(f"\n{tied_triads(REFERENCE / 'triads' / 'daily_peaks.csv')}\n{evening(wind, demand)}")


if __name__ == "__main__":
    main()
