"""Decorators for compiled code.

Kernels release the GIL, so plain Python threads can run them side by side. They allocate nothing,
which spares them Numba's reference counting: it would cost more than the arithmetic on a bag of
three vertices.
"""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.types.misc import unliteral
from numba.extending import register_jitable

from dctc_pre.compiled.cache import keep_on_disk
from dctc_pre.compiled.pipeline import ForKernels, ForSubroutines

Function = TypeVar("Function", bound=Callable[..., Any])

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
INTERNAL = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": ForSubroutines}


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
    dispatcher = numba.njit(pipeline_class=ForKernels, **OPTIONS | options)(function)
    keep_on_disk(dispatcher, source, CHECKS_BOUNDS)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compiled code that only other compiled code calls."""
    return _internal(function)


def inlined(function: Function) -> Function:
    """A subroutine that is copied into its callers, where constant sizes unroll its loops."""
    return _internal(function, forceinline=True)


def formula(function: Function) -> Function:
    """Plain Python that compiled code may call too."""
    return cast(Function, register_jitable(**INTERNAL | {"fastmath": False})(function))


def _internal(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**INTERNAL, **options)(function)
    # Numba would compile it once more for each constant that it is called with.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda kinds, named: resolve(tuple(map(unliteral, kinds)), named)
    return cast(Function, dispatcher)
