"""Catching the log of a solver that can only print it."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress


@contextmanager
def printed_to(log: Callable[[str], None] | None) -> Iterator[None]:
    """What Python or compiled code prints meanwhile goes to `log` afterwards, or nowhere."""
    sys.stdout.flush()
    with tempfile.TemporaryFile("w+", errors="replace") as caught:
        original = os.dup(1)
        os.dup2(caught.fileno(), 1)
        try:
            with redirect_stdout(caught):
                yield
        finally:
            caught.flush()
            with suppress(OSError, TypeError, AttributeError):
                ctypes.CDLL(None).fflush(None)
            os.dup2(original, 1)
            os.close(original)
            caught.seek(0)
            if log:
                for line in caught:
                    log(line.rstrip("\n"))
