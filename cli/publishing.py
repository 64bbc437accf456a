"""The command that freezes a year's tariffs."""

from typing import Annotated

from typer import Option

from tnuos.cli.options import Format, Mods, ScenarioFile, Settings, Store, Verbose, Year
from tnuos.cli.output import say, show, warn, warn_of

_MOST_MOVES = 10


def publish(
    year: Year,
    stage: Annotated[str, Option(metavar="draft|final", help="The edition.")],
    named: ScenarioFile = None,
    mods: Mods = None,
    settings: Settings = None,
    force: Annotated[bool, Option("--force", help="Publish even if a check fails, or the year has a Final.")] = False,
    format: Format = "table",
    direct: Annotated[bool, Option("--direct", hidden=True)] = False,  # Publishing never needs Prefect.
    store: Store = None,
    verbose: Verbose = False,
) -> None:
    """Freeze a year's tariffs as its Draft or Final. Bills then use them, whatever is ingested later.

    Example: tnuos publish --year 2027/28 --stage draft
    """
    from tnuos.asking import scenario_of
    from tnuos.questions import published
    from tnuos.schemas.calendar import ChargingYear
    from tnuos.store.snapshot import store_path

    root = store_path(store)
    edition = published(root, ChargingYear.parse(year), stage, scenario_of(root, named, mods, settings), force=force)
    (say if format == "table" else warn)("\n".join(edition.said))
    if format != "table":
        show(edition.moved, format)
    elif edition.moved.height and not edition.is_first:
        say("")
        show(edition.moved.head(_MOST_MOVES), title="The largest moves. The view publication_tariffs has every figure")
    warn_of(*edition.warnings)
