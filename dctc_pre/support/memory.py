"""Refusing work that can't fit, before it starts."""

import ctypes
from contextlib import suppress

import psutil

from dctc_pre.support import cgroups
from dctc_pre.support.errors import TooLargeError

# Below this, looking up the limit would take longer than it is worth.
_ALWAYS_FITS = 50e6


def available() -> float:
    """Bytes, on the machine or within the limit of a container or a batch job."""
    return min(float(psutil.virtual_memory().available), cgroups.free_memory())


def require_room(needed: float, what: str, limit: float | None = None) -> None:
    if limit is None and needed < _ALWAYS_FITS:
        return
    room = available() if limit is None else limit
    if needed > room:
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:,.3g} GB of memory, and {room / 1e9:,.3g} GB "
            "is available; `dctc inspect` compares the formulations"
        )


def trim() -> None:
    """Hand freed memory back to the system. The GNU C library may otherwise sit on a gigabyte."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
