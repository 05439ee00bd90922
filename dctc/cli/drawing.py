"""Pictures of an inspection: the sparsity pattern, the bag sizes and the normal matrices."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from dctc.cli.terminal import printable
from dctc_pre import InputError
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.formulations.normal_matrix import normal_pattern
from dctc_pre.formulations.split_problem import sparsity_pattern
from dctc_pre.inspection import Inspection
from dctc_pre.support import files
from dctc_pre.support.arrays import Ints, inverse, part_of
from dctc_pre.support.errors import require

_PIXELS = 250
_DRAWN_FORMULATIONS = ("ctc", "dual-ctc", "dual-ctc-aux", "condensed")


def draw(inspection: Inspection, title: str, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: --plot writes .png, .svg or .pdf")
    figure = require("matplotlib.figure", "bench").Figure(figsize=(12, 8.4), layout="constrained")
    figure.suptitle(printable(title), parse_math=False)
    pattern_axes, size_axes, *normal_axes = figure.subplots(2, 3).flat
    tree = inspection.tree
    _spy(
        pattern_axes,
        sparsity_pattern(inspection.problem),
        tree.order,
        "Sparsity pattern, in elimination order",
    )
    size_axes.bar(*np.unique(tree.sizes, return_counts=True), log=True, color="#1f4e79")
    size_axes.set(
        title=f"{len(tree):,} bags, ω = {tree.omega}", xlabel="vertices in a bag", ylabel="bags"
    )
    size_axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)

    candidates = {candidate.name: candidate for candidate in inspection.candidates}
    for axes, name in zip(normal_axes, _DRAWN_FORMULATIONS, strict=True):
        posed, prediction = candidates[name].formulation, candidates[name].prediction
        if posed and prediction:
            caption = f"Normal matrix of {name}\n{prediction.nonzeros:,} nonzeros in its factor"
            _spy(axes, normal_pattern(posed.G, posed.cones), posed.order.permutation, caption)
        else:
            axes.set(title=f"{name}: too large", xticks=[], yticks=[])
    with files.atomic_write(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:], dpi=130)


def _spy(axes: Any, pattern: Pattern, order: Ints, title: str) -> None:
    """A pixel is dark if any entry in it is nonzero. The pattern is never multiplied out."""
    size, pixels = max(pattern.size, 1), min(max(pattern.size, 1), _PIXELS)
    places = part_of(pattern.starts), inverse(order)[pattern.members] * pixels // size
    cliques = sparse.csr_array(
        (np.ones(len(pattern.members), bool), places), (len(pattern.starts), pixels)
    )
    image = (cliques.T @ cliques).toarray() | np.eye(pixels, dtype=bool)
    axes.imshow(
        image, cmap="Blues", vmin=0, vmax=1, extent=(0, size, size, 0), interpolation="nearest"
    )
    axes.set_title(title)
    axes.locator_params(nbins=4, integer=True)
