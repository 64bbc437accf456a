"""The commands that build Great Britain's fleet and network from open data."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tnuos.cli.options import Store, Verbose, Year
from tnuos.cli.output import say, show, warn_of
from tnuos.schemas.errors import InputError

if TYPE_CHECKING:
    import polars as pl

Corrections = Annotated[Path | None, Option(metavar="FILE", help="Your own matches: see docs/method/fleet.md.")]


def fleet(
    folders: Annotated[
        list[Path] | None,
        Option("--from", metavar="DIR", help="Build it from the open data here, not from the built-in fleet."),
    ] = None,
    year: Annotated[
        str | None,
        Option(
            metavar="2026/27", help="Build the stations that have TEC by then.", show_default="the workbook's, plus 4"
        ),
    ] = None,
    corrections: Corrections = None,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Write the three tables here too, as CSV, with the matching report."),
    ] = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Load Great Britain's real stations, their BM Units and TEC, and its network. Your own rows are never overwritten.

    Example: tnuos fleet
    """
    from tnuos.loading.gb.fleet import built_fleet, load_fleet
    from tnuos.reports.safe_text import spreadsheet_csv
    from tnuos.schemas.built_in import packaged_fleet
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.folders import write_whole
    from tnuos.store.snapshot import store_path

    if not folders and (year or corrections):
        raise InputError("--year and --corrections need --from. To correct the built-in fleet, ingest your own rows.")
    root, tables, warnings = store_path(store), packaged_fleet(), list[str]()
    if folders:
        tables, matches, warnings = built_fleet(folders, ChargingYear.parse(year) if year else None, corrections, out)
    label = "the fleet built from open data" if folders else "the built-in fleet"
    loaded = load_fleet(root, tables, label, corrected=corrections is not None, with_network=not folders)
    if out:
        write_whole(
            {out / "tables" / f"{name}.csv": spreadsheet_csv(rows).encode("utf-8-sig") for name, rows in tables.items()}
        )
    counts = (
        f"{count:,} {what.replace('_', ' ')}" for what, count in loaded.counts.row(0, named=True).items() if count
    )
    say(f"Loaded {label}. Its stations: {', '.join(counts)}.")
    if folders:
        _report_matches(matches, (out or root) / "matching.csv")
    warn_of(*warnings, *loaded.warnings)
    there = f" --store {shlex.quote(str(store))}" if store else ""
    say("Each row of the tables stations, units and tec names its source.")
    say(f"Try: tnuos forecast Whitelee --from 2026/27 --to 2030/31{there}")


def network(
    folder: Annotated[Path, Argument(help="ETYS appendices B and G, the TEC register, the maps and NESO's workbook.")],
    year: Year,
    out: Annotated[Path, Option(metavar="DIR", help="Where the input tables and the matching report go.")],
    corrections: Corrections = None,
    verbose: Verbose = False,
) -> None:
    """Build the transport model's input tables for Great Britain from open data.

    Example: tnuos network downloads/ --year 2026/27 --out gb
    """
    from tnuos.loading.gb.network_case import write_case
    from tnuos.schemas.calendar import ChargingYear

    matches, warnings = write_case(folder, ChargingYear.parse(year), out, corrections)
    _report_matches(matches, out / "matching.csv")
    warn_of(*warnings)
    say(f"Load the case with: tnuos ingest {out / 'tables'} --replace")


def _report_matches(matches: "pl.DataFrame", path: Path) -> None:
    """Print the count and MW matched on each basis, and write every match to `path`, with the misses first."""
    import polars as pl

    from tnuos.loading.gb.sources import UNMATCHED
    from tnuos.reports.safe_text import spreadsheet_csv
    from tnuos.store.folders import write_whole

    missed = pl.col("basis").str.starts_with(UNMATCHED)
    ordered = matches.sort(~missed, -pl.col("mw"), "name", nulls_last=True)
    write_whole({path: spreadsheet_csv(ordered).encode("utf-8-sig")})
    totals = matches.group_by("kind", "basis").agg(count=pl.len(), total_mw=pl.sum("mw").round().cast(pl.Int64))
    show(totals.sort("kind", missed, "basis"), title="Matching")
    say(f"Each match and each miss is in {path}.\n")
