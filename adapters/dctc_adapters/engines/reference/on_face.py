"""Facial reduction: a solve on the face to which a side with no interior is confined."""

import math
from collections.abc import Callable
from dataclasses import replace

from dctc_adapters.engines.reference.adapter import Reference, analysed
from dctc_adapters.engines.reference.analysis import Analysis
from dctc_adapters.engines.reference.embedding import Progress
from dctc_adapters.engines.reference.method import AT_THE_END, InteriorPoint
from dctc_adapters.engines.reference.path_end import end_of_path
from dctc_adapters.engines.reference.stall import Growth
from dctc_adapters.protocol import Allowance, Settings
from dctc_pre import ConicProgram, ConicSolution, Status
from dctc_pre.checking.checker import needed_digits
from dctc_pre.faces.face import Exposure, Face
from dctc_pre.faces.sieve import sifted
from dctc_pre.model.diagnosis import Diagnosis
from dctc_pre.support.arrays import Floats

_MOST_FACES = 2  # Each side may need one.
_MOST_SEARCH = 25  # iterations. A search that ends at all takes far fewer.
# The end is sought while the embedding's error is in this range. Below it, rounding would win.
_NEAR, _TOO_NEAR = 1e-5, 1e-10
_EXACT, _EXACT_ENOUGH = 1e-14, 1e-11
_STRENGTHS = [10.0**exponent for exponent in range(13)]
_BETWEEN = (0.3, 0.55, 1.8, 3.0)  # Near the best strength, rounding decides.


class OnFace(Reference):
    """Searches for the face that a growing iterate points at.

    With c = 0, the central path ends at a z that exposes the face of all feasible s. With h = 0,
    it ends at an x that does so for z.
    """

    def __init__(self, growth: Growth) -> None:
        self._growth = growth

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        allowance = Allowance(settings)
        if face := _searched(program, self._growth, allowance):
            return _solved(face, allowance)
        nothing = math.nan * program.c, math.nan * program.h
        return ConicSolution(*nothing, Status.FAILED, allowance.iterations, "found no face")


class PlainFaceFirst(Reference):
    """Tries the face that the program shows at a glance, before the program itself."""

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        allowance = Allowance(settings)
        if (
            settings.digits
            and (exposure := sifted(program))
            and (face := Face.of(program, exposure))
        ):
            found = _solved(face, allowance)
            if settings.digits(found) >= needed_digits(settings.tol):
                return found
        found = super().solve(program, allowance.remaining())
        return replace(found, iterations=allowance.iterations + found.iterations)


class _ToTheEnd(InteriorPoint):
    """A face must be known to the last digit, and so must an answer that lies on it.

    Where the path has no sharp end, it answers as the plain method does, by its own errors.
    """

    _uses_large_cones = False
    end: tuple[Floats, Floats] | None = None  # the embedding's x and z

    def __init__(self, analysis: Analysis, program: ConicProgram, settings: Settings) -> None:
        own = replace(settings, tol=_TOO_NEAR, digits=None, repeats=False, warm_start=False)
        super().__init__(analysis, program, own)

    def _exact(self, iteration: int, progress: Progress) -> ConicSolution | None:
        analysis, is_near = self._analysis, _TOO_NEAR < progress.embedded_error < _NEAR
        if not (
            end := is_near and end_of_path(analysis.point, self._stepper, _EXACT, _EXACT_ENOUGH)
        ):
            return None
        self.end = analysis.outer_x(end[0], 1.0), analysis.outer_z(end[1], 1.0)
        return self._snapshot(Status.OPTIMAL, iteration, AT_THE_END, end)()


def _searched(program: ConicProgram, growth: Growth, allowance: Allowance) -> Face | None:
    c, h = (0 * program.c, program.h) if growth.of_z else (program.c, 0 * program.h)
    settings = allowance.remaining()
    most = _MOST_SEARCH if settings.max_iterations is None else settings.max_iterations
    settings = replace(settings, max_iterations=min(most, _MOST_SEARCH))
    allowance.log("searching for a face")
    search = _ToTheEnd(
        analysed(program, settings), replace(program, c=c, h=h, offset=0.0), settings
    )
    allowance.iterations += search.solve().iterations
    return search.end and Face.of(program, Exposure(search.end[growth.of_z], growth.of_z))


def _solved(face: Face, allowance: Allowance) -> ConicSolution:
    faces: list[Face] = []
    further: Face | None = face
    while further:
        faces.append(further)
        allowance.log("solving on the face")
        program, settings = further.program, allowance.remaining()
        method = _ToTheEnd(analysed(program, settings), program, settings)
        found = method.solve()
        allowance.iterations += found.iterations
        growth = method.stall.drift if method.stall and len(faces) < _MOST_FACES else None
        further = growth and _searched(program, growth, allowance)

    def back(strength: float) -> ConicSolution:
        solution = found
        for each in reversed(faces):
            solution = each.pushed(each.lifted(solution), strength)
        sides = {each.exposure.of_slack for each in faces}
        diagnosis = Diagnosis(strength * (False in sides), strength * (True in sides), len(faces))
        return replace(
            solution, iterations=allowance.iterations, message=f"{found.message} on a face",
            statistics=found.statistics, diagnosis=diagnosis,
        )  # fmt: skip

    return _best(back, allowance)


def _best(back: Callable[[float], ConicSolution], allowance: Allowance) -> ConicSolution:
    """A stronger push brings the answer nearer to the cones, and adds to its rounding."""
    digits, wanted = allowance.settings.digits, -math.log10(allowance.settings.tol)
    assert digits
    best, most, at = back(1.0), -math.inf, 1.0
    for strength in _STRENGTHS:
        if (found := digits(trial := back(strength))) > most:
            best, most, at = trial, found, strength
        if most >= wanted or not allowance.seconds:
            return best
        if found < most - 1:
            break
    for factor in _BETWEEN:
        if most < wanted and (found := digits(trial := back(factor * at))) > most:
            best, most = trial, found
    return best
