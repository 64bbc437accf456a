"""The input tables themselves, under their own column names or those that `--column` gives."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from tnuos.readers import headings, invoices
from tnuos.readers.batch import Batch
from tnuos.readers.cells.cells import Cells
from tnuos.readers.cells.clocks import headed_gmt
from tnuos.readers.cells.conversion import converted, figure_factor, in_mwh, reading_factor, unit_column
from tnuos.readers.cells.half_hours import half_hours, periods_of
from tnuos.readers.cells.quality import marked, qualities, quality_columns
from tnuos.readers.cells.time_columns import DATE, time_column
from tnuos.readers.meters.days import counted_starts
from tnuos.readers.options import ReadOptions
from tnuos.readers.synonyms import gsp_group_of_zone, likeliest, plain
from tnuos.readers.unit_names import units_in
from tnuos.schemas import calendar
from tnuos.schemas.built_in import with_report_energies
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import INPUTS
from tnuos.schemas.copied import COPY_COLUMNS
from tnuos.schemas.errors import listing
from tnuos.schemas.tables import PERIOD, ROW, Kind, Table
from tnuos.schemas.vocabulary import IMPORT_ONLY

_REMARKS = (
    "source",
    "stage",
    "estimated",
    "unmarked",
    "channels",
    "charge",
    *COPY_COLUMNS,
)  # Columns that say where a row is from, and are seldom given.
OWN_LAYOUT = "tnuos table"
# The headings that people's own lists give these columns.
_OF_A_UNIT: dict[str, tuple[str, ...]] = {
    "bmu_id": ("bmu",),
    "settlement_date": tuple(
        name for name in DATE if name.endswith(("date", "dategmt", "dateutc")) and "start" not in name
    ),
    "settlement_period": ("period", "sp"),
}
_ZONE = ("zone", "gspgroup", "gspgroupid")
_ALSO: dict[str, dict[str, tuple[str, ...]]] = {
    "metered": _OF_A_UNIT,
    "fpn": _OF_A_UNIT,
    "meters": {
        "meter_id": ("mpan", "mpancore", "meter"),
        "party_id": ("site", "siteid"),
        "connection_type": ("connectiontypeindicator",),
        "measurement_class": ("mc", "measurementclassid"),
    },
    "sites": {
        "party_id": ("site", "siteid"),
        "demand_zone": _ZONE,
        "line_loss_factor": ("llf",),
        "band": ("residualband", "tcrband", "tdrband", "chargingband"),
        "effective_from": ("validfrom",),
        "effective_to": ("validto",),
    },
    "residual_sites": {"demand_zone": _ZONE},
    "demand_forecasts": {"demand_zone": _ZONE, "from_month": ("month",)},
    "billed": invoices.HEADINGS,
}
# A column that a file may leave out if it has another, from which it follows.
_FOLLOWS: dict[str, dict[str, tuple[str, Callable[[pl.Expr], pl.Expr]]]] = {
    "billed": {"month": ("period_from", lambda day: day.dt.month_start())},
    "residual_sites": {"charging_year": ("month", calendar.charging_year)},
    "demand_forecasts": {"charging_year": ("from_month", calendar.charging_year)},
}


def _headings(table: Table, name: str) -> tuple[str, ...]:
    return (plain(name), *_ALSO.get(table.name, {}).get(name, ()))


def _columns_in(table: Table, row: Sequence[str]) -> list[str]:
    present = set(map(plain, row))
    return [name for name in table.columns if present.intersection(_headings(table, name))]


def named_table(name: str) -> Table | None:
    """The table whose name a file, folder or sheet's name starts with: `metered_2024.csv`, but not `technology.csv`."""
    patterns = {table: "[-_ ]?".join(table.name.split("_")) + "(?![a-z])" for table in INPUTS.values()}
    fitting = [table for table, pattern in patterns.items() if re.match(pattern, name.strip().lower())]
    return max(fitting, key=lambda table: len(table.name), default=None)


