"""Which failures of a scheduled run are worth another try."""

from typing import Any

from tnuos.store.transaction import WriteError


def failed_on_io(_task: Any, _run: Any, state: Any) -> bool:
    """Bad input fails the same way every time, so only a failure to read or write is tried again."""
    return isinstance(state.data, WriteError | OSError)
