import pytest
from hypothesis import HealthCheck, settings

from support import Analyst

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def analyst(tmp_path):
    return Analyst(tmp_path)
