"""Commands that present results. They work out a missing run themselves, without Prefect."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from tnuos.cli.options import Format, Mods, ScenarioFile, Settings, Store, Year
from tnuos.cli.output import say, show, warn, warn_of


def compare(
    year: Year,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    against: Annotated[
        str | None,
        Option(metavar="SCENARIO", help="The other side: a scenario's name or file. Any --set then holds on both."),
    ] = None,
    against_year: Annotated[str | None, Option(metavar="2023/24", help="The other side's charging year.")] = None,
    format: Format = "table",
    store: Store = None,
) -> None:
    """Show who pays more or less than under the baseline, another scenario or another year, largest change first.

    Example: tnuos compare --year 2026/27 --mod cmp316-wacm1 --against cmp316-original
    """
    from tnuos.asking import scenario_of
    from tnuos.cli.outcome import MOST_BILLS
    from tnuos.questions import compared, other_side
    from tnuos.reports.compare import tables
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.schemas.scenario import BASELINE
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    charging_year, scenario = ChargingYear.parse(year), scenario_of(root, named, mods, settings)
    other_year, other = other_side(root, charging_year, scenario, settings, against, against_year)
    changes, cautions = compared(root, charging_year, scenario, other_year, other)
    for caution in cautions:
        warn(caution)
    if format != "table":
        show(changes, format)
        return
    side = "the baseline" if str(other) == BASELINE else str(other)
    if other_year != charging_year:
        side += f" in {other_year}"
    say(f"{charging_year}: {scenario} against {side}. A positive change pays more.\n")
    for title, rows in tables(changes, most=MOST_BILLS, whole_tariffs=True):
        show(rows, title=title)
    if not changes["change"].ne_missing(0).any():
        say("Nothing changes.")


def explain(
    year: Year,
    name: Annotated[
        str | None, Argument(metavar="[ID]", help="A station's id or name, a party, a meter or a BM Unit.")
    ] = None,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    month: Annotated[str | None, Option(metavar="2026-04", help="For holding payments: only this month.")] = None,
    store: Store = None,
) -> None:
    """Show one station's, party's or unit's charge, step by step; or, with no ID, every payer's and their total.

    Example: tnuos explain MOOR_HYBRID --year 2026/27 --mod cmp316-wacm1
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import explained
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    text, cautions = explained(root, name, ChargingYear.parse(year), scenario_of(root, named, mods, settings), month)
    for caution in cautions:
        warn(caution)
    say(text)


def forecast(
    name: Annotated[str, Argument(help="A station's id or name, a site, a meter or a BM Unit.")],
    first: Annotated[str, Option("--from", metavar="2026/27", help="The first charging year.")],
    last: Annotated[str, Option("--to", metavar="2030/31", help="The last.")],
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    format: Format = "table",
    store: Store = None,
) -> None:
    """Give a station's or a site's whole bill in each year, on forecast tariffs where none are published.

    Example: tnuos forecast Whitelee --from 2023/24 --to 2030/31
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import forecasted
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    years = ChargingYear.parse(first), ChargingYear.parse(last)
    payer, rows, cautions = forecasted(root, name, *years, scenario_of(root, named, mods, settings))
    show(rows, format, title=f"What {payer} pays each year")
    warn_of(*cautions)


def report(
    year: Year,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")] = Path("tnuos-report"),
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    store: Store = None,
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
    warn_of(*cautions)
    for path in paths:
        say(f"Wrote {path}")


def export(
    year: Year,
    out: Annotated[Path, Option(metavar="DIR", help="A folder of its own, which is replaced whole.")],
    kind: Annotated[Literal["parquet", "csv"], Option("--format", help="The kind of file.")] = "parquet",
    store: Store = None,
) -> None:
    """Write each result of a year, with all its scenarios, bringing stale ones up to date.

    Example: tnuos export --year 2026/27 --out charges-2026-27 --format csv
    """
    from tnuos.questions import exported
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    (*tables, record), cautions = exported(store_path(store), ChargingYear.parse(year), out, kind)
    warn_of(*cautions)
    say(f"Wrote {len(tables)} tables to {record.parent}. {record.name} has the runs and their input hashes.")
