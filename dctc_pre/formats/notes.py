"""The notes that go with a converted program, and the conversion that they describe."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.conversion import Conversion
from dctc_pre.formats.older_notes import older_presolved
from dctc_pre.model.cones import KINDS
from dctc_pre.model.problem import Problem
from dctc_pre.planning.ordering import decompose
from dctc_pre.posing import Posing
from dctc_pre.presolve import Presolved, Style, presolve
from dctc_pre.scales.scaling import Scaling
from dctc_pre.scales.survey import Survey
from dctc_pre.support.arrays import Floats, Ints, ints
from dctc_pre.support.errors import InputError

VERSION = 4
_TREE = ("order", "firsts", "parents", "starts", "members")


def notes_of(conversion: Conversion, sign: float) -> dict[str, Any]:
    program, presolved = conversion.program, conversion._presolved
    units = presolved.scaling.vertices, presolved.scaling.rows, presolved.far
    return {
        "format_version": VERSION,
        "formulation": conversion.formulation,
        "equalities": conversion.equalities,
        "objective_sign": sign,
        "permutation": program.permutation.tolist(),
        "block_starts": program.block_starts.tolist(),
        "block_parents": None if program.block_parents is None else program.block_parents.tolist(),
        "tree": {name: getattr(conversion.tree, name).tolist() for name in _TREE},
        "units": dict(zip(("vertices", "rows", "far"), map(_exponents, units), strict=True)),
        "swept": presolved.survey.has_dust,
        "pattern": _digest(conversion.problem, conversion.tree),
    }


def restored(
    problem: Problem, notes: Any, source: object, converted: object
) -> tuple[Conversion, Ints]:
    """The conversion and its permutation. Damaged notes may raise any of Python's own errors."""
    if (version := notes["format_version"]) not in range(1, VERSION + 1):
        raise InputError(
            f"{source}: the notes have format {version}; this dctc reads formats 1 to {VERSION}"
        )
    tree = CliqueTree(*(ints(notes["tree"][name]) for name in _TREE))
    if notes["pattern"] != _digest(problem, tree):
        raise InputError(f"{converted} was not converted from this problem")
    survey, finest = Survey.of(problem), decompose(problem, tree.order[tree.order < problem.n])
    exponents = (notes["units"] if version > 1 else None) or {}
    units = {name: np.ldexp(1.0, ints(values)) for name, values in exponents.items()}
    if version >= 3:
        presolved = _presolved(survey if notes["swept"] else survey.literal, finest, units)
    else:
        presolved = older_presolved(survey.literal, finest, units)
    posing = Posing.on_bags(presolved.problem, tree, notes["formulation"], notes["equalities"])
    permutation = ints(notes["permutation"])
    if not np.array_equal(np.sort(permutation), np.arange(posing.program.G.shape[1])):
        raise InputError(f"{converted} was not converted from this problem")
    return Conversion(replace(presolved, survey=survey), posing), permutation


def _presolved(survey: Survey, tree: CliqueTree, units: dict[str, Floats]) -> Presolved:
    vertices, rows, far = (units[name] for name in ("vertices", "rows", "far"))
    shapes = (survey.posed.size,), (survey.posed.rows.count,), (2, survey.outline.conditions)
    if (vertices.shape, rows.shape, far.shape) != shapes:
        raise ValueError("the units don't fit the problem")
    return presolve(survey, tree, Style(), Scaling(vertices, rows), far)


def _exponents(units: Any) -> Any:
    return ints(np.frexp(units)[1] - 1).tolist()


def _digest(problem: Problem, tree: CliqueTree) -> str:
    """A hash of the pattern and the tree. Changed values are caught when the answer is checked."""
    arrays = [
        problem.orders,
        problem.objective.i,
        problem.objective.j,
        problem.rows.rows,
        problem.rows.i,
        problem.rows.j,
    ]
    arrays += [getattr(tree, name) for name in _TREE]
    if not (shapes := problem.cones.shapes).is_symmetric:
        kinds = [(list(KINDS).index(kind), len(sizes)) for kind, sizes in shapes.runs.items()]
        arrays += [ints(kinds), shapes.exponents.view(np.int64)]
    return hashlib.sha256(b"".join(array.astype("<i8").tobytes() for array in arrays)).hexdigest()
