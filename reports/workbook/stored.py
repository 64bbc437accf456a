"""A sheet of values for each stored table, with an index. Programs read these, so their names and columns are fixed."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from tnuos.reports.cautions import KNOWN_PARTS
from tnuos.reports.compare import comparison, reported_pairs
from tnuos.reports.labels import decimals, heading, in_band_order, run_table, with_zone_names
from tnuos.reports.statements import statements
from tnuos.reports.workbook.styles import DATE, SIGNS, Styles, add_sheet
from tnuos.schemas.findings import GENERATION_ELEMENTS
from tnuos.schemas.vocabulary import INCOMPLETE
from tnuos.store.manifest import RunRecord
from tnuos.store.snapshot import Snapshot

_SHEETS = {
    "bills": "Bills",
    "bill_lines": "Bill lines",
    "monthly_charges": "Statements",
    "findings": "Findings",
    "reconciliation": "Reconciliation",
    "forecast_invoices": "Invoices on forecasts",
    "forecast_reconciliation": "Forecast reconciliation",
    "revenue": "Revenue",
    "outturn": "Out-turn",
    "limit_outturn": "Limit out-turn",
    "tariff_drift": "Drift since publication",
    "wider_tariffs": "Wider tariffs",
    "demand_tariffs": "Demand tariffs",
    "residual_tariffs": "Residual tariffs",
    "tariff_checks": "Checks against NESO",
    "run_checks": "Run checks",
    "origins": "Origins",
    "shared_gsp_tariffs": "Shared GSP tariffs",
    "triads": "Triads",
    "alfs": "ALFs",
    "generation_charges": "Generation charges",
    "unit_charges": "Unit charges",
    "short_term_charges": "STTEC and LDTEC",
    "national_reconciliation": "Fleet against NESO",
    "local_charges": "PARC and PEA by project",
    "local_asset_charges": "PARC and PEA",
    "demand_volumes": "Demand volumes",
    "demand_estimates": "Demand estimates",
    "demand_charges": "Demand charges",
    "residual_charges": "Residual charges",
    "customer_bills": "Typical customers",
    "demand_signals": "Demand signals",
    "run_overlay": "Scenario rows",
    "holding_payments": "Holding payments",
    "run_notes": "Notes",
}
_ONLY_ON_LIVE_SHEETS = ("winter_peak_mw", "band_gwh")
_PER_SCENARIO = "Each payer has a row for each scenario. Do not add them up: use Bills by scenario."
_HEADER_ROW = 2


def shown_table(store: Snapshot, run: RunRecord, name: str) -> pl.DataFrame:
    """A result without the amounts that lack a part, and with its zones' names."""
    rows = statements(store, run) if name == "monthly_charges" else store.result(run, name)
    if name == "wider_tariffs":
        kind = pl.format("{}_at_{}%_gbp_per_kw", "tariff_class", (pl.col("alf") * 100).round().cast(pl.Int32))
        examples = store.result(run, "example_tariffs").select("generation_zone", "wider_gbp_per_kw", kind=kind)
        rows = rows.join(examples.pivot("kind", index="generation_zone"), on="generation_zone", maintain_order="left")
    if name == "residual_tariffs":
        rows = in_band_order(rows)
    if name == "generation_charges":
        lines = store.result(run, "bill_lines").filter(charge="generation", status=INCOMPLETE)
        for element in GENERATION_ELEMENTS:
            lacking = pl.col("station_id").is_in(lines.filter(element=element)["payer_id"].implode())
            rows = rows.with_columns(pl.when(~lacking).then(pl.col(f"^{element}_gbp(_per_kw)?$")))
    if name in KNOWN_PARTS:
        rows = rows.with_columns(pl.when(pl.col("status") != INCOMPLETE).then(pl.col(KNOWN_PARTS[name])))
    return with_zone_names(rows).with_columns(scenario=pl.lit(run.scenario))


def _sheets(store: Snapshot, runs: Sequence[RunRecord]) -> Iterator[tuple[str, pl.DataFrame]]:
    for name, title in _SHEETS.items():
        if tables := [shown_table(store, run, name) for run in runs if name in run.results]:
            yield (
                title,
                pl.concat(tables, how="diagonal").select("scenario", pl.exclude("scenario", *_ONLY_ON_LIVE_SHEETS)),
            )
    changes = [
        comparison(store, base, run).select(
            pl.lit(run.scenario).alias("scenario"), pl.all(), against=pl.lit(base.scenario)
        )
        for base, run in reported_pairs(store, runs)
    ]
    if changes:
        yield "Changes", pl.concat(changes).filter(pl.col("change").ne_missing(0))
    yield "Runs", run_table(runs)


def write_stored_sheets(book: Any, styles: Styles, store: Snapshot, runs: Sequence[RunRecord]) -> None:
    year, index = runs[0].charging_year, book.add_worksheet("Index")
    index.write_string(0, 0, f"TNUoS tariffs and charges, {year}", styles("title"))
    index.write_string(1, 0, SIGNS)
    for number, (name, rows) in enumerate(_sheets(store, runs), 1):
        sheet = add_sheet(book, name, rows.height, rows.width)
        index.write_url(number + 2, 0, f"internal:'{name}'!A1", string=f"Table {number} – {name}")
        sheet.write_string(0, 0, f"Table {number} – {name}, {year}", styles("title"))
        if name == "Bills" and len(runs) > 1:
            sheet.write_string(0, 3, _PER_SCENARIO, styles("warning"))
        sheet.set_row(_HEADER_ROW, 48)
        sheet.freeze_panes(_HEADER_ROW + 1, 2)
        sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + rows.height, rows.width - 1)
        _write_rows(sheet, rows, styles)


def _write_rows(sheet: Any, rows: pl.DataFrame, styles: Styles) -> None:
    """Money is rounded to the penny. In a long table, each row's measure says whether it is money."""
    measures = next((rows[name] for name in ("measure", "line") if name in rows.columns), None)
    in_pounds = [False] * rows.height if measures is None else measures.str.ends_with("gbp").to_list()
    for place, column in enumerate(rows):
        # Text is written as text, whatever it starts with, so that no id becomes a formula or a link.
        write = sheet.write_string if column.dtype == pl.String else sheet.write
        number_format, two_places = _number_format(column), decimals(column.name) == 2
        sheet.set_column(place, place, _width(column))
        sheet.write_string(_HEADER_ROW, place, heading(column.name), styles("header"))
        for row, (value, is_money) in enumerate(zip(column, in_pounds, strict=True), _HEADER_ROW + 1):
            if isinstance(value, float) and (two_places or is_money):
                write(row, place, round(value, 2), styles("plain", "#,##0.00"))
            elif value is not None:
                write(row, place, value, styles("plain", number_format))


def _number_format(column: pl.Series) -> str:
    if column.dtype.is_float():
        return "#,##0." + "0" * decimals(column.name)
    return DATE if column.dtype == pl.Date else "General"


def _width(column: pl.Series) -> int:
    whole, margin = (column.round(), 10) if column.dtype.is_float() else (column, 2)
    longest: int = max(whole.cast(pl.String).str.len_chars().fill_null(0), default=0)
    return min(max(longest + margin, 14), 100)
