"""Commands about one payer's bill. They work out a missing run themselves, without Prefect."""

from typing import Annotated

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
from tnuos.cli.output import caution, say, show

_PAYER = "A station's id or name, a site, a meter or a BM Unit."
_LINES_OF_A_CODE = 3
_ON_REMEDIES = (
    "A remedy names input tables. `tnuos template TABLE` writes one to fill in, and `tnuos ingest FILE` loads it. "
    "Then run the year again."
)


def explain(
    year: Year,
    name: Annotated[str | None, Argument(metavar="[ID]", help=_PAYER)] = None,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    month: Annotated[str | None, Option(metavar="2026-04", help="For holding payments: only this month.")] = None,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Show one station's, party's or unit's charge, step by step; or, with no ID, every payer's and their total.

    Example: tnuos explain MOOR_HYBRID --year 2026/27 --mod cmp316-wacm1
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import explained
    from tnuos.reports.cautions import Cautions
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    text, cautions = explained(root, name, ChargingYear.parse(year), scenario_of(root, named, mods, settings), month)
    say("\n".join(text.answer))
    caution(Cautions(cautions.leading) if verbose else cautions)
    say("\n".join(text.working + text.findings * verbose))


def findings(
    year: Year,
    name: Annotated[str | None, Argument(metavar="[NAME]", help=_PAYER)] = None,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    format: Format = "table",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """List what a run found, or what bears on one payer, with the most pounds at stake first.

    Example: tnuos findings Pembroke --year 2026/27
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import found
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    scenario, most = scenario_of(root, named, mods, settings), None if verbose else _LINES_OF_A_CODE
    answer, paragraphs = found(root, name, ChargingYear.parse(year), scenario, most)
    if format == "table":
        say("\n\n".join([*answer.sentences, *paragraphs, *[_ON_REMEDIES] * (answer.rows["remedy"].count() > 0)]))
    else:
        show(answer.rows, format)
    caution(answer.cautions)


def bridge(
    name: Annotated[str, Argument(help=_PAYER)],
    year: Year,
    against_year: AgainstYear = None,
    against: Against = None,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    format: Format = "table",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Say why a bill changed: from the year before, from another year, or from another scenario.

    Example: tnuos bridge Whitelee --year 2027/28 --against-year 2026/27
    """
    import polars as pl

    from tnuos.asking import scenario_of
    from tnuos.questions import bridged, other_side
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    this = ChargingYear.parse(year), scenario_of(root, named, mods, settings)
    answer = bridged(root, name, *this, *other_side(root, *this, settings, against, against_year, or_year_before=True))
    if format == "table":
        total = answer.rows.select(cause=pl.lit("in all"), gbp=pl.sum("gbp"))
        say(answer.sentences[0] + "\n")
        show(pl.concat([answer.rows, total]))
        say("\n".join(["", *answer.sentences[1:]]))
    else:
        show(answer.rows, format)
    caution(answer.cautions)


def forecast(
    name: Annotated[str, Argument(help=_PAYER)],
    first: First,
    last: Last,
    mods: Mods = None,
    named: ScenarioFile = None,
    settings: Settings = None,
    format: Format = "table",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Give a station's or a site's whole bill in each year, on forecast tariffs where none are published.

    Example: tnuos forecast Whitelee --from 2023/24 --to 2030/31
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import forecasted
    from tnuos.reports.labels import to_suit_status
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    years = ChargingYear.parse(first), ChargingYear.parse(last)
    answer = forecasted(root, name, *years, scenario_of(root, named, mods, settings))
    if format == "table":
        say("\n".join([*answer.sentences, ""]))
    show(answer.rows if verbose or format != "table" else to_suit_status(answer.rows), format)
    caution(answer.cautions)
