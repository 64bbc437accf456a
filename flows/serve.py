"""The scheduled annual run: ingest a drop folder, then set next charging year's tariffs."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from prefect import flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.logging import get_run_logger
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from tnuos.flows.ingest.flow import IngestRequest, ingest
from tnuos.flows.prefect_runner import PrefectRunner
from tnuos.flows.retries import failed_on_io
from tnuos.flows.run import run_year
from tnuos.flows.runner import using
from tnuos.schemas.calendar import LONDON, ChargingYear
from tnuos.schemas.errors import InputError
from tnuos.schemas.scenario import Scenario
from tnuos.store.snapshot import Reader
from tnuos.transforms.modifications import parse_scenario

HEADLINES = ("revenue", "wider_tariffs", "demand_tariffs", "residual_tariffs")


retried = task(retries=3, retry_delay_seconds=[10, 60, 300], retry_condition_fn=failed_on_io, cache_policy=NO_CACHE)


@retried
def ingest_drop_folder(store: Path, drop: Path) -> None:
    if any(path.is_file() and not path.name.startswith(".") for path in drop.rglob("*")):
        for warning in ingest(store, IngestRequest([drop], only_new=True)).warnings:
            get_run_logger().warning(warning)


@retried
def set_tariffs(store: Path, year: ChargingYear, scenario: Scenario) -> None:
    run = run_year(store, year, scenario)
    for kind, _, message in run.notes:
        if kind in ("warning", "left out"):
            get_run_logger().warning("%s: %s", kind, message)
    published = [name for name in HEADLINES if name in run.record.results]
    if not published:
        raise InputError(f"No tariff could be set for {year}. Put NESO's workbook for that year in the drop folder.")
    with Reader(store) as reader:
        for name in published:
            rows = reader.result(run.record, name).to_dicts()
            create_table_artifact(rows, key=name.replace("_", "-"), description=f"{name}, {year}, {scenario}")


@flow(name="tnuos-annual")
def annual(store: str, drop: str, year: str | None = None, mods: list[str] | None = None) -> None:
    """With no `year`, the one that starts next April."""
    coming = ChargingYear.of(datetime.now(ZoneInfo(LONDON)).date()) + 1
    with using(PrefectRunner()):
        ingest_drop_folder(Path(store), Path(drop))
        set_tariffs(Path(store), ChargingYear.parse(year) if year else coming, parse_scenario(mods or ()))


def serve(root: Path, drop: Path, name: str, cron: str, scenario: Scenario) -> None:
    """Keep a deployment on the server and carry out its runs, until interrupted."""
    try:
        schedule = Cron(cron, timezone=LONDON)
    except ValueError as error:
        raise InputError(f"--cron {cron!r} is not a cron schedule. Give five fields, like '0 6 31 1 *'.") from error
    drop.mkdir(parents=True, exist_ok=True)
    annual.serve(
        name,
        schedule=schedule,
        parameters={"store": str(root), "drop": str(drop.resolve()), "mods": list(scenario.modifications)},
        limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
