"""Ctrl-C in the command line. It stops our own work at once, and waits while Prefect records a run.

An interrupt in the middle of that would leave the run pending for ever, or one of Prefect's locks held. The store
needs no such care: a commit is whole or absent, whenever the process ends.
"""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar

EXIT_CODE = 130
_GRACE_SECONDS = 10
_asked = threading.Event()
_held = ContextVar("held", default=False)


def listen() -> None:
    """Take over Ctrl-C. A second one ends the process there and then, as does a stop that takes too long."""
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        threading.Thread(target=_end_after_grace, daemon=True).start()
        signal.signal(signal.SIGINT, _on_interrupt)


def asked() -> bool:
    return _asked.is_set()


def held() -> contextlib.AbstractContextManager[None]:
    """Ctrl-C waits for the end of this block, or for one inside it that is `allowed`."""
    return _holding(hold=True)


def allowed() -> contextlib.AbstractContextManager[None]:
    return _holding(hold=False)


@contextlib.contextmanager
def _holding(*, hold: bool) -> Iterator[None]:
    token = _held.set(hold)
    try:
        _stop_if_asked()
        yield
    finally:
        _held.reset(token)
    _stop_if_asked()


def _stop_if_asked() -> None:
    if asked() and not _held.get():
        raise KeyboardInterrupt


def _on_interrupt(*_: object) -> None:
    if asked():
        os._exit(EXIT_CODE)
    _asked.set()
    _stop_if_asked()


def _end_after_grace() -> None:
    _asked.wait()
    time.sleep(_GRACE_SECONDS)
    os._exit(EXIT_CODE)
