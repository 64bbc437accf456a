"""The command that prices a project with no files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from tnuos.cli.options import Format, Settings, Year
from tnuos.cli.output import say, show, warn_of
from tnuos.schemas.vocabulary import GENERATION_ZONES


def quote(
    year: Year,
    zone: Annotated[int, Option(metavar="N", min=1, max=GENERATION_ZONES, help="The generation zone.")],
    tec: Annotated[float, Option(metavar="MW", help="The project's TEC.")],
    units: Annotated[
        list[str],
        Option("--unit", metavar="TECHNOLOGY:MW[:LOAD_FACTOR]", help="A unit. With no load factor, the generic ALF."),
    ],
    settings: Settings = None,
    format: Format = "table",
    store: Annotated[
        Path | None, Option(metavar="DIR", help="Take tariffs from this store.", show_default="the built-in ones")
    ] = None,
) -> None:
    """Give a new project's wider charge under today's rules and both CMP316 options.

    Example: tnuos quote --year 2026/27 --zone 1 --tec 120 --unit onshore_wind:120:0.38 --unit battery:50
    """
    from tnuos.questions import quoted
    from tnuos.schemas.calendar import ChargingYear

    rows, warnings = quoted(store, ChargingYear.parse(year), zone, tec, units, settings)
    show(rows, format)
    warn_of(*warnings)
    if format == "table":
        say("\nThese are at the baseline's adjustment tariff, and leave out local charges.")
        say("They are for a new station. One with a history keeps its units' ALFs: ask `tnuos compare --scenario`.")
