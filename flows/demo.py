"""The demo as a Prefect flow."""

from tnuos.engine import interrupts
from tnuos.engine.jobs import using
from tnuos.engine.run import Run
from tnuos.flows.pipeline import run_year
from tnuos.flows.tasks import PrefectRunner, our_flow
from tnuos.loading.sample import load_sample
from tnuos.sample_data.generator import SCENARIOS, YEAR
from tnuos.store.snapshot import store_path


@our_flow("tnuos-demo", "demo")
def demo(store: str) -> list[Run]:
    """Load the synthetic sample, and run it with and without the modifications."""
    with using(PrefectRunner()):
        load_sample(store_path(store))
    with interrupts.held():
        return [run_year(str(YEAR), store, list(scenario.modifications)) for scenario in SCENARIOS]
