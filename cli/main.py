"""The `tnuos` command. Each command imports what it needs when it runs, so that --help is quick."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated

import typer

from tnuos.cli import building, demo, downloading, loading, querying, quoting, removing, reporting, running, start_up
from tnuos.cli.output import warn
from tnuos.schemas.errors import TnuosError
from tnuos.schemas.version import code_version

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    demo.demo,
    building.fleet,
    loading.ingest,
    removing.remove,
    running.run,
    running.backfill,
    querying.sql,
    querying.status,
    reporting.compare,
    reporting.explain,
    quoting.quote,
    reporting.report,
    reporting.export,
    downloading.download,
    loading.template,
    building.network,
    querying.views,
    querying.prune,
    running.serve,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tnuos {code_version()}")
        raise typer.Exit


@app.callback()
def _tnuos(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Great Britain's TNUoS tariffs and charges, from half-hourly data. Not an official NESO calculation.

    Start with `tnuos demo`. Each command's --help has an example.
    """


@cache
def _parser() -> Callable[..., object]:
    return typer.main.get_command(app)


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:
        start_up.tune_collector()
        if len(sys.argv) > 2 and "--help" not in sys.argv:
            start_up.import_schemas()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        _parser()(arguments, prog_name="tnuos")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (TnuosError, OSError) as error:
        warn(f"Error: {error}")
        sys.exit(2)
