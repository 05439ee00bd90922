"""The bundled method as an adapter."""

import functools
from importlib.metadata import version

from dctc_adapters.protocol import Settings
from dctc_adapters.reference.analysis import Analysis
from dctc_adapters.reference.method import InteriorPoint
from dctc_adapters.reference.normal.cholmod import Cholmod
from dctc_adapters.reference.normal.multifrontal import Multifrontal
from dctc_adapters.reference.normal.system import Backend
from dctc_pre import ConicProgram, ConicSolution
from dctc_pre.model import checks
from dctc_pre.support.errors import require_choice

_BACKENDS: dict[str, Backend] = {"multifrontal": Multifrontal, "cholmod": Cholmod}
_OPTIONS = {"factorization": "multifrontal", "memory_limit_gb": None}
_version = functools.cache(version)  # It searches the disk.


class Reference:
    takes_rotated_cones = True

    def __init__(self) -> None:
        self._analysed: tuple[ConicProgram, object, Analysis] | None = None

    def version(self) -> str:
        return _version("dctc")

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        for name in settings.options:
            require_choice(name, _OPTIONS, "option of the reference solver")
        backend, gigabytes = (
            settings.options.get(name, default) for name, default in _OPTIONS.items()
        )
        require_choice(backend, _BACKENDS, "factorization")
        limit = (
            None if gigabytes is None else 1e9 * checks.reals(gigabytes, "memory_limit_gb", 1)[0]
        )

        key = (backend, settings.threads, id(program.G), id(program.permutation), id(program.cones))
        if self._analysed is None or self._analysed[1] != key:
            self._analysed = None
            # Holding the program keeps the identities in the key from being reused.
            self._analysed = (
                program,
                key,
                Analysis(program, _BACKENDS[backend], settings.threads, limit),
            )
        return InteriorPoint(self._analysed[2], program, settings).solve()
