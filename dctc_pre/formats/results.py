"""Saved solutions: NumPy's `.npz`, with no pickle. docs/formats.md describes the arrays."""

import io
import json
import zipfile
import zlib
from typing import Any

import numpy as np

from dctc_pre import files
from dctc_pre.arrays import ints, starts_of
from dctc_pre.errors import InputError
from dctc_pre.model.program import Status
from dctc_pre.model.result import Accuracy, Result

VERSION = 1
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
    arrays: dict[str, Any] = {
        "format_version": VERSION,
        "status": str(result.status),
        "objective": result.objective,
        "dual_objective": result.dual_objective,
        "accuracy": np.array(result.accuracy),
        "factors": np.concatenate([factor.ravel() for factor in result.factors] + [np.zeros(0)]),
        "factor_shapes": ints([factor.shape for factor in result.factors]).reshape(-1, 2),
        "factor_is_complex": np.array(
            [np.iscomplexobj(factor) for factor in result.factors], dtype=bool
        ),
        "scalars": result.scalars,
        "y": result.y,
        "cone_duals": result.cone_duals,
        "details": json.dumps({name: getattr(result, name) for name in _DETAILS}),
    }
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    with files.atomic_write(path) as file:
        file.write(archive.getbuffer())


def load_result(path: files.PathLike) -> Result:
    try:
        with np.load(io.BytesIO(files.read_bytes(path)), allow_pickle=False) as saved:
            if (version := int(saved["format_version"])) != VERSION:
                raise InputError(
                    f"{path}: the solution has format {version}; this dctc reads format {VERSION}"
                )
            shapes = saved["factor_shapes"]
            pieces = np.split(saved["factors"], starts_of(shapes.prod(axis=1))[1:])[:-1]
            factors = [
                (piece if is_complex else piece.real).reshape(shape)
                for piece, shape, is_complex in zip(
                    pieces, shapes, saved["factor_is_complex"], strict=True
                )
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
            )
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
