"""`report.html`: one self-contained page. A section whose data is absent is left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from jinja2 import Environment, FileSystemLoader
from markupsafe import Markup

from tnuos.reports.cautions import failures_of
from tnuos.reports.compare import comparison, notes_of, reported_pairs, tables, unlike_bases
from tnuos.reports.html import charts
from tnuos.reports.labels import (
    DISCLAIMER,
    decimals,
    heading,
    in_band_order,
    national_lines,
    run_table,
    with_zone_names,
)
from tnuos.reports.working import UNKNOWN, Working
from tnuos.reports.years import checks_line
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.findings import worst
from tnuos.schemas.scenario import BASELINE
from tnuos.schemas.vocabulary import STATUSES
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

_LARGEST, _MOST_BILLS = 12, 20_000


@dataclass
class Section:
    title: str
    text: str = ""
    chart: Markup | None = None
    tables: list[tuple[str, pl.DataFrame]] = field(default_factory=list)
    items: list[str] = field(default_factory=list)
    searchable: pl.DataFrame | None = None


def _cell(value: object, column: str) -> str:
    if isinstance(value, float):
        return f"{value:.1%}" if column.endswith("coverage") else f"{value:,.{decimals(column)}f}"
    return str(value) if value is not None else "" if column == "change_pct" else UNKNOWN


def page(store: Snapshot, runs: Sequence[RunRecord]) -> str:
    """The first run is the baseline."""
    base = Working(store, runs[0])
    environment = Environment(loader=FileSystemLoader(Path(__file__).parent / "templates"), autoescape=True)
    environment.filters.update(heading=heading, cell=_cell)
    sections = [
        *_bills(base),
        *_tariffs(base),
        *_volumes(base),
        *_holding_payments(base),
        *(_changes(store, *pair) for pair in reported_pairs(store, runs)),
        *_small_print(store, runs),
    ]
    return environment.get_template("report.html").render(
        year=runs[0].charging_year,
        disclaimer=DISCLAIMER,
        failures=failures_of(store, runs),
        checks=checks_line(base.table("tariff_checks")) if "tariff_checks" in runs[0].results else "",
        synthetic=any(source.file.startswith("synthetic") for source in store.manifest.sources),
        headlines=_headlines(base),
        sections=sections,
    )


def _headlines(base: Working) -> dict[str, str]:
    revenue = dict(base.table("revenue").rows())
    if not revenue:
        return {}
    generation = sum(gbp for name, gbp in revenue.items() if name.startswith("generation"))
    figures = {
        "Total revenue": sum(revenue.values()),
        "From generation": generation,
        "Demand residual": revenue["demand_residual"],
    }
    headlines = {name: f"£{gbp / 1e6:,.1f}m" for name, gbp in figures.items()}
    if adjustment := base.row("adjustment"):
        headlines["Adjustment tariff"] = f"{adjustment['adjustment_gbp_per_kw']:.6f} £/kW"
    return headlines


def _bills(base: Working) -> Iterator[Section]:
    bills = base.table("bills").sort(pl.col("known_gbp").abs(), descending=True)
    if bills.is_empty():
        return
    stations = base.table("generation_charges").select(
        "generation_zone",
        "tec_mw",
        pl.col("technology").str.replace_all("_", " "),
        payer_id="station_id",
        charge=pl.lit("generation"),
    )
    names = base.store.stored(INPUTS["stations"]).select("name", payer_id="station_id", charge=pl.lit("generation"))
    payers = bills.join(stations, ["payer_id", "charge"], "left", maintain_order="left")
    payers = payers.join(names, ["payer_id", "charge"], "left", maintain_order="left")
    named = pl.when(~pl.col("payer_id").str.starts_with(pl.col("name"))).then(pl.format("{} ({})", "payer_id", "name"))
    shown = payers.select(
        named.otherwise("payer_id").alias("payer"),
        "total_gbp",
        "status",
        pl.col("charge"),
        pl.format("zone {}", "generation_zone").fill_null("").alias("zone"),
        pl.col("technology").fill_null(""),
        "known_gbp",
        pl.col("reasons").fill_null(""),
    )
    counts = (
        bills.group_by("status", "charge").agg(bills=pl.len()).sort(pl.col("status").cast(pl.Enum(STATUSES)), "charge")
    )
    yield Section(
        "Bills",
        "Who pays what under the baseline, the largest first. An incomplete bill has no total. The reasons are under "
        "Warnings and notes."
        + (f" The workbook has all; these are the largest {_MOST_BILLS:,}." if bills.height > _MOST_BILLS else ""),
        tables=[("By status", counts)],
        searchable=shown.head(_MOST_BILLS),
    )
    by_zone = base.table("bill_lines").filter(charge="generation").join(stations, on="payer_id")
    if (by_zone := by_zone.group_by("generation_zone", "element").agg(gbp=pl.sum("known_gbp"))).height:
        text = "The known parts of the stations' bills. A negative amount is paid to them."
        yield Section("Generation charges by zone", text, charts.by_zone(by_zone.sort("generation_zone", "element")))
    if (national := base.table("national_reconciliation")).height:
        text = "Tariffs times TEC, like for like with NESO's tables 15 and 18."
        lines = national_lines(national)
        notes = [f"{line}: {note}." for line, note in lines["line", "note"].rows() if note]
        yield Section("The fleet against NESO's totals", text, tables=[("Totals", lines.drop("note"))], items=notes)


def _tariffs(base: Working) -> Iterator[Section]:
    if (revenue := base.table("revenue").sort("gbp", descending=True)).height:
        labels = [heading(name) for name in revenue["component"]]
        yield Section(
            "Revenue",
            chart=charts.bars(revenue.select(label=pl.Series(labels), value=pl.col("gbp") / 1e6), "£ million"),
        )
    if (wider := base.table("wider_tariffs")).height:
        text = (
            f"The locational elements come from the {wider['basis'][0]}. The examples have load factors of 40%, "
            "75% and 45%."
        )
        chart = charts.wider_tariffs(base.table("example_tariffs"))
        yield Section(
            "Generation tariffs by zone", text, chart, [("Wider tariffs", with_zone_names(wider.drop("basis")))]
        )
    if (demand := base.table("demand_tariffs")).height:
        shown = with_zone_names(
            demand.select("demand_zone", "hh_gbp_per_kw", "nhh_p_per_kwh", "embedded_export_gbp_per_kw")
        )
        residual = in_band_order(base.table("residual_tariffs"))[:, :3]
        yield Section(
            "Demand tariffs by zone",
            f"Basis: {demand['basis'][0]}.",
            tables=[
                ("Locational tariffs", shown),
                ("Residual tariffs", residual),
                ("Typical customers' bills", base.table("customer_bills")),
            ],
        )


def _volumes(base: Working) -> Iterator[Section]:
    if (winter := base.table("winter_demand")).height:
        triads = base.table("triads")
        yield Section(
            "The winter's demand and its Triads",
            chart=charts.winter(winter, triads),
            tables=[("Triads used for charges", triads)],
        )
    if (alfs := base.table("alfs")).height:
        by_technology = alfs.group_by("technology").agg(
            stations=pl.len(), mean_alf=pl.mean("alf"), using_generic_alf=pl.col("generic_alf").count()
        )
        yield Section(
            "ALFs by technology", chart=charts.alfs(alfs), tables=[("Summary", by_technology.sort("technology"))]
        )
    coverage = {"mean_coverage": pl.mean("coverage"), "lowest_coverage": pl.min("coverage")}
    generation = (
        base.table("load_factors")
        .group_by("data_year")
        .agg(stations=pl.len(), full_years=pl.sum("full_year"), **coverage)
    )
    demand = base.table("demand_volumes").group_by("demand_class").agg(parties=pl.n_unique("party_id"), **coverage)
    if generation.height or demand.height:
        found = [("Generation", generation.sort("data_year")), ("Demand", demand.sort("demand_class"))]
        yield Section("Data coverage", "The share of the year's periods that have data.", tables=found)


def _holding_payments(base: Working) -> Iterator[Section]:
    if (months := base.table("holding_payments")).height:
        amounts = pl.col("payment_gbp", "uncapped_gbp", "saving_gbp").sum()
        units = (
            months.group_by(unit="bmu_id")
            .agg(amounts, status=worst(pl.col("status")))
            .sort("payment_gbp", descending=True)
        )
        text = "Paid to units for holding frequency response. The saving is what CMP326's cap takes off."
        yield Section("Holding payments", text, tables=[("By unit", units)])


def _changes(store: Snapshot, baseline: RunRecord, run: RunRecord) -> Section:
    changes = comparison(store, baseline, run)
    payers = changes.filter(pl.col("section").is_in(["station", "party"]), pl.col("change") != 0)
    part = pl.format("{} ({})", "id", pl.col("measure").str.strip_suffix("_gbp"))
    payers = payers.with_columns(id=pl.when(measure="total_gbp").then("id").otherwise(part))
    largest = payers.top_k(_LARGEST, by=pl.col("change").abs()).sort("change").select(label="id", value="change")
    changed = changes["change"].ne_missing(0).any()
    side = "the baseline" if baseline.scenario == BASELINE else baseline.scenario
    lead = f"Against {side}. A positive change pays more." if changed else f"Nothing changes from {side}."
    return Section(
        f"Who gains and loses under {run.scenario}",
        " ".join([lead, *unlike_bases(store, baseline, run)]),
        charts.bars(largest, "Change in annual charge (£)") if largest.height else None,
        list(tables(changes, most=_LARGEST)),
    )


def _small_print(store: Snapshot, runs: Sequence[RunRecord]) -> Iterator[Section]:
    notes = notes_of(store, runs)
    if (said := notes.filter(pl.col("kind") != "assumption")).height:
        yield Section(
            "Warnings and notes", items=[f"{kind.capitalize()}: {message}" for kind, _, message in said.rows()]
        )
    if (assumed := notes.filter(kind="assumption")).height:
        yield Section(
            "Assumptions used",
            "Each is marked U: unverified against the legal text.",
            items=assumed["message"].to_list(),
        )
    files = pl.DataFrame([vars(source) for source in store.manifest.sources[-200:]]).drop(
        "layout", "ingested_at", strict=False
    )
    parameters, origins = store.result(runs[0], "run_parameters"), store.result(runs[0], "origins").fill_null("")
    yield Section(
        "Provenance",
        tables=[
            ("Runs", run_table(runs)),
            ("Origins", origins),
            ("Parameters", parameters),
            ("Files ingested (the latest 200)", files),
        ],
    )
