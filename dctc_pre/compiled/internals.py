"""What the kernels take for granted of Numba and SciPy, and that neither promises."""

import ctypes
import pkgutil

import numba
from numba.extending import get_cython_function_address

from dctc_pre.support.errors import UnavailableError

_LAST_TESTED = "0.68"
_NAMES = {
    "numba.core.caching": (
        "FunctionCache._index_key FunctionCache.load_overload FunctionCache.save_overload "
        "FunctionCache.cache_path CacheImpl.filename_base "
        "IndexDataCacheFile.flush IndexDataCacheFile.load IndexDataCacheFile.save"
    ),
    "numba.core.cgutils": "alloca_once_value get_or_insert_function int32_t unpack_tuple",
    "numba.core.codegen": (
        "JITCodeLibrary._optimize_functions JITCodeLibrary._optimize_final_module "
        "JITCodeLibrary._finalize_final_module JITCPUCodegen._module_pass_manager "
        "JITCPUCodegen.set_env JITCPUCodegen.magic_tuple"
    ),
    "numba.core.compiler": "Compiler.compile_extra Compiler.define_pipelines",
    "numba.core.cpu": "CPUTargetOptions._nrt CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.dispatcher": "Dispatcher.get_call_template Dispatcher.get_compile_result",
    "numba.core.typeconv": "Conversion.safe",
    "numba.core.types.misc": "unliteral",
    "numba.core.typing.templates": "AttributeTemplate infer_getattr",
}
# A method, and an attribute that it must set.
_ATTRIBUTES = {
    "numba.core.caching:FunctionCache.__init__": ("_impl", "_cache_file"),
    "numba.core.dispatcher:Dispatcher.enable_caching": ("_cache",),
}


def require_internals() -> None:
    needed = {f"{module}:{name}": () for module, names in _NAMES.items() for name in names.split()}
    for name, attributes in {**needed, **_ATTRIBUTES}.items():
        try:
            found = pkgutil.resolve_name(name)
            missing = [each for each in attributes if each not in found.__code__.co_names]
        except (ImportError, AttributeError):
            missing = [name]
        if missing:
            raise UnavailableError(
                f"Numba {numba.__version__} lacks {missing[0]}, which dctc needs: "
                f"upgrade dctc, or run pip install 'numba=={_LAST_TESTED}.*'"
            )


def require_compiler() -> None:
    if numba.config.DISABLE_JIT:
        raise UnavailableError(
            "NUMBA_DISABLE_JIT is set, but dctc's kernels can't run as plain Python: unset it"
        )


def require_narrow_integers() -> None:
    """The kernels pass 32-bit integers to BLAS, and one that reads 64 bits would corrupt memory.

    So we ask for a sum of n ones, where n is 1 in 32 bits and negative in 64.
    """
    address = get_cython_function_address("scipy.linalg.cython_blas", "dasum")
    dasum = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * 3)(address)
    numbers = (ctypes.c_int32 * 2)(1, -1), ctypes.c_double(1.0), (ctypes.c_int32 * 2)(1, 0)
    if dasum(*map(ctypes.byref, numbers)) != 1.0:
        raise UnavailableError(
            "this SciPy was built with 64-bit integers in BLAS (ILP64), and dctc needs 32-bit "
            "ones: get SciPy's wheel, by pip install --force-reinstall --only-binary :all: scipy"
        )
