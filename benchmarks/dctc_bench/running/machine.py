"""What a record says about where it was measured."""

import functools
import platform
import re
import sys
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil


@functools.cache
def describe() -> dict[str, Any]:
    processor = _field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    return {
        "hardware": {
            "processor": processor,
            "cores": psutil.cpu_count(),
            "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
            "system": platform.system(),
        },
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in ("dctc", "numpy", "scipy", "numba")},
    }


def peak_memory() -> int:
    """Bytes that this process has held at most."""
    if kilobytes := _field("/proc/self/status", "VmHWM"):
        return int(kilobytes.split()[0]) * 1024
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )


def _field(path: str, name: str) -> str | None:
    with suppress(OSError):
        if match := re.search(rf"^{name}\s*:\s*(.*)$", Path(path).read_text(), re.MULTILINE):
            return match[1]
    return None
