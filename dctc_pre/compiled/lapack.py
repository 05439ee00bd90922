"""SciPy's BLAS and LAPACK, callable from cached kernels.

Each routine takes Fortran's arguments as one tuple, with numbers by value and without `info`,
which it returns. It picks the real or the complex routine by the type of its first pointer.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from dctc_pre.compiled.pointers import address, pointer_to

PLAIN, ADJOINT, LOWER, LEFT, RIGHT, VECTORS = (np.uint8(ord(c)) for c in "NCLLRV")


def _routine(library: str, real: str, complex_: str, real_scalars: int = 0) -> Any:
    """The last `real_scalars` of its floating-point arguments are real in either case."""
    # Linking by name keeps this process's addresses out of the cache.
    for name in (real, complex_):
        symbol = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        binding.add_symbol(f"dctc_{name}", symbol)

    def call(_: Any, arguments: Any) -> Any:
        field = next(kind.dtype for kind in arguments if isinstance(kind, pointer_to))
        name = complex_ if field == types.complex128 else real
        floats = [k for k, kind in enumerate(arguments) if isinstance(kind, types.Float)]
        reals = floats[len(floats) - real_scalars :]

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            references = []
            for k, value in enumerate(cgutils.unpack_tuple(builder, values[0])):
                kind, scalar = arguments[k], types.float64 if k in reals else field
                if isinstance(kind, pointer_to):
                    value = address(context, builder, kind, value)
                else:
                    wanted = scalar if isinstance(kind, types.Float) else types.int32
                    wanted = kind if kind == types.uint8 else wanted
                    value = context.cast(builder, value, kind, wanted)
                    value = cgutils.alloca_once_value(builder, value)
                references.append(builder.bitcast(value, cgutils.voidptr_t))
            info = cgutils.alloca_once_value(builder, cgutils.int32_t(0))
            if library == "lapack":
                references.append(builder.bitcast(info, cgutils.voidptr_t))
            signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(references))
            function = cgutils.get_or_insert_function(builder.module, signature, f"dctc_{name}")
            builder.call(function, references)
            return builder.load(info)

        return types.int32(arguments), generate

    return intrinsic(call)


gemm = _routine("blas", "dgemm", "zgemm")
herk = _routine("blas", "dsyrk", "zherk", real_scalars=2)
her2k = _routine("blas", "dsyr2k", "zher2k", real_scalars=1)
hemv = _routine("blas", "dsymv", "zhemv")
trsv = _routine("blas", "dtrsv", "ztrsv")
trsm = _routine("blas", "dtrsm", "ztrsm")
potrf = _routine("lapack", "dpotrf", "zpotrf")
stev = _routine("lapack", "dstev", "dstev")
# These two differ in their arguments, so the caller chooses.
syevd = _routine("lapack", "dsyevd", "dsyevd")
heevd = _routine("lapack", "zheevd", "zheevd")
