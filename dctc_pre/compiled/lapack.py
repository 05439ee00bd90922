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

PLAIN, ADJOINT, LOWER, RIGHT, VALUES, VECTORS = (np.uint8(ord(c)) for c in "NCLRNV")


def _routine(library: str, real: str, complex_: str, real_scalars: bool = False) -> Any:
    # Linking by name keeps this process's addresses out of the cache.
    for name in (real, complex_):
        symbol = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
        binding.add_symbol(f"dctc_{name}", symbol)

    def call(_: Any, arguments: Any) -> Any:
        field = next(kind.dtype for kind in arguments if isinstance(kind, pointer_to))
        name = complex_ if field == types.complex128 else real
        scalar = types.float64 if real_scalars else field

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            references = []
            for kind, value in zip(
                arguments, cgutils.unpack_tuple(builder, values[0]), strict=True
            ):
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
herk = _routine("blas", "dsyrk", "zherk", real_scalars=True)
trsm = _routine("blas", "dtrsm", "ztrsm")
potrf = _routine("lapack", "dpotrf", "zpotrf")
# These two differ in their arguments, so the caller chooses.
syevd = _routine("lapack", "dsyevd", "dsyevd")
heevd = _routine("lapack", "zheevd", "zheevd")
