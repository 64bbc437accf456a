"""The Prefect face of loading and running. See docs/how-to/running.md."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tnuos.flows.pipeline import backfill_years, ingest_files, run_year
    from tnuos.flows.serve import annual

__all__ = ["annual", "backfill_years", "ingest_files", "run_year"]


def __getattr__(name: str) -> Any:
    """Import a flow only when it is asked for, because importing Prefect fixes its settings."""
    if name not in __all__:
        raise AttributeError(f"module 'tnuos.flows' has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{'serve' if name == 'annual' else 'pipeline'}"), name)
