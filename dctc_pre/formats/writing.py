"""Writing a problem or its converted program for another solver, and reading its answer."""

import json
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from dctc_pre.conversion import Conversion
from dctc_pre.formats import cbf, sdpa, sedumi
from dctc_pre.formats.notes import notes_of, restored
from dctc_pre.model import checks
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import ConicProgram, ConicSolution
from dctc_pre.model.result import Result
from dctc_pre.model.standard_form import StandardForm
from dctc_pre.support import files
from dctc_pre.support.arrays import Ints, Numbers, inverse
from dctc_pre.support.errors import InputError
from dctc_pre.support.matfile import load_mat

SDPA_SUFFIXES = (".dat-s", ".sdpa")
_POSE_FOR: dict[str, Callable[[StandardForm], StandardForm]] = {
    **dict.fromkeys(SDPA_SUFFIXES, sdpa.pose_for_sdpa),
    ".mat": sedumi.pose_for_sedumi,
    ".cbf": cbf.pose_for_cbf,
}


def write(subject: Problem | Conversion, path: files.PathLike) -> float:
    """Write in the format that the extension names: `.dat-s`, `.mat` or `.cbf`, packed or not.

    A conversion is written with its notes: inside a `.mat`, and otherwise in `PATH.json`.
    Returns 1 or −1, the factor that takes the file's optimum to the problem's, since SDPA can only
    maximise and SeDuMi only minimise.
    """
    if isinstance(subject, Conversion):
        natural = _dual_form(subject, subject.program)
    else:
        natural = StandardForm.of(subject)
    form = pose(natural, path)
    sign = 1.0 if form.sense == natural.sense else -1.0
    notes = notes_of(subject, sign) if isinstance(subject, Conversion) else None
    with files.atomic_write(path) as file:
        if files.suffix(path) == ".mat":
            sedumi.write_sedumi(form, file, _as_variables(notes) if notes else {})
        else:
            (cbf.write_cbf if files.suffix(path) == ".cbf" else sdpa.write_sdpa)(form, file)
            if notes:
                files.write_text(notes_path(path), json.dumps(notes))
    return sign


def pose(form: StandardForm, path: files.PathLike) -> StandardForm:
    if files.suffix(path) not in _POSE_FOR:
        raise InputError(f"{path}: can't tell the format; end the name in {', '.join(_POSE_FOR)}")
    return _POSE_FOR[files.suffix(path)](form)


def notes_path(path: files.PathLike) -> Path:
    return Path(f"{path}.json")


def recover(
    problem: Problem,
    converted: files.PathLike,
    answer: files.PathLike | Mapping[str, Any],
    tol: float = 1e-8,
) -> Result:
    """The checked solution of a problem, from another solver's answer to its converted program.

    The answer is CSDP's solution file, or a `.mat` file or dictionary with SeDuMi's `x` and `y`.
    """
    began = time.perf_counter()
    conversion, permutation = _restored(problem, converted)
    form = pose(
        _dual_form(conversion, replace(conversion.program, permutation=permutation)), converted
    )
    if not isinstance(answer, Mapping) and files.suffix(answer) != ".mat":
        y, full = sdpa.read_csdp_solution(answer, form)
    else:
        given = answer if isinstance(answer, Mapping) else load_mat(answer)
        y = _vector(given, "y", len(form.b)).real
        full = _vector(given, "x", int(form.space.full_starts()[-1]))
    # C − Σ y_k A_k is PSD when minimising, and its negative is when maximising.
    x = (y if form.sense == "max" else -y)[inverse(permutation)]
    z = form.readout.evaluate(full[form.space.full_places(form.readout)[0]])
    result, seconds = conversion.recover(ConicSolution(x, z), tol), time.perf_counter() - began
    return replace(result, solver="external", timings={"postprocess": seconds, "total": seconds})


def _dual_form(conversion: Conversion, program: ConicProgram) -> StandardForm:
    """The program's conic dual, with b scaled so that its optimum is the problem's."""
    form, factor = StandardForm.dual_of(program), conversion.objective_factor
    size = abs(factor)
    form = replace(
        form, b=size * form.b, constant=size * form.constant, readout=form.readout.scaled(1 / size)
    )
    return form if factor > 0 else form.posed_as("min")


def _as_variables(notes: dict[str, Any]) -> dict[str, Any]:
    """MATLAB counts from 1."""
    names = ("permutation", "block_starts", "block_parents")
    return {"dctc": json.dumps(notes)} | {name: np.add(notes[name] or [], 1.0) for name in names}


def _restored(problem: Problem, converted: files.PathLike) -> tuple[Conversion, Ints]:
    inside = files.suffix(converted) == ".mat"
    source = converted if inside else notes_path(converted)
    text = (
        "".join(map(str, np.ravel(load_mat(source).get("dctc", ""))))
        if inside
        else files.read_text(source)
    )
    try:
        return restored(problem, json.loads(text), source, converted)
    except InputError:
        raise
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: the notes of `dctc convert` are missing or damaged ({error})"
        ) from None


def _vector(variables: Mapping[str, Any], name: str, length: int) -> Numbers:
    value = variables.get(name, ())
    vector = checks.numbers(value.toarray() if sparse.issparse(value) else value, name).ravel()
    if len(vector) != length:
        raise InputError(f"the answer's {name} must have {length} values, and has {len(vector)}")
    return vector
