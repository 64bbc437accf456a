"""Commands that put data into a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tnuos.cli.options import Direct, Format, Memory, Scheduler, Store, Verbose
from tnuos.cli.output import say, show, warn, warn_of
from tnuos.schemas.errors import listing

if TYPE_CHECKING:
    from tnuos.loading.receipt import Ingested

_MOST_FILES, _RECEIPT = 12, "last-ingest.txt"
_METERS, _UNTIDY = "For site meter exports", "For files that are ambiguous"


def ingest(
    paths: Annotated[list[Path] | None, Argument(metavar="[PATH]...", help="Files, folders or archives.")] = None,
    query: Annotated[
        str | None, Option(metavar="SQL", help="A DuckDB query, whose rows are loaded as a file's.")
    ] = None,
    id: Annotated[str | None, Option("--id", metavar="BM_UNIT", help="For a file of one unit, with no id.")] = None,
    table: Annotated[str | None, Option("--as", metavar="TABLE", help="The table that the files hold.")] = None,
    replace: Annotated[
        bool,
        Option("--replace", help="Replace a register, a table's years, or the ids' half hours on the files' dates."),
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Check and summarise, but store nothing.")] = False,
    party: Annotated[str | None, Option(help="The party_id.", rich_help_panel=_METERS)] = None,
    zone: Annotated[str | None, Option(help="Demand zone: number, name or GSP Group.", rich_help_panel=_METERS)] = None,
    demand_class: Annotated[str | None, Option(help="hh or nhh.", rich_help_panel=_METERS)] = None,
    non_final: Annotated[bool, Option("--non-final", help="It is Non-Final Demand.", rich_help_panel=_METERS)] = False,
    unit: Annotated[str | None, Option(help="wh, kwh, mwh, kw or mw.", rich_help_panel=_UNTIDY)] = None,
    clock: Annotated[str | None, Option(help="gmt, local or local-ordered.", rich_help_panel=_UNTIDY)] = None,
    stamp: Annotated[str | None, Option(help="Times mark a period's start or end.", rich_help_panel=_METERS)] = None,
    interval: Annotated[str | None, Option(help="Minutes a reading covers.", rich_help_panel=_METERS)] = None,
    readings: Annotated[str | None, Option(help="energy, or cumulative.", rich_help_panel=_METERS)] = None,
    voltage: Annotated[str | None, Option(help="To band the site: lv, hv, ehv, ...", rich_help_panel=_METERS)] = None,
    capacity_kva: Annotated[float | None, Option(help="The agreed capacity.", rich_help_panel=_METERS)] = None,
    column: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=HEADING",
            help="The heading that holds a table's column, or a meter's meter, date, time, period, value or channel.",
            rich_help_panel=_UNTIDY,
        ),
    ] = None,
    absent: Annotated[
        str | None, Option(help="zero or missing: a period with no row, on a day covered.", rich_help_panel=_UNTIDY)
    ] = None,
    year: Annotated[
        str | None, Option(help="The charging year, if the file has none.", rich_help_panel=_UNTIDY)
    ] = None,
    encoding: Annotated[str | None, Option(help="Such as cp1252.", rich_help_panel=_UNTIDY)] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark.", rich_help_panel=_UNTIDY)] = None,
    date_order: Annotated[str | None, Option(help="dmy or mdy.", rich_help_panel=_UNTIDY)] = None,
    format: Format = "table",
    direct: Direct = False,
    scheduler: Scheduler = None,
    memory: Memory = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Load files into the store, all of them or none.

    Example: tnuos ingest registers/ b1610.zip demanddata_2025.csv
    """
    given = locals()

    from tnuos.cli.engine import Engine
    from tnuos.loading.ingest import IngestRequest
    from tnuos.readers.options import ReadOptions
    from tnuos.store.snapshot import store_path

    options = ReadOptions.of({name: given[name] for name in ReadOptions().values()})
    engine = Engine(store_path(store), direct or dry_run, scheduler, memory)
    ingested = engine.ingest(IngestRequest(paths or [], options, replace, dry_run, query=query))
    report_ingest(ingested, format, None if dry_run or verbose else store_path(store) / _RECEIPT, dry_run=dry_run)


