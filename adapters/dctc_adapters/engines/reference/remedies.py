"""The remedies of the interior-point method: its own two, among those that all engines share."""

from contextlib import suppress
from dataclasses import replace
from typing import cast

from dctc_adapters import remedies
from dctc_adapters.advice import growth_of_solution
from dctc_adapters.conic_engine import ConicEngine
from dctc_adapters.engines.reference.finish import Finish
from dctc_adapters.engines.reference.on_face import OnFace
from dctc_adapters.engines.reference.stall import Stall
from dctc_adapters.path import Attempt, Budget, Remedy
from dctc_adapters.protocol import Adapter
from dctc_pre import TooLargeError
from dctc_pre.checking.checker import NEAR
from dctc_pre.planning.prediction import TWOFOLD_TIME

_FEW_ITERATIONS = 3  # With time for fewer, a finish would gain nothing.
_MOST_SLOWNESS = 3.0  # An engine that is slower than this seldom gets further than this method.


def _by(adapter: Adapter, attempt: Attempt, budget: Budget) -> Attempt:
    """The same program by another method. Later remedies go on from the first one's stall."""
    path, old = attempt.path, attempt.finding.diagnosis
    engine = replace(cast(ConicEngine, path.engine), adapter=adapter)
    found = replace(path, engine=engine).attempt(budget)._replace(path=path)
    diagnosis = replace(
        found.finding.diagnosis,
        drifts=old.drifts,
        was_converging=old.was_converging,
        state=old.state,
    )
    return found.told(replace(found.finding, diagnosis=diagnosis))


def _stall(attempt: Attempt) -> Stall:
    return cast(Stall, attempt.finding.diagnosis.state)


def _reduce_to_face(attempt: Attempt, budget: Budget) -> Attempt | None:
    drift = _stall(attempt).drift
    assert drift
    with suppress(TooLargeError):
        return _by(OnFace(drift), attempt, budget)
    return None


def _was_converging(attempt: Attempt) -> bool:
    """Few digits in spite of small errors in the program show wrong units, unless it drifts."""
    is_near = attempt.digits >= NEAR and not attempt.result.status.settled
    return attempt.finding.diagnosis.was_converging and (attempt.drifts or is_near)


def _finish(attempt: Attempt, budget: Budget) -> Attempt | None:
    stall, finding, why = _stall(attempt), attempt.finding, "the time limit"
    # A solution on its face has the right objective, however few digits its multipliers show.
    is_exact = finding.diagnosis.faces and finding.claim.settled
    is_exact = is_exact and not growth_of_solution(finding, attempt.path.problem)
    if _FEW_ITERATIONS * TWOFOLD_TIME * stall.seconds < budget.seconds:
        with suppress(TooLargeError):
            found = _by(Finish(stall.start, stall.drift), attempt, budget)
            return found if found.result.status.settled or not is_exact else attempt
        why = "memory"
    return attempt.saying(
        f"{finding.message}; a finish in double-double arithmetic does not fit in {why}"
    )


def _is_marginal_ray(attempt: Attempt) -> bool:
    """It may be a ray on a face of the cone, or a far solution. More digits tell which."""
    return attempt.finding.claim.is_ray and NEAR <= attempt.score < attempt.needed


def _solve_in_double_double(attempt: Attempt, budget: Budget) -> Attempt | None:
    with suppress(TooLargeError):
        return _by(Finish(), attempt, budget)
    return None


def _has_rival(attempt: Attempt) -> bool:
    successor = attempt.path.successor
    is_quick = successor is not None and successor.slowness < _MOST_SLOWNESS
    return is_quick and remedies.HAND_OVER.applies(attempt)


REMEDIES = (
    remedies.WHOLE_PROBLEM,
    Remedy("face", lambda attempt: attempt.drifts, _reduce_to_face),
    remedies.PURIFY,
    remedies.FEASIBLE_POINT,
    remedies.POLISH,
    remedies.RESCALE_FIRST,
    remedies.FIT_UNITS,
    Remedy("double-double", _is_marginal_ray, _solve_in_double_double),
    Remedy("double-double", _was_converging, _finish),
    remedies.RESCALE,
    remedies.HAND_OVER._replace(applies=_has_rival),
)
