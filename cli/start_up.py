"""Cutting the fixed cost of a command, which is most of a short one. Only a process of our own is tuned."""

import atexit
import gc
import importlib
import os
import sys


def tune_collector() -> None:
    """A command makes many objects and few cycles, so frequent collections, and the one at exit, only cost time."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def import_schemas() -> None:
    """dataframely imports these wherever they are installed, as they are with Prefect, for features that we lack."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # NumPy comes too, and its idle threads would spin for 0.1 s.
    hidden = [name for name in ("sqlalchemy", "pydantic") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        importlib.import_module("dataframely")
    finally:
        for name in hidden:
            del sys.modules[name]
