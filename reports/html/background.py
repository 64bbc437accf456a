"""The sections for a reader who wants more: tariffs, volumes, holding payments, assumptions and provenance."""

from collections.abc import Iterator, Sequence

import polars as pl

from tnuos.reports.compare import notes_of
from tnuos.reports.findings import caveats
from tnuos.reports.html import charts
from tnuos.reports.html.parts import Chart, Section
from tnuos.reports.html.tables import table
from tnuos.reports.html.words import caveat_text, plain
from tnuos.reports.labels import heading, in_band_order, run_table, with_zone_names
from tnuos.reports.working import Working
from tnuos.schemas.findings import worst, worst_of
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot


def tariffs(base: Working) -> Iterator[Section]:
    section = Section("Tariffs")
    if (revenue := base.table("revenue").filter(pl.col("gbp") != 0).sort("gbp", descending=True)).height:
        bars = revenue.select("gbp", label=pl.Series(map(heading, revenue["component"])))
        section.charts.append(Chart("What each tariff raises nationally", charts.bars(bars)))
    zones = base.table("generation_charges").select("generation_zone", payer_id="station_id")
    lines = base.table("bill_lines").filter(charge="generation").join(zones, on="payer_id")
    if (by_zone := lines.group_by("generation_zone", "element").agg(gbp=pl.sum("known_gbp"))).height:
        svg = charts.by_zone(by_zone.sort("generation_zone", "element"))
        section.charts.append(Chart("Generation charges by zone", svg, "The known parts of the stations' bills."))
    wider, demand, residual = (base.table(f"{name}_tariffs") for name in ("wider", "demand", "residual"))
    rates = demand["demand_zone", "hh_gbp_per_kw", "nhh_p_per_kwh", "embedded_export_gbp_per_kw", "status", "basis"]
    listed = {
        "Wider generation tariffs": with_zone_names(wider),
        "Demand tariffs": with_zone_names(rates),
        "Residual tariffs": in_band_order(residual)["band", "gbp_per_site_day", "p_per_kwh", "status"],
        "Typical customers' bills": base.table("customer_bills"),
    }
    status = worst_of([*demand["status"], *residual["status"]])
    section.tables = [table(title, rows, status=status, folded=True) for title, rows in listed.items() if rows.height]
    if section.tables:
        yield section


def volumes(base: Working) -> Iterator[Section]:
    section, listed = Section("Demand and output"), {}
    if (winter := base.table("winter_demand")).height:
        listed["Triads used for charges"] = triads = base.table("triads")
        section.charts.append(Chart("The winter's demand and its Triads", charts.winter(winter, triads)))
    if (alfs := base.table("alfs")).height:
        section.charts.append(Chart("Annual Load Factors (ALFs), with a dot for each station", charts.alfs(alfs)))
        by_technology = alfs.group_by("technology").agg(
            stations=pl.len(), mean_alf=pl.mean("alf"), using_generic_alf=pl.col("generic_alf").count()
        )
        listed["ALFs by technology"] = by_technology.sort("technology")
    coverage = {"mean_coverage": pl.mean("coverage"), "lowest_coverage": pl.min("coverage")}
    generation = base.table("load_factors").group_by("data_year")
    generation_coverage = generation.agg(stations=pl.len(), full_years=pl.sum("full_year"), **coverage)
    demand = base.table("demand_volumes").group_by("demand_class").agg(parties=pl.n_unique("party_id"), **coverage)
    listed["The share of half hours that have data: generation"] = generation_coverage.sort("data_year")
    listed["The share of half hours that have data: demand"] = demand.sort("demand_class")
    section.tables = [table(title, rows, folded=True) for title, rows in listed.items() if rows.height]
    if section.tables:
        yield section


def holding_payments(base: Working) -> Iterator[Section]:
    if (months := base.table("holding_payments")).height:
        amounts = pl.col("payment_gbp", "uncapped_gbp", "saving_gbp").sum()
        units = months.group_by(unit="bmu_id").agg(amounts, status=worst(pl.col("status")))
        text = "Paid to units for holding frequency response. The saving is what CMP326's cap takes off."
        yield Section("Holding payments", [text], tables=[table("By unit", units.sort(-pl.col("payment_gbp"), "unit"))])


def doubts(store: Snapshot, base: Working, runs: Sequence[RunRecord]) -> Iterator[Section]:
    """The Caveats section: the baseline's caveats, the largest first, and every run's unverified assumptions."""
    section = Section("Caveats", cautions=[caveat_text(caveat, base) for caveat in caveats(store, runs[:1])])
    if assumed := [plain(message) for message in notes_of(store, runs).filter(kind="assumption")["message"]]:
        section.lists["Assumptions that are unverified against the legal text, and so marked U"] = assumed
    if section.cautions or section.lists:
        yield section


def provenance(store: Snapshot, runs: Sequence[RunRecord], other_years: Sequence[RunRecord]) -> Section:
    every_run = [*runs, *(run for run in other_years if run not in runs)]
    files = pl.DataFrame([vars(source) for source in store.manifest.sources[-200:]])
    listed = {
        "Runs": run_table(every_run).insert_column(0, pl.Series("year", [run.charging_year for run in every_run])),
        "Origins": store.result(runs[0], "origins"),
        "Parameters": store.result(runs[0], "run_parameters"),
        "Files ingested (the latest 200)": files.drop("layout", "ingested_at", strict=False),
    }
    section = Section("Provenance", ["For an analyst who wants to trace a figure, or to settle a caveat."])
    section.tables = [table(title, rows, folded=True) for title, rows in listed.items() if rows.height]
    notes = notes_of(store, runs).filter(pl.col("kind") != "assumption")
    if said := [f"{kind.capitalize()}: {message}" for kind, _, message in notes.rows()]:
        section.lists["Every warning and note, with its remedy"] = said
    return section
