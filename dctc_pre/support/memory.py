"""Refusing work that can't fit, before it starts."""

import ctypes
import math
from contextlib import suppress

import psutil

from dctc_pre.support import cgroups
from dctc_pre.support.errors import TooLargeError

OWN_BYTES = 2e8  # what Python, the libraries and the kernels take before any solve
# Below this, looking up the limit would take longer than it is worth.
_ALWAYS_FITS = 50e6
_ADVICE = "`dctc inspect` compares the formulations and the engines"


def available() -> float:
    """Bytes, on the machine and within the limits of the process, a container or a batch job."""
    return min(float(psutil.virtual_memory().available), cgroups.free_memory(), _free_addresses())


def require_room(
    needed: float, what: str, limit: float | None = None, advice: str = _ADVICE
) -> None:
    """`needed` comes on top of what the process holds. A `limit` is on the whole process."""
    if limit is None and needed < _ALWAYS_FITS:
        return
    needed, room = (needed, available()) if limit is None else (needed + OWN_BYTES, limit)
    if needed > room:
        raise TooLargeError(
            f"{what} would need about {needed / 1e9:,.3g} GB of memory, and {room / 1e9:,.3g} GB "
            f"is available; {advice}"
        )


def _free_addresses() -> float:
    """The bytes left under `ulimit -v` and `ulimit -d`."""
    if not psutil.LINUX:
        return math.inf
    process = psutil.Process()
    held = process.memory_info()
    uses = {psutil.RLIMIT_AS: held.vms, psutil.RLIMIT_DATA: held.data}
    limits = [(process.rlimit(kind)[0], used) for kind, used in uses.items()]
    free = (max(limit - used, 0) for limit, used in limits if limit != psutil.RLIM_INFINITY)
    return float(min(free, default=math.inf))


def trim() -> None:
    """Hand freed memory back to the system. The GNU C library may otherwise sit on a gigabyte."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
