"""`solve`, and the solvers behind it. The names are imported when first used."""

from typing import TYPE_CHECKING

from dctc_pre.support.lazy import lazy_exports

if TYPE_CHECKING:
    from dctc_adapters.cvxpy_plugin import cvxpy_solver
    from dctc_adapters.protocol import Adapter, Settings
    from dctc_adapters.solving import Solver, solve

__all__ = ["Adapter", "Settings", "Solver", "cvxpy_solver", "solve"]

__getattr__ = lazy_exports(
    __name__,
    {
        "cvxpy_plugin": ["cvxpy_solver"],
        "protocol": ["Adapter", "Settings"],
        "solving": ["Solver", "solve"],
    },
)