def report_ingest(
    ingested: "Ingested", format: str = "table", receipt: Path | None = None, *, dry_run: bool = False
) -> None:
    """Print what an ingest loaded, and its warnings.

    No table stores those warnings, so the list is shortened only if all of it can be written to the `receipt` file.
    """
    import polars as pl

    from tnuos.cli import output
    from tnuos.store.folders import write_whole

    files, warnings = ingested.files, ingested.warnings
    count = files["file"].n_unique()
    rows, kind = files["rows"].sum(), "files and sheets" if files["file"].str.contains(", sheet ").any() else "files"
    read = f"{rows:,} row{'' if rows == 1 else 's'} from {files['file'][0] if count == 1 else f'{count:,} {kind}'}"
    outcome = "Dry run: nothing was stored." if dry_run else "" if ingested.changed else "Nothing changed in the store."
    if format != "table":
        show(files, format)
        warn_of(*warnings)
        if outcome:
            warn(outcome)
        return
    say(f"Read {read}.\n" if outcome else f"Loaded {read}. Run a year again to use them.\n")
    if output.verbose:
        show(files.drop("not_used"))
    else:
        by = ["file", "table"] if 1 < files.height <= _MOST_FILES else ["table"]
        counts = pl.col("rows", "added", "replaced", "left_out", "missing_periods").sum()
        brief = files.group_by(by, maintain_order=True).agg(pl.min("first_date"), pl.max("last_date"), counts)
        show(brief.select(column.name for column in brief if not set(column) <= {0, None}))
    for (headings,), same in files.drop_nulls("not_used").group_by("not_used", maintain_order=True):
        say(f"Columns not used in {listing(same['file'], most=3)}: {listing(str(headings).split(', '), most=30)}")
    if receipt and receipt.parent.exists() and len(output.folded(warnings)) < len(warnings):
        write_whole({receipt: "\n".join([*warnings, ""]).encode()})
        output.warn_briefly(warnings, f"All are in {receipt}")
    else:
        for warning in warnings:
            warn(f"Warning: {warning}")
    if outcome:
        warn(outcome)


def template(
    table: Annotated[
        str | None, Argument(metavar="[TABLE]", help="An input table, such as stations, units or tec.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A new .csv or .xlsx file.", show_default="print it")
    ] = None,
    draft: Annotated[bool, Option("--draft", help="For units: start from the store's BM Unit list.")] = False,
    year: Annotated[str | None, Option(metavar="2027/28", help="The year whose tariffs are to be set.")] = None,
    from_year: Annotated[
        str | None, Option(metavar="2026/27", help="Copy this year's inputs.", show_default="the year before --year")
    ] = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Write an empty table to fill in, or last year's inputs of tariff setting to edit.

    Example: tnuos template --year 2027/28 --from-year 2026/27 --out inputs.xlsx
    """
    from tnuos.reports.blank_tables import write_template
    from tnuos.schemas.errors import InputError
    from tnuos.templates import template_tables

    tables, warnings = template_tables(store, table, year, from_year, draft=draft)
    if out is None and len(tables) > 1:
        raise InputError("A year's inputs are several tables. Give --out FILE.xlsx, or name one table.")
    warn_of(*warnings)
    if out is None:
        show(next(iter(tables.values())), "csv")
        return
    write_template(tables, out)
    say(f"Wrote {out}")
    if year or from_year:
        say(f"Its sheets: {', '.join(table.name for table in tables)}.")
        say(
            "Edit the figures, and load the file with `tnuos ingest`. A figure that you leave is known to be copied, "
            "and makes what rests on it `estimated`. To confirm a row as it stands, empty its from_year."
        )
