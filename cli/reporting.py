"""Commands that present a whole year's results. They work out a missing run themselves, without Prefect."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from tnuos.cli.options import (
    Against,
    AgainstYear,
    First,
    Format,
    Last,
    Mods,
    ScenarioFile,
    Settings,
    Store,
    Verbose,
    Year,
)
from tnuos.cli.output import answer, caution, say, show, warn_briefly

_MOST_ROWS = 40


def compare(
    year: Year,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    against: Against = None,
    against_year: AgainstYear = None,
    format: Format = "table",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Show who pays more or less than under the baseline, another scenario or another year, by owner and by payer.

    Example: tnuos compare --year 2026/27 --mod cmp316-wacm1 --against cmp316-original
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import compared, other_side
    from tnuos.reports.compare import brief_tables, tables
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    this = ChargingYear.parse(year), scenario_of(root, named, mods, settings)
    sentences, changes, cautions = compared(root, *this, *other_side(root, *this, settings, against, against_year))
    if format != "table":
        show(changes, format)
    elif verbose:
        say("\n".join([*sentences, "A positive change pays more.\n"]))
        for title, rows in tables(changes, most=_MOST_ROWS, whole_tariffs=True):
            show(rows, title=title)
    else:
        more = ["--verbose has more rows and tables, and --format csv every row."] * changes["change"].ne(0).any()
        answer([*sentences, *more], brief_tables(changes), cautions)
        return
    caution(cautions)


def tariffs(
    name: Annotated[
        str,
        Argument(
            metavar="TARIFF",
            help="For demand: nhh (p/kWh), hh (£/kW), hh-energy, export or residual. For generation: intermittent, "
            "carbon or low-carbon.",
        ),
    ],
    first: First,
    last: Last,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    format: Format = "table",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Show one tariff in every zone or band, a year to a column.

    Example: tnuos tariffs nhh --from 2026/27 --to 2030/31
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import tariffs_of
    from tnuos.reports.tariffs import by_year
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    years = ChargingYear.parse(first), ChargingYear.parse(last)
    sentences, rows, cautions = tariffs_of(root, name, *years, scenario_of(root, named, mods, settings))
    if format != "table":
        show(rows, format)
    else:
        say(" ".join(sentences) + "\n")
        show(by_year(rows))
    caution(cautions)


def report(
    year: Year,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")] = Path("tnuos-report"),
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Write report.html and charges.xlsx for a year and all its scenarios, bringing stale ones up to date.

    Example: tnuos report --year 2026/27 --out tnuos-report
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import reported
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    paths, cautions = reported(root, ChargingYear.parse(year), scenario_of(root, named, mods, settings), out)
    for path in paths:
        say(f"Wrote {path}")
    warn_briefly(cautions)


def export(
    year: Year,
    out: Annotated[Path, Option(metavar="DIR", help="A folder of its own, which is replaced whole.")],
    kind: Annotated[Literal["parquet", "csv"], Option("--format", help="The kind of file.")] = "parquet",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Write each result of a year, with all its scenarios, bringing stale ones up to date.

    Example: tnuos export --year 2026/27 --out charges-2026-27 --format csv
    """
    from tnuos.questions import exported
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    (*tables, record), cautions = exported(store_path(store), ChargingYear.parse(year), out, kind)
    say(f"Wrote {len(tables)} tables to {out}. {record.name} has the runs and their input hashes.")
    warn_briefly(cautions)
