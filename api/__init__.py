"""TNUoS charges for Great Britain. The names in `__all__` are the whole public API: see docs/reference/python.md.

Example:
    tnuos.ingest("my-files")
    tnuos.run("2026/27")
    tnuos.result("bills", "2026/27")
    tnuos.explain("MY_STATION", "2026/27")
"""

from typing import TYPE_CHECKING, Any

from tnuos.schemas.errors import InputError, StoreError, TnuosError
from tnuos.schemas.version import VERSION

if TYPE_CHECKING:
    from tnuos.notebook import (
        backfill,
        bridge,
        compare,
        connect,
        explain,
        export,
        findings,
        forecast,
        ingest,
        publish,
        quote,
        report,
        result,
        rule,
        run,
        tariffs,
        template,
    )

__version__ = VERSION
__all__ = [
    "InputError",
    "StoreError",
    "TnuosError",
    "backfill",
    "bridge",
    "compare",
    "connect",
    "explain",
    "export",
    "findings",
    "forecast",
    "ingest",
    "publish",
    "quote",
    "report",
    "result",
    "rule",
    "run",
    "tariffs",
    "template",
]


def __dir__() -> list[str]:
    """What completion in a notebook offers."""
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    """The functions load on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'tnuos' has no attribute {name!r}")
    from tnuos import notebook

    return getattr(notebook, name)
