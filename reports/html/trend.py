"""The section on bills and tariffs over the years."""

from collections.abc import Iterator, Sequence

import polars as pl

from tnuos.reports.html import charts
from tnuos.reports.html.parts import Cell, Chart, Section, Table, Years
from tnuos.reports.html.tables import table
from tnuos.reports.labels import heading
from tnuos.reports.tariffs import TARIFFS
from tnuos.reports.working import UNKNOWN, Row, Working
from tnuos.schemas.errors import listing
from tnuos.schemas.findings import worst
from tnuos.schemas.vocabulary import COMPLETE

# The tariffs that have a chart: its title, its unit, and the zones or bands that it shows.
_CHARTED: dict[str, tuple[str, str, list[int | str]]] = {
    "intermittent": ("What a typical wind farm pays", "£/kW", [1, 15, 27]),
    "hh": ("What half-hourly demand pays at the winter peaks", "£/kW", [9, 12, 14]),
    "residual": ("The fixed charge for a home", "£ a day", ["Domestic"]),
}


def trend(years: Years, works: Sequence[Working], *, synthetic: bool) -> Iterator[Section]:
    section = Section("Over the years")
    billed = [work for work in works if work.table("bills").height]
    if len(billed) > 1:
        _add_bills(section, billed)
    for name, rows in years.tariffs.items():
        if rows["charging_year"].n_unique() > 1:
            _add_tariff(section, name, rows)
    if years.stale:
        section.cautions.append(
            f"The stored bills of {listing(years.stale, 20)} are out of date, so they are left out. "
            "`tnuos backfill` brings them up to date."
        )
    if not section.tables and not years.stale:
        return
    said = (
        "A hollow point is not final, and the band around it is its range. That of a forecast tariff comes from the "
        "measured errors of such forecasts."
    )
    shown = sorted({year for rows in years.tariffs.values() for year in rows["charging_year"]})
    if unrun := [year for year in shown if year not in {run.charging_year for run in years.runs}]:
        said += f" The tariffs of {listing(unrun, 20)} are shown without bills, because those years have not been run."
        if len(billed) == 1:
            command = f"tnuos backfill --from {shown[0]} --to {shown[-1]}"
            said += f" For bills over the years too, the analyst can run `{command}`."
    if synthetic:
        said += " In the demo, the tariffs of 2024/25 and 2025/26 are synthetic too."
    section.paragraphs.append(said)
    yield section


def _add_bills(section: Section, works: Sequence[Working]) -> None:
    bills = pl.concat(work.table("bills").with_columns(year=pl.lit(work.run.charging_year)) for work in works)
    total = pl.col("total_gbp")
    rows = bills.group_by("year", "charge").agg(
        total_gbp=pl.when(total.count() > 0).then(total.sum()),
        low_gbp=pl.coalesce("low_gbp", total).sum(),
        high_gbp=pl.coalesce("high_gbp", total).sum(),
        status=worst(pl.col("status").filter(total.is_not_null())),
        bills_added=total.count(),
        of_those_with_no_range=total.count() - pl.col("low_gbp").count(),
        left_out_as_incomplete=total.null_count(),
    )
    rows = rows.sort("charge", "year")
    lines = rows.drop_nulls("total_gbp").select(
        "year", "status", series="charge", value="total_gbp", low="low_gbp", high="high_gbp"
    )
    note = "The payers differ from year to year."
    if rows["left_out_as_incomplete"].sum():
        note += " Incomplete bills are left out."
    if rows["of_those_with_no_range"].sum():
        note += " A bill with no range counts at its estimate, so the true range is wider."
    if lines.height:
        section.charts.append(Chart("The bills, added up", charts.over_years(lines, None), note))
    section.tables.append(table("The bills, added up", rows, folded=True))


def _add_tariff(section: Section, name: str, rows: pl.DataFrame) -> None:
    key = rows.columns[0]
    label = pl.col(key) if name == "residual" else pl.format("{} {}", key, "zone_name")
    rows = rows.with_columns(series=label, year="charging_year", value="tariff")
    if name in _CHARTED:
        title, unit, chosen = _CHARTED[name]
        if (lines := rows.filter(pl.col(key).is_in(chosen))).height:
            section.charts.append(Chart(title, charts.over_years(lines, unit)))
    years = sorted(rows["year"].unique())
    cells: dict[str, dict[str, Cell]] = {}
    for row in rows.iter_rows(named=True):
        cells.setdefault(row["series"], {})[row["year"]] = _tariff_cell(row)
    body = [[Cell(series), *(by_year.get(year, Cell(UNKNOWN)) for year in years)] for series, by_year in cells.items()]
    section.tables.append(
        Table(TARIFFS[name][2], {heading(key): False, **dict.fromkeys(years, True)}, body, folded=True)
    )


def _tariff_cell(row: Row) -> Cell:
    places = 3 if abs(row["tariff"]) < 1 else 2
    note = "" if row["status"] == COMPLETE else row["status"]
    if row["low"] is not None:
        note = f"{row['low']:,.{places}f} to {row['high']:,.{places}f}"
    return Cell(f"{row['tariff']:,.{places}f}", row["tariff"], note=note)
