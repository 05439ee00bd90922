"""Numba's disk cache, made safe against damage, a full disk, and other processes."""

import functools
import hashlib
import inspect
import logging
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from dctc_pre.compiled import lanes, pipeline, twofold
from dctc_pre.compiled.assistant import assistant

_BETWEEN_LOOKS = 0.05  # seconds, while waiting for a kernel
_log = logging.getLogger("dctc")
# How many kernels this process has "compiled", "loaded" from the cache, and left "unsaved".
activity: Counter[str] = Counter()

COMPILING = (
    "Compiling the kernels for this kind of problem, which can take half a minute. "
    "`dctc compile` compiles those for every kind."
)


def keep_on_disk(dispatcher: Any, roots: tuple[Callable[..., Any], ...], mode: object) -> None:
    """The kernel's code is that of the roots and of all that they call, compiled in that mode."""
    try:
        dispatcher._cache = _Cache(roots, mode)
    except RuntimeError:
        _not_saved("no folder for them can be written")


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, roots: tuple[Callable[..., Any], ...], mode: object) -> None:
        super().__init__(roots[0])
        self._roots, self._mode = roots, mode
        self._cache_file = _Files(self.cache_path, self._impl.filename_base)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba's own would miss a change in a subroutine of another file."""
        return (
            *super()._index_key(signature, codegen),
            _digest_of_sources(self._roots),
            self._mode,
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (compiled := self._read(signature, context)) is None:
            _say_once(COMPILING)
            if not activity["loaded"]:
                assistant.start()
        module = self._roots[0].__module__
        while compiled is None and assistant.is_working_on(module) and not activity["unsaved"]:
            time.sleep(_BETWEEN_LOOKS)
            compiled = self._read(signature, context)
        activity["loaded" if compiled else "compiled"] += 1
        return compiled

    def _read(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _not_saved(error.strerror or "a write failed")


class _Files:
    """Each signature has its own index and data file, named after all that its code rests on.

    Numba's shared index numbers the files as they come, so two processes could take one number.
    Here, two that write the same name write the same kernel, and no lock is needed.
    """

    def __init__(self, folder: str, stem: str) -> None:
        self._folder, self._stem = folder, stem

    def load(self, key: Any) -> Any:
        return self._of(key).load(key)

    def save(self, key: Any, data: Any) -> None:
        files = self._of(key)
        files.flush()  # The index may be damaged.
        files.save(key, data)

    def _of(self, key: Any) -> Any:
        digest = hashlib.sha256(repr((key, numba.__version__)).encode()).hexdigest()[:20]
        return IndexDataCacheFile(self._folder, f"{self._stem}.{digest}", digest)


def _digest_of_sources(roots: tuple[Callable[..., Any], ...]) -> str:
    """Hash every file that holds a function which the roots can reach."""
    reached, pending = set(roots), list(roots)
    while pending:
        caller = pending.pop()
        for name in caller.__code__.co_names:
            value = caller.__globals__.get(name)
            callee = getattr(value, "py_func", None) or getattr(value, "_defn", value)
            for each in getattr(callee, "alternatives", [callee]):
                if inspect.isfunction(each) and each not in reached:
                    reached.add(each)
                    pending.append(each)
    files = {function.__code__.co_filename for function in reached} | {
        lanes.__file__,
        pipeline.__file__,
        twofold.__file__,
    }
    return "".join(sorted(map(_digest_of_file, files)))


@functools.cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]


def _not_saved(cause: str) -> None:
    activity["unsaved"] += 1
    _say_once(
        f"The compiled kernels can't be kept ({cause}), so every run compiles them anew. "
        "Set NUMBA_CACHE_DIR to a folder with room for them."
    )


@functools.cache
def _say_once(message: str) -> None:
    _log.warning(message)
