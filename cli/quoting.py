"""The command that prices a project with no files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tnuos.cli.options import Format, Settings, Verbose, Year
from tnuos.cli.output import say, show, warn_briefly

_BASIS = (
    "These are at the baseline's adjustment tariff. With load factors they are for a station that has three full years "
    "of that output; without, for a new one. For a station of your own, ask `tnuos compare --scenario`."
)


def quote(
    year: Year,
    tec: Annotated[float, Option(metavar="MW", help="The project's TEC.")],
    units: Annotated[
        list[str],
        Option(
            "--unit",
            metavar="TECHNOLOGY:MW[:LOAD_FACTOR]",
            help="A unit. Its load factor is its output over its own MW. With none, the generic ALF.",
        ),
    ],
    zone: Annotated[
        str | None,
        Option(metavar="N|all", help="The generation zone, or all to rank them.", show_default="that of --at"),
    ] = None,
    at: Annotated[
        str | None, Option(metavar="NAME", help="Add local charges: at this substation, or beside this station.")
    ] = None,
    to: Annotated[str | None, Option(metavar="2030/31", help="Quote each year from --year to this one.")] = None,
    settings: Settings = None,
    format: Format = "table",
    store: Annotated[
        Path | None, Option(metavar="DIR", help="Take tariffs from this store.", show_default="the built-in ones")
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Give a new project's charges under today's rules and both CMP316 options.

    Example: tnuos quote --year 2026/27 --to 2030/31 --at Whitelee --tec 120 --unit onshore_wind:120:0.38
    """
    from tnuos.quoting import quoted
    from tnuos.reports.quotes import by_rule, quote_sentences

    rows, warnings, left_out = quoted(store, year, to, zone, at, tec, units, settings)
    if format != "table":
        show(rows, format)
        warn_briefly([*left_out.values(), *warnings])
        return
    sentences = [*quote_sentences(rows, tec, at), *(left_out.values() if at or verbose else ())]
    if not at:
        sentences.append(f"It leaves out {' and '.join(left_out) or 'local charges'}. To add them, give --at NAME.")
    say("\n".join([*sentences, ""]))
    show(rows if verbose else by_rule(rows))
    if verbose:
        say(f"\n{_BASIS}")
    warn_briefly(warnings)
