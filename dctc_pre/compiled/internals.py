"""The names that we use of Numba and that it doesn't promise to keep."""

import pkgutil

import numba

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
