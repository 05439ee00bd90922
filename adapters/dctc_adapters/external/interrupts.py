"""Solvers that catch Ctrl-C themselves, by swapping the process's handler while they run."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Unlike `signal.signal`, these work in any thread.
_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)
_one_at_a_time = threading.Lock()


@contextmanager
def own_interrupts() -> Iterator[None]:
    """Let one such solve run at a time, and restore the handler of SIGINT after it."""
    with _one_at_a_time:
        handler = _get_handler(signal.SIGINT)
        try:
            yield
        finally:
            _set_handler(signal.SIGINT, handler)
