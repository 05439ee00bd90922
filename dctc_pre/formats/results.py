"""Saved solutions: NumPy's `.npz`, with no pickle. docs/formats.md describes the arrays."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dctc_pre.model.program import Status
from dctc_pre.model.result import Accuracy, RemedyRun, Result
from dctc_pre.support import files
from dctc_pre.support.arrays import ints, starts_of
from dctc_pre.support.errors import InputError

VERSION = 3
_POINT = "feasible_point_"  # the prefix of the feasible point's arrays
_DETAILS = (
    "certified_bound",
    "omega",
    "formulation",
    "solver",
    "iterations",
    "message",
    "timings",
    "statistics",
)


def save_result(result: Result, path: files.PathLike) -> None:
    """Save a result as NumPy's `.npz`, without pickle."""
    arrays = {"format_version": VERSION, **_arrays(result)}
    if result.feasible_point:
        arrays |= {_POINT + name: array for name, array in _arrays(result.feasible_point).items()}
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    with files.atomic_write(path) as file:
        file.write(archive.getbuffer())


def load_result(path: files.PathLike) -> Result:
    """Read what `save_result` wrote, in any version of the format."""
    try:
        with np.load(io.BytesIO(files.read_bytes(path)), allow_pickle=False) as saved:
            if not 1 <= (version := int(saved["format_version"])) <= VERSION:
                raise InputError(
                    f"{path}: the solution has format {version}; "
                    f"this dctc reads formats 1 to {VERSION}"
                )
            point = {n.removeprefix(_POINT): saved[n] for n in saved if n.startswith(_POINT)}
            return replace(_result(saved), feasible_point=_result(point) if point else None)
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        KeyError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path}: not a saved dctc solution, or a damaged one ({error})") from None


def _arrays(result: Result) -> dict[str, Any]:
    return {
        "status": str(result.status),
        "objective": result.objective,
        "dual_objective": result.dual_objective,
        "accuracy": np.array(result.accuracy),
        "scaled_accuracy": np.array(result.scaled_accuracy or ()),
        "factors": np.concatenate([factor.ravel() for factor in result.factors] + [np.zeros(0)]),
        "factor_shapes": ints([factor.shape for factor in result.factors]).reshape(-1, 2),
        "factor_is_complex": np.array(
            [np.iscomplexobj(factor) for factor in result.factors], dtype=bool
        ),
        "scalars": result.scalars,
        "y": result.y,
        "cone_duals": result.cone_duals,
        "remedies": json.dumps(result.remedies),
        "details": json.dumps({name: getattr(result, name) for name in _DETAILS}),
    } | ({} if result.x is None else {"x": result.x})


def _result(saved: Mapping[str, Any]) -> Result:
    shapes, scaled = saved["factor_shapes"], saved.get("scaled_accuracy", ())
    pieces = np.split(saved["factors"], starts_of(shapes.prod(axis=1))[1:])[:-1]
    factors = [
        (piece if is_complex else piece.real).reshape(shape)
        for piece, shape, is_complex in zip(pieces, shapes, saved["factor_is_complex"], strict=True)
    ]
    return Result(
        Status(str(saved["status"])),
        float(saved["objective"]),
        float(saved["dual_objective"]),
        Accuracy(*saved["accuracy"].tolist()),
        factors,
        saved["scalars"],
        saved["y"],
        saved["cone_duals"],
        **json.loads(str(saved["details"])),
        scaled_accuracy=Accuracy(*scaled.tolist()) if len(scaled) else None,
        x=saved.get("x"),
        remedies=tuple(RemedyRun(*run) for run in json.loads(str(saved.get("remedies", "[]")))),
    )
