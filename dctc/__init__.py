"""Large sparse semidefinite programs, by dualized clique tree conversion.

All that a user needs is here. The names are imported when first used, so `import dctc` is quick.
"""

from typing import TYPE_CHECKING, Any

import dctc_adapters
import dctc_pre
from dctc_pre.support.lazy import lazy_exports

if TYPE_CHECKING:
    from dctc.certifying.certificate import Certificate
    from dctc.certifying.certifier import certify
    from dctc_adapters import *  # noqa: F403
    from dctc_pre import *  # noqa: F403

    __version__: str

__all__ = ["Certificate", "__version__", "certify"]
__all__ += dctc_pre.__all__
__all__ += dctc_adapters.__all__

_own = lazy_exports(
    __name__, {"certifying.certificate": ["Certificate"], "certifying.certifier": ["certify"]}
)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        from importlib.metadata import version

        return version("dctc")
    for package in (dctc_pre, dctc_adapters):
        if name in package.__all__:
            return getattr(package, name)
    return _own(name)


def __dir__() -> list[str]:
    return sorted(__all__)
