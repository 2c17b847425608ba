"""Ctrl-C as a request for the best answer so far."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_REQUEST = threading.Event()

_log = logging.getLogger(__name__)


def requested() -> bool:
    """Whether long work should end now, with what it has."""
    return _REQUEST.is_set()


@contextmanager
def deferred() -> Iterator[None]:
    """Within this, the first Ctrl-C only makes `requested` true. A second one interrupts."""
    if threading.current_thread() is not threading.main_thread():  # no other receives signals
        yield
        return

    def on_first(*_: object) -> None:
        _REQUEST.set()
        _log.warning("Finishing with the best result so far. Ctrl-C again stops at once.")
        signal.signal(signal.SIGINT, usual)

    usual = signal.signal(signal.SIGINT, on_first)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        _REQUEST.clear()
