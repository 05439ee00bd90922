"""What Linux's control groups grant this process, in a container or in a batch job.

A limit on any group above the process's own holds too, and batch systems put theirs there. So
`loky.cpu_count`, which reads only the root group, won't do. Versions 1 and 2 are both read.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIPS, _MOUNTS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# For each version: the files of the limit and of the use, and the prefix of the page cache's keys.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def free_memory() -> float:
    """The bytes left under the tightest limit, counting the page cache as free, or infinity."""
    least = math.inf
    for group in _groups("memory"):
        for limit, usage, prefix in _MEMORY_FILES:
            words = _words(group / "memory.stat")
            figures = dict(zip(words[::2], words[1::2], strict=False))
            cache = sum(float(figures.get(f"{prefix}{k}active_file", 0)) for k in ("", "in"))
            used = float(next(iter(_words(group / usage)), 0)) - cache
            # No limit is a missing file, or the word "max".
            with suppress(IndexError, ValueError):
                least = min(least, float(_words(group / limit)[0]) - max(used, 0.0))
    return max(least, 0.0)


def processor_quota() -> float:
    """The tightest quota of processor time, in cores, or infinity."""
    least = math.inf
    for group in _groups("cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        with suppress(ValueError):
            quota, period = (float(word) for name in names for word in _words(group / name))
            least = min(least, quota / period) if quota > 0 else least
    return least


def _groups(controller: str) -> Iterator[Path]:
    """The process's group and all above it. A container may see its own group as the root."""
    for line in _text(_MEMBERSHIPS).splitlines():
        controllers, _, place = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(place.lstrip("/"))
            root = _MOUNTS / controller if controllers else _MOUNTS
            yield from (root / group for group in (own, *own.parents))


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
