import pytest
from hypothesis import HealthCheck, settings

from tnuos.cli.start_up import tune_collector

from support import Analyst

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
tune_collector()


@pytest.fixture
def analyst(tmp_path):
    return Analyst(tmp_path)
