"""Commands that ask questions of a store, or tidy it. None of them imports Prefect."""

from typing import Annotated

from typer import Argument, Option

from tnuos.cli.options import Format, Store, Verbose
from tnuos.cli.output import say, show, show_batches, warn_briefly, warn_of


def sql(
    query: Annotated[str, Argument(metavar="QUERY", help="DuckDB SQL. FROM guide lists the ten most useful views.")],
    format: Format = "table",
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Query every input and result with DuckDB.

    Example: tnuos sql "SELECT * FROM demand_tariffs WHERE scenario = 'baseline'" --format csv
    """
    from tnuos.reports.cautions import about_results
    from tnuos.store.query import query_batches
    from tnuos.store.snapshot import Reader, store_path
    from tnuos.store.views import words_of

    show_batches(query_batches(store_path(store), query, flat=format != "json"), format)
    with Reader(store_path(store)) as reader:
        warn_briefly(about_results(reader, words_of(query)))


def views(store: Store = None) -> None:
    """Print the SQL that makes the same views in your own DuckDB.

    Example: tnuos views > views.sql
    """
    from tnuos.store.snapshot import Reader, store_path
    from tnuos.store.views import definitions

    with Reader(store_path(store)) as reader:
        print(";\n".join(definitions(reader)) + ";")


def status(store: Store = None, verbose: Verbose = False) -> None:
    """Show what the store holds, how complete it is and what is stale, and check every file.

    Example: tnuos status --store /data/tnuos
    """
    from tnuos.questions import years_of
    from tnuos.reports.status import status as look
    from tnuos.store.manifest import Manifest
    from tnuos.store.snapshot import Reader, Snapshot, store_path

    root = store_path(store)
    if not root.exists():
        say(f"There is no store at {root} yet. Start one with `tnuos ingest` or `tnuos demo`.\n")
        show(years_of(Snapshot(root, Manifest())), title="Years, from the built-in figures")
        return
    found = look(root)
    with Reader(root) as reader:
        years = years_of(reader)
    say(f"Store {root}: format {found.format_version}, commit {found.commit}. Every file matches its hash.\n")
    for title, rows in (
        ("Half-hourly tables", found.half_hourly),
        ("Other tables", found.other_tables),
        ("Runs", found.runs),
        ("Years: what can be billed, and what is missing", years),
    ):
        if rows.height:
            show(rows, title=title)
        else:
            say(f"{title}: none yet.\n")


def prune(
    keep: Annotated[
        int | None, Option(min=1, help="How many runs of each year and scenario to keep.", show_default="1")
    ] = None,
    damaged: Annotated[bool, Option("--damaged", help="Instead, drop whatever rests on a damaged file.")] = False,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Delete earlier runs.

    Example: tnuos prune --keep 2
    """
    from tnuos.store import maintenance
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    if damaged and keep:
        warn_of("--keep was not used, because --damaged drops only what is damaged.")
    dropped = maintenance.drop_damaged(root) if damaged else maintenance.prune(root, keep or 1)
    say("\n".join(f"Dropped {what}" for what in dropped) or "There was nothing to drop.")
