"""The bundled method as an adapter."""

import functools
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from dctc_adapters.engines.reference.analysis import Analysis
from dctc_adapters.engines.reference.method import InteriorPoint
from dctc_adapters.engines.reference.normal.cholmod import Cholmod
from dctc_adapters.engines.reference.normal.multifrontal import Multifrontal
from dctc_adapters.engines.reference.normal.system import Backend
from dctc_adapters.protocol import Allowance, Settings
from dctc_pre import ConicProgram, ConicSolution
from dctc_pre.compiled.precision import DOUBLE, Precision
from dctc_pre.model import checks
from dctc_pre.planning.choice import Room
from dctc_pre.support.errors import require_choice

_BACKENDS: dict[str, Backend] = {"multifrontal": Multifrontal, "cholmod": Cholmod}
_OPTIONS = {"factorization": "multifrontal", "memory_limit_gb": None}
_version = functools.cache(version)  # It searches the disk.


class Reference:
    takes_rotated_cones = True
    _analysed: tuple[ConicProgram, object, Analysis] | None = None

    def version(self) -> str:
        return _version("dctc")

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        allowance, (backend, _) = Allowance(settings), _understood(settings.options)
        key = (backend, settings.threads, id(program.G), id(program.permutation), id(program.cones))
        if self._analysed is None or self._analysed[1] != key:
            self._analysed = None
            # Holding the program keeps the identities in the key from being reused.
            self._analysed = program, key, analysed(program, settings)
        return InteriorPoint(self._analysed[2], program, allowance.remaining()).solve()


def analysed(program: ConicProgram, settings: Settings, precision: Precision = DOUBLE) -> Analysis:
    """CHOLMOD has only doubles."""
    backend, limit = _understood(settings.options)
    backend = backend if precision is DOUBLE else Multifrontal
    return Analysis(program, backend, settings.threads, limit, precision)


def room_for(settings: Settings) -> Room:
    return Room(for_solve=True, limit=_understood(settings.options)[1])


def _understood(options: Mapping[str, Any]) -> tuple[Backend, float | None]:
    """The factorization, and the limit on memory in bytes."""
    for name in options:
        require_choice(name, _OPTIONS, "option of the reference solver")
    backend, gigabytes = (options.get(name, default) for name, default in _OPTIONS.items())
    require_choice(backend, _BACKENDS, "factorization")
    limit = None if gigabytes is None else 1e9 * checks.reals(gigabytes, "memory_limit_gb", 1)[0]
    return _BACKENDS[backend], limit