def _supplied(table: Table, options: ReadOptions) -> dict[str, tuple[str, Any]]:
    """The columns that an option can stand in for, each with the option's name and value."""
    found = {"charging_year": ("year", options.year and str(ChargingYear.parse(options.year)))}
    found["bmu_id"] = "id", options.id and options.id.strip()
    of_parties: dict[str, tuple[str, Any]] = {
        "gsp_group": ("zone", options.zone and gsp_group_of_zone(options.zone)),
        "demand_class": ("demand_class", options.demand_class),
        "final_demand": ("non_final", False if options.non_final else None),
        "voltage": ("voltage", options.voltage),
        "capacity_kva": ("capacity_kva", options.capacity_kva),
    }
    found |= of_parties if "party_id" in table.columns else {}
    return {name: one for name, one in found.items() if name in table.columns and one[1] is not None}


def missing_columns(table: Table, row: Sequence[str], options: ReadOptions) -> list[str]:
    present = _columns_in(table, row)
    supplied = set(_supplied(table, options)) if "party_id" in present or "party_id" not in table.columns else set()
    if _one_units_reading(table, list(map(plain, row)), options):
        supplied |= set(table.marked("reading"))
    if table.kind is Kind.HALF_HOURLY and time_column(set(map(plain, row))):
        supplied |= set(PERIOD)
    supplied |= {name for name, (other, _) in _FOLLOWS.get(table.name, {}).items() if other in present}
    return [name for name in table.required if name not in present and name not in supplied]


def _one_units_reading(table: Table, names: list[str], options: ReadOptions) -> str | None:
    """Under --id: the column that is headed with that id, or else the only one that is of energy or power."""
    if not (options.id and table.name in ("metered", "fpn")):
        return None
    found = [name for name in names if name == plain(options.id)] or list(filter(headings.is_reading, names))
    return found[0] if len(found) == 1 else None


def likeness(table: Table, row: Sequence[str]) -> int:
    """How many of the table's columns a header has."""
    return len(_columns_in(table, row))


def is_plausible(table: Table, row: Sequence[str]) -> bool:
    """Half the columns that the table needs, and not only the dates and periods that so many tables have."""
    if table.by_name_only:
        return False
    present = set(map(plain, row))
    own = _columns_in(table, row)
    timed = table.kind is Kind.HALF_HOURLY and bool(time_column(present))
    enough = 2 * (len(set(own) & set(table.required)) + 2 * timed) >= len(table.required)
    return enough and len(own) > 1 and bool(set(own) - {*PERIOD, *_REMARKS, "name", "run_type"})


def read(table: Table, cells: Cells) -> Iterator[Batch]:
    sources = {name: source for name in table.columns if (source := cells.first_of(*_headings(table, name)))}
    if lone := _one_units_reading(table, list(cells.headers), cells.options):
        sources = dict.fromkeys(table.marked("reading"), lone) | sources
    sources.pop("estimated", None)
    if "run_type" in table.columns and (run := cells.run_column()):
        sources["run_type"] = run
    given: dict[str, Any] = {}
    for name, (option, value) in _supplied(table, cells.options).items():
        if name not in sources:
            given[name] = value
            cells.options.use(option)
        elif (cells.typed(table, name, sources[name]) == value).all(ignore_nulls=False):
            cells.options.use(option)
        else:
            cells.overrule(option, f"the file has its own {cells.headers[sources[name]]}")
    for name in [name for name in sources if table.dtypes[name] == pl.Float64]:
        given[name] = _figures(table, cells, name, sources.pop(name))
    for name in [name for name in sources if table.dtypes[name] == pl.Boolean]:
        if re.match(r"(?i)(is[ _]?)?no[nt]", heading := cells.headers[sources[name]]) and not name.startswith("no"):
            given[name] = ~cells.typed(table, name, sources.pop(name))
            cells.warnings.add(f"column {heading} was read as the opposite of {name}")
    for name, (other, follows) in _FOLLOWS.get(table.name, {}).items():
        if other in sources and name not in given:
            own = cells.typed(table, name, sources[name]) if name in sources else None
            given[name] = pl.select(
                pl.coalesce(own, follows(pl.lit(cells.typed(table, other, sources[other]))))
            ).to_series()
    if table.has_history and "chargingyear" in cells.unused and not {"effective_from", "effective_to"} & set(sources):
        given |= _dates_of_years(cells)
    if table.name == "response_units" and "effectiveto" in cells.unused:
        remedy = "A row holds until the unit's next, so add a row from the day after, and take this column out."
        cells.refuse_where(cells.text("effectiveto").is_not_null(), "effectiveto", "cannot end a row", remedy)
    if table.name == "billed":
        given["billed_gbp"] = invoices.signed(cells, given["billed_gbp"])
    exact = all(sources.get(name) == plain(name) for name in PERIOD)  # A column of times comes before a bare `Period`.
    if table.kind is Kind.HALF_HOURLY and not exact and time_column(cells.headers):
        series = [cells.text(sources[name]).cast(pl.String) for name in table.series if name in sources]
        given |= half_hours(cells, pl.select(pl.concat_str(series)).to_series() if series else None)
    elif table.kind is Kind.HALF_HOURLY and any(headed_gmt(cells.headers[sources[name]]) for name in PERIOD):
        given |= _counted_from_gmt_midnight(cells, *(sources[name] for name in PERIOD))
    sources = {name: source for name, source in sources.items() if name not in given}
    if "estimated" in table.columns and (columns := quality_columns(cells)):
        (reading,) = table.marked("reading")
        said = marked(given[reading], qualities(cells, columns))
        given |= {reading: said["mwh"], "estimated": said["estimated"]}
    if table.name == "gsp_demand" and not {"export_mwh", "channels"} & {*sources, *given}:
        given["channels"] = IMPORT_ONLY
    batch = cells.batch(table.name, OWN_LAYOUT, sources, **given)
    _warn_of_unused(cells, [name for name in table.columns if name not in {*sources, *given, *_REMARKS}])
    if table.name == "demand_bases" and "copied_figures" in sources:  # A template leaves out CMP440's ratios.
        batch = replace(batch, rows=with_report_energies(batch.rows))
    yield batch


