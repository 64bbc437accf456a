"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from tnuos.cli.output import set_verbose

Store = Annotated[
    Path | None, Option(metavar="DIR", help="The store's folder.", show_default="$TNUOS_STORE, else ./tnuos-store")
]
Year = Annotated[str, Option("--year", metavar="2026/27", help="The charging year.")]
First = Annotated[str, Option("--from", metavar="2026/27", help="The first charging year.")]
Last = Annotated[str, Option("--to", metavar="2030/31", help="The last charging year.")]
Against = Annotated[
    str | None,
    Option(metavar="SCENARIO", help="The other side: a scenario's name or file. Any --set then holds on both."),
]
AgainstYear = Annotated[str | None, Option(metavar="2023/24", help="The other side's charging year.")]
Mods = Annotated[
    list[str] | None,
    Option(
        "--mod",
        metavar="NAME",
        help="A modification, such as cmp316-wacm1 or cmp440-original: one for generation, one for demand, or both.",
    ),
]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a switch or a parameter, for a what-if.")
]
ScenarioFile = Annotated[
    str | None,
    Option(
        "--scenario", metavar="FILE.toml", help="A scenario file, or a stored scenario: see docs/how-to/what-ifs.md."
    ),
]
Format = Annotated[Literal["table", "csv", "json"], Option("--format", help="How to print the result.")]
Direct = Annotated[bool, Option("--direct", help="Run the same steps without Prefect.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Spread the partitions over a Dask cluster that shares the store.")
]
Memory = Annotated[
    float | None,
    Option(metavar="GB", help="Run no more jobs at once than fit in this.", show_default="$TNUOS_MEMORY_GB, else 4"),
]
Strict = Annotated[
    bool, Option("--strict", help="Store the run, then exit 3 if a check fails or any bill is not complete.")
]
Verbose = Annotated[
    bool, Option("--verbose", callback=set_verbose, help="Show every row, column and caveat that is otherwise folded.")
]
