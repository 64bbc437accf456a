"""The demo: generate the synthetic sample, ingest it, and run it with and without the modifications."""

import tempfile
from pathlib import Path

from tnuos.flows.ingest.flow import IngestRequest, ingest
from tnuos.flows.run import Run, run_year
from tnuos.flows.runner import runner
from tnuos.sample_data.generator import YEAR, write_sample
from tnuos.schemas.errors import InputError
from tnuos.schemas.scenario import Scenario
from tnuos.store import manifest

SCENARIOS = (Scenario(), Scenario(("cmp316-wacm1",)), Scenario(("cmp440-original",)))
_NAME = "synthetic sample"


def demo(root: Path) -> list[Run]:
    if any(not source.file.startswith(_NAME) for source in manifest.load(root).sources):
        raise InputError(
            f"{root} holds your own data, and the demo would mix synthetic data into it. Give --store a new folder."
        )

    def body() -> list[Run]:
        with tempfile.TemporaryDirectory() as folder:
            runner().step("generate", lambda: write_sample(Path(folder)))
            ingest(root, IngestRequest([Path(folder)], shown_as=_NAME))
        return [run_year(root, YEAR, scenario) for scenario in SCENARIOS]

    return runner().flow("tnuos-demo", body, store=str(root))
