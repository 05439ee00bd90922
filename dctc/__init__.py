"""Large sparse semidefinite programs, by dualized clique tree conversion.

All that a user needs is here: the applications' names, and those of `dctc_pre` and `dctc_adapters`.
Each is imported when first used, so `import dctc` is quick. `__init__.pyi` gives their types.
"""

from typing import Any

import lazy_loader

import dctc_adapters
import dctc_pre

_own, _, _OWN_NAMES = lazy_loader.attach(
    __name__,
    ["answers", "formats", "grids", "polynomials", "problems"],
    {
        "inputs": ["read"],
        "power.certifying.certificate": ["Certificate"],
        "power.certifying.certifier": ["certify"],
    },
)
__all__ = sorted({"__version__", *_OWN_NAMES, *dctc_pre.__all__, *dctc_adapters.__all__})


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("dctc")
    # Our own `read` and `formats` come before the preprocessor's, which know conic files only.
    for package in (dctc_pre, dctc_adapters):
        if name in package.__all__ and name not in _OWN_NAMES:
            return getattr(package, name)
    return _own(name)


def __dir__() -> list[str]:
    return __all__
