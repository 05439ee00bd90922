"""Workspace whose contents last one iteration, so its memory can be returned to the system."""

import mmap
from contextlib import suppress

import numpy as np
from numpy.typing import DTypeLike

from dctc_pre.compiled.precision import DOUBLE, Precision, typed
from dctc_pre.compiled.views import aligned
from dctc_pre.support.arrays import Numbers

_WORTH_RETURNING = 2**24  # bytes
_CAN_RETURN = hasattr(mmap, "MADV_DONTNEED")


class Scratch:
    def __init__(self, precision: Precision = DOUBLE) -> None:
        self._real = precision.real
        self._maps: list[mmap.mmap] = []
        self.releases = 0  # counts the calls of `release` that may have cleared an array

    def array(self, count: int, field: DTypeLike | None = None) -> Numbers:
        """Zeros, that start on a cache line. They are real by default."""
        field = self._real if field is None else field
        size = count * np.dtype(field).itemsize
        if size < _WORTH_RETURNING or not _CAN_RETURN:
            return aligned(count, field)
        try:
            pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
        except OSError as error:
            raise MemoryError(f"no room for {size / 1e9:.3g} GB") from error
        with suppress(AttributeError, OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)
        self._maps.append(pages)
        return typed(np.frombuffer(pages, field))

    def release(self) -> None:
        """The large arrays take no memory until they are next used. They may then be zero."""
        self.releases += bool(self._maps)
        for pages in self._maps:
            pages.madvise(mmap.MADV_DONTNEED)
