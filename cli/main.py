"""The `tnuos` command. Each command imports what it needs when it runs, so that --help is quick."""

import contextlib
import io
import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any

import typer

from tnuos.cli import (
    billing,
    building,
    demo,
    downloading,
    loading,
    publishing,
    querying,
    quoting,
    removing,
    reporting,
    running,
)
from tnuos.cli.output import set_verbose, warn, warn_of
from tnuos.engine import interrupts
from tnuos.schemas.errors import TnuosError
from tnuos.schemas.version import code_version

_COMMANDS = (
    demo.demo,
    building.fleet,
    loading.ingest,
    removing.remove,
    running.run,
    running.backfill,
    publishing.publish,
    querying.sql,
    querying.status,
    reporting.compare,
    billing.explain,
    billing.findings,
    billing.bridge,
    billing.forecast,
    reporting.tariffs,
    quoting.quote,
    reporting.report,
    reporting.export,
    downloading.download,
    loading.template,
    building.network,
    querying.views,
    querying.prune,
    running.serve,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tnuos {code_version()}")
        raise typer.Exit


def _tnuos(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Great Britain's TNUoS tariffs and charges, from half-hourly data. Not an official NESO calculation.

    Start with `tnuos demo`. Each command's --help has an example.
    """


def _app_of(commands: Sequence[Callable[..., None]]) -> typer.Typer:
    made = typer.Typer(callback=_tnuos, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    for command in commands:
        made.command()(command)
    return made


app = _app_of(_COMMANDS)


@cache
def _parser(first_word: str) -> Any:
    """Where the first word names a command, the others' options need not be built."""
    named = [command for command in _COMMANDS if command.__name__ == first_word]
    return typer.main.get_command(_app_of(named) if named else app)


def _warn_of_repeats(words: Sequence[str]) -> None:
    """The parser keeps only the last value of an option that takes one."""
    command = _parser(words[0]).commands.get(words[0])
    typed = Counter(word.partition("=")[0] for word in words)
    for option in command.params if command else ():
        if typed[name := option.opts[0]] > 1 and name.startswith("--") and not (option.multiple or option.is_flag):
            warn_of(f"{name} takes one value, so only the last was used.")


def main(arguments: Sequence[str] | None = None) -> None:
    """With no `arguments` the process is our own, and Ctrl-C ends it with 130 whatever error it gave rise to."""
    if arguments is not None:
        _carry_out(arguments)
        return
    try:
        interrupts.listen()
        _carry_out(sys.argv[1:])
    finally:
        if interrupts.asked():
            with contextlib.suppress(OSError):
                warn("Interrupted. The store is as its last commit left it.")
            os._exit(interrupts.EXIT_CODE)  # Jobs that are still running are not waited for.


def _carry_out(words: Sequence[str]) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    set_verbose(wanted=False)
    try:
        if words:
            _warn_of_repeats(words)
        _parser(words[0] if words else "")(words, prog_name="tnuos")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (TnuosError, OSError) as error:
        if not interrupts.asked():
            warn(f"Error: {error}", whole_lines=True)
        sys.exit(2)
