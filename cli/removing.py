"""The command that takes rows out of a store."""

from typing import Annotated

from typer import Argument, Option

from tnuos.cli.options import Store, Verbose
from tnuos.cli.output import progress_bar, say, show, warn


def remove(
    table: Annotated[str, Argument(metavar="TABLE", help="An input table.")],
    ids: Annotated[
        list[str] | None, Option("--id", metavar="ID", help="Only this unit, station, party, zone or name.")
    ] = None,
    first: Annotated[str | None, Option("--from", metavar="DATE", help="Only rows from this date.")] = None,
    last: Annotated[str | None, Option("--to", metavar="DATE", help="Only rows up to and including this date.")] = None,
    year: Annotated[str | None, Option(metavar="2026/27", help="Only rows of this charging year.")] = None,
    every: Annotated[bool, Option("--all", help="Every row that you have ingested.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Count the rows, but remove nothing.")] = False,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Take rows that you ingested out of a table. Any built-in rows that they replaced apply again.

    Example: tnuos remove metered --id T_DRAXX-1 --from 2025-04-01 --to 2025-04-30
    """
    from datetime import date

    from tnuos.loading import remove as removing
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.schemas.catalogue import input_table
    from tnuos.schemas.errors import InputError
    from tnuos.store.snapshot import store_path

    try:
        opens, closes = (None if day is None else date.fromisoformat(day) for day in (first, last))
    except ValueError:
        raise InputError("Give --from and --to as dates, like --from 2025-04-01 --to 2025-04-30.") from None
    wanted = input_table(table)
    charging_year = None if year is None else ChargingYear.parse(year)
    cut = removing.chosen_rows(wanted, ids or (), opens, closes, charging_year, every=every)
    with progress_bar():
        removed = removing.remove(store_path(store), wanted, cut, dry_run=dry_run)
    show(removed.rows)
    for remark in removed.remarks:
        warn(remark)
    total = f"{removed.rows['rows'].sum():,} rows of {wanted.name}"
    say(f"Dry run: {total} would be removed." if dry_run else f"Removed {total}. Runs that read them are now stale.")
