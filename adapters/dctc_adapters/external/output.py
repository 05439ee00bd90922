"""Catching what a solver prints, and nothing that the rest of the program prints meanwhile."""

import ctypes
import io
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

Log: TypeAlias = Callable[[str], None] | None

_switching, _sifting = threading.Lock(), threading.Lock()


class _Switchboard:
    """Stands in for `sys.stdout` while any thread is in `printed_to`."""

    def __init__(self) -> None:
        self.stream: Any = None
        self.caught: dict[int, io.StringIO] = {}  # by thread

    def write(self, text: str) -> int:
        target = self.caught.get(threading.get_ident(), self.stream)
        return len(text) if target is None else int(target.write(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


# It is never freed, since `print` in another thread may be holding it without a reference.
_switchboard = _Switchboard()


@contextmanager
def printed_to(log: Log) -> Iterator[None]:
    """What this thread writes to `sys.stdout` meanwhile goes to `log` afterwards, or nowhere."""
    board, caught = _switchboard, io.StringIO()
    with _switching:
        if not board.caught and sys.stdout is not board:
            board.stream, sys.stdout = sys.stdout, board
        board.caught[threading.get_ident()] = caught
    try:
        yield
    finally:
        with _switching:
            del board.caught[threading.get_ident()]
            if not board.caught and sys.stdout is board:
                sys.stdout = board.stream
        pass_on(caught.getvalue(), log)


def pass_on(text: str, log: Log) -> None:
    if log:
        for line in text.splitlines():
            log(line)


@contextmanager
def sifted_out(notices: re.Pattern[bytes]) -> Iterator[None]:
    """Catch what compiled code writes to file descriptor 1, and send the notices to `sys.stdout`.

    All other output is held back until the block ends, so keep the block short.
    """
    with (
        _sifting,
        tempfile.TemporaryFile(buffering=0) as caught,
        os.fdopen(os.dup(1), "wb") as output,
    ):
        os.dup2(caught.fileno(), 1)
        try:
            yield
        finally:
            with suppress(OSError, TypeError, AttributeError):
                ctypes.CDLL(None).fflush(None)
            os.dup2(output.fileno(), 1)
            caught.seek(0)
            data = caught.read()
            output.write(notices.sub(b"", data))
            print(b"".join(notices.findall(data)).decode(errors="replace"), end="")
