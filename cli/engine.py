"""Carrying out a command's work: as a Prefect flow or, under --direct, without importing Prefect."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tnuos import flows
from tnuos.cli.output import progress_bar
from tnuos.engine import interrupts
from tnuos.engine.cluster import on_cluster
from tnuos.engine.jobs import within_memory
from tnuos.flows.api_server import prefect_api
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.scenario import Scenario

if TYPE_CHECKING:  # The work is imported once the server is starting, and a run needs no reader.
    from tnuos.engine.backfill import YearOutcome
    from tnuos.engine.run import Run
    from tnuos.loading.ingest import IngestRequest
    from tnuos.loading.receipt import Ingested


@dataclass(frozen=True)
class Engine:
    root: Path
    direct: bool
    scheduler: str | None = None
    memory_gb: float | None = None

    def ingest(self, request: "IngestRequest") -> "Ingested":
        with self._started():
            from tnuos.loading.ingest import load_files

            if self.direct:
                return load_files(self.root, request)
            options = request.options.values()
            return flows.ingest_files(
                [*request.paths],
                str(self.root),
                options,
                request.replace,
                scheduler=self.scheduler,
                query=request.query,
            )

    def run(self, year: ChargingYear, scenario: Scenario) -> "Run":
        with self._started():
            from tnuos.engine.run import store_run

            if self.direct:
                return store_run(self.root, year, scenario)
            return flows.run_year(str(year), str(self.root), scheduler=self.scheduler, **_parameters(scenario))

    def backfill(
        self, first: ChargingYear, last: ChargingYear, scenario: Scenario, *, force: bool
    ) -> list["YearOutcome"]:
        with self._started():
            from tnuos.engine.backfill import backfill

            if self.direct:
                return backfill(self.root, first, last, scenario, force=force)
            return flows.backfill_years(
                str(first), str(last), str(self.root), force=force, scheduler=self.scheduler, **_parameters(scenario)
            )

    def demo(self) -> list["Run"]:
        with self._started():
            from tnuos.engine.run import store_run
            from tnuos.loading.sample import load_sample
            from tnuos.sample_data.generator import SCENARIOS, YEAR

            if self.direct:
                load_sample(self.root)
                return [store_run(self.root, YEAR, scenario) for scenario in SCENARIOS]
            from tnuos.flows.demo import demo

            return demo(str(self.root))

    @contextlib.contextmanager
    def _started(self) -> Iterator[None]:
        server = contextlib.nullcontext() if self.direct else prefect_api(self.root)
        recording = interrupts.allowed() if self.direct else interrupts.held()
        with within_memory(self.memory_gb), on_cluster(self.scheduler), server, progress_bar(), recording:
            yield


def _parameters(scenario: Scenario) -> dict[str, Any]:
    if scenario.name:
        return {"scenario": scenario.to_json()}
    return {"mods": list(scenario.modifications), "settings": scenario.values}
