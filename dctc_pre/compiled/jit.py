"""Decorators for compiled code.

Kernels release the GIL, so plain Python threads can run them side by side. They allocate nothing,
which spares them Numba's reference counting: it would cost more than the arithmetic on a bag of
three vertices.
"""

import functools
import hashlib
import inspect
import logging
import os
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.types.misc import unliteral
from numba.extending import register_jitable

from dctc_pre.compiled import lanes

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("dctc")
# How many kernels this process has "compiled", and "loaded" from the cache.
activity: Counter[str] = Counter()

CHECKS_BOUNDS = os.environ.get("DCTC_CHECK_BOUNDS") == "1"

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
OPTIONS = {
    "_nrt": False,
    "nogil": True,
    "boundscheck": CHECKS_BOUNDS,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """A cached entry point from Python."""
    return kernel_for(function, function)


def exact_kernel(function: Function) -> Function:
    """One that rounds just as it is written, for code that bounds its own rounding."""
    return kernel_for(function, function, fastmath=False)


def kernel_for(source: Callable[..., Any], function: Function, **options: bool) -> Function:
    """A kernel that is named and cached after `source`, which `function` wraps."""
    function.__name__, function.__qualname__ = source.__name__, source.__qualname__
    function.__module__, function.__doc__ = source.__module__, source.__doc__
    dispatcher = numba.njit(**OPTIONS | options)(function)
    try:
        dispatcher._cache = _Cache(source, function)
    except RuntimeError:
        _say_once(
            "No folder can be written for the compiled kernels, so every run compiles them anew. "
            "Set NUMBA_CACHE_DIR to keep them."
        )
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compiled code that only other compiled code calls."""
    return _internal(function)


def inlined(function: Function) -> Function:
    """A subroutine that is copied into its callers, where constant sizes unroll its loops."""
    return _internal(function, forceinline=True)


def formula(function: Function) -> Function:
    """Plain Python that compiled code may call too."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def _internal(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(no_cpython_wrapper=True, **OPTIONS, **options)(function)
    # Numba would compile it once more for each constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(unliteral, kinds)), named)
    return cast(Function, dispatcher)


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's disk cache, made to notice a change in a subroutine of another file."""

    def __init__(self, *roots: Callable[..., Any]) -> None:
        super().__init__(roots[0])
        self._roots = roots

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return (
            *super()._index_key(signature, codegen),
            _digest_of_sources(self._roots),
            CHECKS_BOUNDS,
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        activity["loaded" if compiled else "compiled"] += 1
        if compiled is None:
            _say_once(
                "Compiling the numerical kernels. This happens once, and takes a minute at most."
            )
        return compiled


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
    files = {function.__code__.co_filename for function in reached} | {lanes.__file__}
    return "".join(sorted(map(_digest_of_file, files)))


@functools.cache
def _digest_of_file(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]


@functools.cache
def _say_once(message: str) -> None:
    _log.warning(message)