def _dates_of_years(cells: Cells) -> dict[str, pl.Series]:
    """A register's row that names a charging year holds for that year alone."""
    start = cells.typed(INPUTS["parameters"], "charging_year", "chargingyear").str.head(4).cast(pl.Int32)
    cells.warnings.add(f"column {cells.headers['chargingyear']} was read as effective_from and effective_to")
    return pl.select(
        effective_from=pl.date(pl.lit(start), 4, 1), effective_to=pl.date(pl.lit(start + 1), 3, 31)
    ).to_dict()


def _counted_from_gmt_midnight(cells: Cells, day: str, period: str) -> dict[str, pl.Series]:
    counted = cells.rows.select(ROW).with_columns(day=cells.date(day), slot=cells.integer(period) - 1)
    for name, column in ((day, "day"), (period, "slot")):
        cells.refuse_where(counted[column].is_null(), name, "", "Give the date and the period.")
    return periods_of(counted_starts(cells, counted, cells.stated("clock", "gmt", "its dates are headed UTC or GMT")))


def _figures(table: Table, cells: Cells, column: str, name: str) -> pl.Series:
    heading = cells.headers[name]
    if table.kind is not Kind.HALF_HOURLY:
        return converted(cells.typed(table, column, name), figure_factor(cells, heading, column))
    own = column.rsplit("_", 1)[1]
    numbers = cells.reading(name) if column in table.marked("reading") else cells.number(name)
    if name in cells.chosen and not (units_in(heading) or cells.options.unit or cells.options.id or unit_column(cells)):
        cells.warnings.add(f"column {heading} names no unit, so it was taken as {own}. If it is not, give --unit")
    channel = headings.channel_of(heading) if column in ("metered_mwh", "fpn_mwh") else None
    if channel == headings.IMPORT:
        cells.refuse_where(numbers < 0, name, "is a negative import", "Give output, which is negative for import.")
        cells.warnings.add(f"column {heading} was stored as negative output")
        numbers = -numbers
    return converted(
        numbers,
        reading_factor(cells, heading, own if name == plain(column) or not cells.options.id else None) / in_mwh(own),
    )


def _warn_of_unused(cells: Cells, absent: list[str]) -> None:
    spare = [cells.headers[name] for name in cells.unused if not name.startswith(("indexlevel", "column"))]
    spare = [heading for heading in spare if heading not in cells.folder_keys]
    if absent and spare and not cells.options.id:
        name, heading = likeliest(absent, spare) or ("NAME", "HEADING")
        cells.warnings.add(
            f"column {listing(spare)} was not used, and the file has no {listing(absent)}. "
            f'If one is the other, ingest it again with --column "{name}={heading}"'
        )
