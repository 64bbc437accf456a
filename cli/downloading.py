"""The command that downloads public data into a store."""

import os
from datetime import date
from typing import Annotated

from typer import Argument, Option

from tnuos.cli.loading import report_ingest
from tnuos.cli.options import Store, Verbose
from tnuos.cli.output import say, warn_of
from tnuos.schemas.errors import InputError
from tnuos.schemas.vocabulary import RUN_TYPES


def download(
    source: Annotated[str, Argument(metavar="SOURCE", help="b1610, pn, mels, boalf, bm-units or neso-tariffs.")],
    first: Annotated[str | None, Option("--from", metavar="DATE", help="The first settlement date.")] = None,
    last: Annotated[str | None, Option("--to", metavar="DATE", help="The last settlement date.")] = None,
    units: Annotated[list[str] | None, Option("--unit", metavar="ID", help="Only this BM Unit.")] = None,
    registered: Annotated[bool, Option("--registered", help="Only the BM Units in the store's units.")] = False,
    base_url: Annotated[
        str | None, Option(help="Another address for the API. For Elexon's, TNUOS_INSIGHTS_URL sets it too.")
    ] = None,
    until_run: Annotated[
        str | None,
        Option(
            metavar="RUN", help="For b1610: fetch again only the days stored at an earlier run than this, such as RF."
        ),
    ] = None,
    refresh: Annotated[bool, Option("--refresh", help="Fetch every day again, stored or not.")] = False,
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Download public data from Elexon's Insights API or NESO's data portal. Run it again to resume.

    Example: tnuos download b1610 --from 2025-04-01 --to 2025-04-07 --unit T_DRAXX-1
    """
    from tnuos.loading.download import tariffs
    from tnuos.loading.download.elexon import download as fetch_windows
    from tnuos.loading.download.elexon import registered_units
    from tnuos.readers.elexon import client
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    if source.lower().replace("_", "-") == tariffs.SOURCE:
        if first or last or units or registered or until_run:
            raise InputError(
                "NESO's tariff files come whole. Leave out --from, --to, --unit, --registered and --until-run."
            )
        report_ingest(tariffs.download_tariffs(root, base_url or tariffs.DEFAULT_BASE_URL))
        return
    source = client.source_named(source)
    base_url = base_url or os.environ.get("TNUOS_INSIGHTS_URL") or client.DEFAULT_BASE_URL
    undated, run = source == client.UNIT_LIST, _run(until_run, source)
    if undated and (first or last or units or registered):
        unused = "--registered, " * registered + "--from, --to and --unit"
        warn_of(f"the BM Unit list comes whole, so {unused} were not used.")
    opens, closes = (date.today() if undated else _day(day) for day in (first, last))
    if registered and not undated:
        found, warnings = registered_units(root, opens, closes)
        units = [*(units or ()), *found]
        warn_of(*warnings)
    windows = fetch_windows(root, source, opens, closes, units or (), base_url, refresh=refresh, until_run=run)
    for window, ingested in windows:
        if ingested:
            say(f"{window}: {max(ingested.files['rows']):,} rows")
            warn_of(*ingested.warnings)
        else:
            say(f"{window}: already stored")


def _day(given: str | None) -> date:
    try:
        return date.fromisoformat(given or "")
    except ValueError:
        raise InputError("Give --from and --to as dates, like --from 2025-04-01 --to 2025-04-07.") from None


def _run(given: str | None, source: str) -> str | None:
    if given is None:
        return None
    if source != "b1610":
        raise InputError(f"{source} has no settlement runs. Leave out --until-run.")
    if given.upper() not in RUN_TYPES:
        raise InputError(f"--until-run {given} is not a settlement run. Give one of {', '.join(RUN_TYPES)}.")
    return given.upper()
