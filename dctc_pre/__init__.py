"""The preprocessor: problems, their conversion into conic programs, and the way back.

The names are imported when first used, so that a command starts without loading Numba.
"""

from typing import TYPE_CHECKING

from dctc_pre.support.errors import InputError, InputWarning, TooLargeError, UnavailableError
from dctc_pre.support.lazy import lazy_exports

if TYPE_CHECKING:
    from dctc_pre import answers, formats, grids, problems
    from dctc_pre.conversion import Conversion, convert
    from dctc_pre.formats import load_result, read, save_result, write
    from dctc_pre.model.problem import Problem
    from dctc_pre.model.program import ConicProgram, ConicSolution, Status
    from dctc_pre.model.result import Accuracy, Result

__all__ = [
    "Accuracy", "ConicProgram", "ConicSolution", "Conversion", "InputError", "InputWarning",
    "Problem", "Result", "Status", "TooLargeError", "UnavailableError", "answers", "convert",
    "formats", "grids", "load_result", "problems", "read", "save_result", "write",
]  # fmt: skip

__getattr__ = lazy_exports(
    __name__,
    {
        "answers": ["answers"],
        "grids": ["grids"],
        "problems": ["problems"],
        "conversion": ["Conversion", "convert"],
        "formats": ["formats", "load_result", "read", "save_result", "write"],
        "model.problem": ["Problem"],
        "model.program": ["ConicProgram", "ConicSolution", "Status"],
        "model.result": ["Accuracy", "Result"],
    },
)
