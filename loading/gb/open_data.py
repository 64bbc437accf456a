"""Reading the folders of open data that `tnuos fleet` and `tnuos network` build from."""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import polars as pl

from tnuos.loading.gb.sources import CORRECTIONS, LABELLED, OpenData, Workbook
from tnuos.readers.batch import Source
from tnuos.readers.cells.cells import Cells
from tnuos.readers.elexon.unit_sources import known_units
from tnuos.readers.formats.detection import grids
from tnuos.readers.formats.grids import Grid
from tnuos.readers.formats.sources import find_sources
from tnuos.readers.neso import etys, network_maps, tec_register, workbook
from tnuos.readers.neso.network_sheets import tables_with
from tnuos.readers.synonyms import parse_choice, plain
from tnuos.schemas import built_in
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.errors import InputError, listing
from tnuos.schemas.vocabulary import CORRECTED, GENERATION_ZONES, TECHNOLOGIES

Reader = Callable[[Sequence[Grid]], pl.DataFrame | None]
_NEEDED: dict[str, Reader] = {
    "ETYS appendix B": etys.sites,
    "circuits in ETYS appendix B": etys.branches,
    "HVDC sheet in ETYS appendix B": etys.hvdc_links,
    "TEC register": tec_register.stages,
    "table of site coordinates and GSP Groups": network_maps.places,
}


def read_open_data(
    folders: Sequence[Path], year: ChargingYear | None, corrections: Path | None, out: Path | None = None
) -> tuple[OpenData, list[str]]:
    """The data, and warnings about the files. Demand is that of the year, and of the workbook's.

    With no year, it is the workbook's, or else that of the TEC register's latest edition.
    """

    def lacking(what: str) -> InputError:
        return InputError(f"{listing(folders)} has no {what}. docs/method/fleet.md lists the files that are needed.")

    def needed(what: str, read: Reader) -> pl.DataFrame:
        if (rows := read(sheets)) is None:
            raise lacking(what)
        return rows

    maps = sorted(path for folder in folders for path in [folder, *folder.rglob("*")] if path.suffix == ".geojson")
    exclude = list({out.resolve()} - {folder.resolve() for folder in folders}) if out else []
    with tempfile.TemporaryDirectory() as scratch:
        sources, skipped = find_sources([one for one in folders if one not in maps], Path(scratch), exclude=exclude)
        files = {one.label: grids(one) for one in sources if not (corrections and one.path.samefile(corrections))}
        books = {label: own for label, own in files.items() if workbook.is_tariff_workbook(own)}
        sheets = [grid for label, own in files.items() if label not in books for grid in own]
        sites, branches, links, stages, places = (needed(*one) for one in _NEEDED.items())
        label, book = _workbook(books, year)
        if not (year := year or (book.year if book else _year_of(stages))):
            raise InputError("Nothing in the folder says which charging year it is for. Give --year.")
        years = sorted({year, *([book.year] if book else [])})
        demand = {one: needed("ETYS appendix G", partial(etys.nodal_demand, year=one)) for one in years}
        units = known_units(sheets)
        readers: list[Reader] = [*_NEEDED.values(), partial(etys.nodal_demand, year=year), known_units]
        used = {name for name, own in files.items() if name not in books and any(r(own) is not None for r in readers)}
    if not (outlines := network_maps.zone_outlines(maps)):
        raise lacking("GeoJSON file of generation zones")
    unused = [name for name in files if name not in {*used, label}]
    warnings = [
        *(note for note in skipped if not note.startswith(tuple(f"{path}:" for path in maps))),
        *([f"{listing(unused)}: it was not used, because it is none of the sources"] if len(unused) == 1 else []),
        *([f"These were not used, being none of the sources: {listing(unused, 100)}"] if len(unused) > 1 else []),
        *(f"{grid.label}: {text}" for own in files.values() for grid in own for text in sorted(grid.warnings)),
    ]
    told = _corrections(corrections, warnings)
    return OpenData(sites, branches, links, year, demand, stages, places, outlines, told, units, book), warnings


def _year_of(stages: pl.DataFrame) -> ChargingYear | None:
    return ChargingYear.of(day) if (day := stages["edition"][-1]) else None


def _workbook(books: dict[str, list[Grid]], year: ChargingYear | None) -> tuple[str | None, Workbook | None]:
    """The label and contents of the year's tariff workbook, or else of the latest one."""
    editions = {label: workbook.edition_of_workbook(label, own) for label, own in books.items()}
    if not editions:
        return None, None
    years = [one.year for one in editions.values()]
    chosen = str(year) if str(year) in years else max(years)
    label, *others = (label for label, one in editions.items() if one.year == chosen)
    if others:
        raise InputError(f"{label} and {others[0]} are both workbooks for {chosen}. Keep one edition in the folder.")
    title = f"NESO {editions[label].stage} TNUoS Tariffs {chosen}"
    return label, Workbook(ChargingYear.parse(chosen), title, workbook.network_tables(books[label], editions[label]))


def _corrections(path: Path | None, warnings: list[str]) -> pl.DataFrame:
    """The built-in matches, and the user's after them."""
    labelled = built_in.published("gb_matches", pl.Schema(CORRECTIONS | {"source": pl.String}))
    tables = [pl.DataFrame(schema=CORRECTIONS), labelled.drop("source").with_columns(basis=pl.lit(LABELLED))]
    if path:
        found = [cells for _, cells in tables_with(grids(Source(path, str(path), path.name)), "name")]
        given = [rows for cells in found if (rows := _given(cells, warnings)).width > 2]
        if not given:
            columns = ", ".join(name for name in CORRECTIONS if name not in ("name", "basis"))
            raise InputError(f"{path}: missing column name or node. Its header is name, and any of {columns}.")
        tables += given
    return pl.concat(tables, how="diagonal").drop_nulls("name")


def _given(cells: Cells, warnings: list[str]) -> pl.DataFrame:
    read: dict[object, Callable[[str], pl.Series]] = {
        pl.String: cells.text,
        pl.Float64: cells.number,
        pl.Int32: cells.integer,
        pl.Date: cells.date,
    }
    rows = pl.DataFrame(
        {
            name: read[type(dtype)](plain(name)).cast(dtype)
            for name, dtype in CORRECTIONS.items()
            if plain(name) in cells.headers and name != "basis"
        }
    )
    if "technology" in rows.columns:
        names = {one: parse_choice(one, TECHNOLOGIES) for one in rows["technology"].drop_nulls()}
        rows = rows.with_columns(pl.col("technology").replace(names))
        remedy = f"Give one of {', '.join(TECHNOLOGIES)}."
        cells.refuse_where(~rows["technology"].is_in(TECHNOLOGIES), "technology", "is not a technology", remedy)
    if "zone" in rows.columns:
        remedy = f"Give a zone from 1 to {GENERATION_ZONES}."
        cells.refuse_where(~rows["zone"].is_between(1, GENERATION_ZONES), "zone", "is not a generation zone", remedy)
    if "mw" in rows.columns:
        cells.refuse_where(rows["mw"] < 0, "mw", "is below 0", "Give MW, 0 or more.")
    warnings += [f"{cells.label}: column {cells.headers[name]} was not used" for name in cells.unused]
    return rows.with_columns(basis=pl.lit(CORRECTED))
