import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

from tnuos.cli.start_up import tune_collector

from support import Analyst

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
tune_collector()


def pytest_configure():
    """A store waits for the disk at every file, so the tests' stores are in memory where there is room."""
    if "TMPDIR" not in os.environ and os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 4e9:
        tempfile.tempdir = "/dev/shm"


@pytest.fixture
def analyst(tmp_path):
    return Analyst(tmp_path)
