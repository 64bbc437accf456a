import os
import shutil
import tempfile

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure():
    """Small stores spend their time waiting: for the disk at every file, and for other threads at every frame."""
    if "TMPDIR" not in os.environ and os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 4e9:
        tempfile.tempdir = "/dev/shm"
    if (worker := os.environ.get("PYTEST_XDIST_WORKER")) and hasattr(os, "sched_setaffinity"):
        _start_polars_on_one_core(int(worker.removeprefix("gw")))


def _start_polars_on_one_core(number):
    """The processes that a test starts still have two threads."""
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[number % len(cores)]])
    import polars as pl

    pl.thread_pool_size()
    os.environ.setdefault("POLARS_MAX_THREADS", "2")


@pytest.fixture(autouse=True)
def terminal_width(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")


@pytest.fixture
def analyst(tmp_path):
    from support import Analyst

    return Analyst(tmp_path)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a fixture go to one worker: those of a file, and all those that use Prefect's server."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group("flows" if item.path.parent.name == "flows" else item.path.stem))
