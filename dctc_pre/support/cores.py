"""How many threads to use where the user doesn't say."""

import functools
import math
import os

from dctc_pre.support import cgroups

_quota = functools.cache(cgroups.processor_quota)


def available_cores() -> int:
    """The granted cores, but no more than OMP_NUM_THREADS."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(granted_cores(), int(asked)) if asked.isdecimal() and int(asked) else granted_cores()


def granted_cores() -> int:
    """The cores in the process's affinity mask, but no more than its quota of processor time."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(allowed or 1, _quota()))
