"""What is done when an attempt falls short. Each remedy's answer goes to the same checker."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dctc_adapters.advice import growth_of_solution
from dctc_adapters.conic_engine import ConicEngine
from dctc_adapters.path import MARGIN, Attempt, Budget
from dctc_adapters.protocol import Adapter
from dctc_adapters.reference import Reference
from dctc_adapters.reference.finish import Finish
from dctc_adapters.reference.on_face import OnFace
from dctc_adapters.reference.stall import Stall
from dctc_pre import Result, Status, TooLargeError
from dctc_pre.checking.checker import NEAR
from dctc_pre.model.result import RemedyRun
from dctc_pre.planning.engines import LOW_RANK
from dctc_pre.planning.prediction import TWOFOLD_TIME
from dctc_pre.polish.polishing import polish
from dctc_pre.polish.purifying import purified_direction, purified_multipliers
from dctc_pre.presolve import presolve
from dctc_pre.scales.choice import scaling_for, sizes_from_answer
from dctc_pre.scales.fit import fitted_sizes
from dctc_pre.scales.idle import without_idle_bounds
from dctc_pre.scales.survey import Survey
from dctc_pre.support.arrays import Floats, largest

_ROUGH = 1.0  # With fewer digits, an answer tells its size at most, and is too far off to polish.
_FEW_ITERATIONS = 3  # With time for fewer, a finish would gain nothing.
_MISJUDGED = 1e2  # A solve in units that differ by less than this would end in the same way.


class Remedy(NamedTuple):
    name: str
    applies: Callable[[Attempt], bool]
    run: Callable[[Attempt, Budget], Attempt | None]  # None if it finds nothing to do
    most_runs: int = 1


def settled(first: Attempt, budget: Budget) -> Result:
    """The first remedy that applies runs on the latest attempt, until none is left."""
    best = latest = first
    runs: list[RemedyRun] = []
    untried = list(REMEDIES)
    while not best.result.status.is_ray and latest.result.status != Status.LIMIT:
        if (remedy := next((each for each in untried if each.applies(latest)), None)) is None:
            break
        untried.remove(remedy)
        spent, began = budget.iterations, time.perf_counter() - budget.checking_seconds
        budget.log(f"the answer is {latest.result.status}: trying the remedy '{remedy.name}'")
        with np.errstate(all="ignore"):
            attempt = remedy.run(latest, budget)
        if attempt is None:
            continue
        seconds = time.perf_counter() - budget.checking_seconds - began
        runs.append(RemedyRun(remedy.name, budget.iterations - spent, seconds))
        if attempt.path is not latest.path:
            names = [run.name for run in runs]
            latest, untried = attempt, [r for r in REMEDIES if names.count(r.name) < r.most_runs]
        latest, best = max(attempt, latest, key=_worth), max(attempt, best, key=_worth)
    return replace(best.final(budget), remedies=tuple(runs))


def _worth(attempt: Attempt) -> tuple[bool, bool, float]:
    """A ray that fails its test is worth less than any point."""
    is_false_ray = attempt.finding.claim.is_ray and not _is_direction(attempt)
    return attempt.result.status.settled, not is_false_ray, attempt.score


def _is_direction(attempt: Attempt) -> bool:
    return attempt.finding.claim.is_ray and attempt.score >= attempt.needed


def _find_feasible_point(attempt: Attempt, budget: Budget) -> Attempt:
    """An improving direction leaves open whether the problem is unbounded or infeasible."""
    path = attempt.path.anew(Survey.of(attempt.path.problem.feasibility()))
    point = settled(path.attempt(budget), budget)
    found = attempt.path.check(attempt.finding, budget, point)
    if found.result.status.settled:
        return found
    status = Status.LIMIT if point.status == Status.LIMIT else Status.FAILED
    told = replace(found.result, status=status, message="found a direction, but no feasible point")
    # Its score must beat that of the bare direction.
    return found._replace(result=told, score=found.score + MARGIN)


def _is_lost(attempt: Attempt) -> bool:
    return attempt.score < (attempt.needed if attempt.finding.claim.is_ray else NEAR)


def _purify(attempt: Attempt, budget: Budget) -> Attempt | None:
    """An answer that ran far off is nearly a ray, on the side whose objective ran the further."""
    path, finding, result = attempt.path, attempt.finding, attempt.result
    claim = finding.claim
    if not claim.is_ray:
        is_dual = (
            abs(result.dual_objective) > abs(result.objective)
        ) != path.problem.stands_for_dual
        claim = Status.INFEASIBLE if is_dual else Status.UNBOUNDED
    ray = replace(finding, claim=claim, message="found a ray")
    found = attempt if finding.claim.is_ray else path.check(ray, budget)
    if 0 < found.score < found.needed:
        purified = purified_multipliers if claim == Status.INFEASIBLE else purified_direction
        # The checker has cut off its noise.
        rough = path.checker.answer_in(found.result)
        if answer := purified(path.checker.survey.outline, rough, budget.seconds):
            found = path.check(replace(ray, answer=answer), budget)
    return found if found.score >= found.needed else attempt


def _is_near(attempt: Attempt) -> bool:
    """The x of a quadratic program has only half the digits of its objective, unless the solver
    has reached the end of its path.
    """
    problem = attempt.path.presolved.survey.exact
    is_quadratic = len(problem.cones.shapes.partners) and not problem.coupled.any()
    is_quadratic = is_quadratic and "exact" not in attempt.finding.statistics
    least = min(attempt.digits - MARGIN, attempt.result.accuracy.digits)
    is_ample = least >= attempt.needed and not is_quadratic
    # With no multipliers to converge to, Newton's method would only spoil the objective.
    is_regular = not (
        attempt.result.status.settled
        and ("faces" in attempt.finding.statistics or _drifts(attempt))
    )
    is_point = not attempt.finding.claim.is_ray and attempt.digits >= _ROUGH
    return is_point and is_regular and not is_ample


def _polish(attempt: Attempt, budget: Budget) -> Attempt | None:
    presolved, finding = attempt.path.presolved, attempt.finding
    found = polish(presolved.survey.outline, presolved.tree, finding.answer, budget.seconds)
    if found is None:
        return None
    message = f"{finding.message}; then polished"
    statistics = finding.statistics | {"polish_residual": found[1]}
    finding = replace(finding, answer=found[0], message=message, statistics=statistics)
    checked = attempt.path.check(finding, budget)
    return (
        checked
        if checked.result.status.settled or not ("faces" in statistics or _drifts(attempt))
        else attempt
    )


def _was_reduced(attempt: Attempt) -> bool:
    """On a face, rows may repeat each other, and their multipliers may then be shared badly."""
    is_open = not (attempt.result.status.settled or _is_direction(attempt)) and _heeds_units(
        attempt
    )
    return is_open and attempt.path.presolved.style.faces


def _solve_whole(attempt: Attempt, budget: Budget) -> Attempt:
    return attempt.path.without_faces().attempt(budget)


def _stall(attempt: Attempt) -> Stall | None:
    """What the bundled method knows of an answer of its own that falls short.

    Huge terms can earn a drifting answer its status while its objective is still moving.
    """
    engine, result = attempt.path.engine, attempt.result
    adapter = engine.adapter if isinstance(engine, ConicEngine) else None
    if not isinstance(adapter, Reference) or adapter.stall is None or result.status.is_ray:
        return None
    is_moving = adapter.stall.drift is not None and result.accuracy.gap < attempt.needed
    return adapter.stall if is_moving or not result.status.settled else None


def _by(adapter: Adapter, attempt: Attempt, budget: Budget) -> Attempt:
    """The same program by another method, which later remedies don't inherit."""
    path = attempt.path
    assert isinstance(path.engine, ConicEngine)
    found = replace(path, engine=replace(path.engine, adapter=adapter)).attempt(budget)
    return found._replace(path=path)


def _drifts(attempt: Attempt) -> bool:
    stall = _stall(attempt)
    return stall is not None and stall.drift is not None


def _reduce_to_face(attempt: Attempt, budget: Budget) -> Attempt | None:
    stall = _stall(attempt)
    assert stall and stall.drift
    with suppress(TooLargeError):
        return _by(OnFace(stall.drift), attempt, budget)
    return None


def _was_converging(attempt: Attempt) -> bool:
    """Few digits in spite of small errors in the program show wrong units, unless it drifts."""
    stall = _stall(attempt)
    return (
        stall is not None
        and stall.start is not None
        and (_drifts(attempt) or attempt.digits >= NEAR)
    )


def _is_exact(attempt: Attempt) -> bool:
    """A solution on its face has the right objective, however few digits its multipliers show."""
    finding = attempt.finding
    is_solved = "faces" in finding.statistics and finding.claim.settled
    return is_solved and not growth_of_solution(finding, attempt.path.problem)


def _finish(attempt: Attempt, budget: Budget) -> Attempt | None:
    stall, why = _stall(attempt), "the time limit"
    assert stall
    if _FEW_ITERATIONS * TWOFOLD_TIME * stall.seconds < budget.seconds:
        with suppress(TooLargeError):
            found = _by(Finish(stall.start, stall.drift), attempt, budget)
            return found if found.result.status.settled or not _is_exact(attempt) else attempt
        why = "memory"
    return _told(
        attempt,
        f"{attempt.finding.message}; a finish in double-double arithmetic does not fit in {why}",
    )


def _is_marginal_ray(attempt: Attempt) -> bool:
    """It may be a ray on a face of the cone, or a far solution. More digits tell which."""
    is_conic = isinstance(attempt.path.engine, ConicEngine)
    return is_conic and attempt.finding.claim.is_ray and 1 <= attempt.score < attempt.needed


def _solve_in_double_double(attempt: Attempt, budget: Budget) -> Attempt | None:
    with suppress(TooLargeError):
        return _by(Finish(), attempt, budget)
    return None


def _has_stalled(attempt: Attempt) -> bool:
    return attempt.path.successor is not None and not attempt.result.status.settled


def _hand_over(attempt: Attempt, budget: Budget) -> Attempt | None:
    assert attempt.path.successor
    why = f"the low-rank engine stopped short ({attempt.finding.message})"
    try:
        found = attempt.path.successor(attempt.path).attempt(budget)
    except TooLargeError:
        return _told(attempt, f"{why}, and the interior-point method does not fit in memory")
    return _told(found, f"{why}, so the interior-point method went on: {found.finding.message}")


def _told(attempt: Attempt, message: str) -> Attempt:
    return attempt.told(replace(attempt.finding, message=message))


def _shows_sizes(attempt: Attempt) -> bool:
    has_sizes = attempt.finding.claim != Status.INFEASIBLE and attempt.finding.answer.is_finite()
    stall = _stall(attempt)
    is_explained = stall is not None and stall.start is not None and attempt.digits >= NEAR
    is_explained |= (
        "faces" in attempt.finding.statistics and attempt.finding.claim == Status.OPTIMAL
    )
    return (
        has_sizes and attempt.score < attempt.needed and _heeds_units(attempt) and not is_explained
    )


def _heeds_units(attempt: Attempt) -> bool:
    """The low-rank engine takes its units from the bounds, and would end in the same way."""
    return attempt.path.engine.name != LOW_RANK


def _rescale(attempt: Attempt, budget: Budget) -> Attempt | None:
    old = attempt.path.presolved
    survey, tried = old.survey, old.scaling
    scaling = scaling_for(
        survey.outline, sizes_from_answer(survey.outline, attempt.finding.answer), True
    )
    if _differ(scaling.vertices, tried.vertices):
        return attempt.path.anew(survey, scaling).attempt(budget)
    # New values keep the first ones' far sides, which hides a bound that has since come near.
    far = presolve(survey, old.tree, old.style, tried).far
    if far is not None and old.far is not None and _differ(far, old.far):
        return attempt.path.anew(survey, tried).attempt(budget)
    return None


def _differ(units: Floats, others: Floats) -> bool:
    return bool(np.log(_MISJUDGED) < largest(np.log(units / others)) < np.inf)


def _is_solved_in_norm(attempt: Attempt) -> bool:
    """Then what matters in it lies below the solver's noise."""
    return (
        _may_be_misjudged(attempt)
        and _shows_sizes(attempt)
        and attempt.result.accuracy.digits >= attempt.needed
    )


def _may_be_misjudged(attempt: Attempt) -> bool:
    return _is_lost(attempt) and _heeds_units(attempt)


def _refit(attempt: Attempt, budget: Budget) -> Attempt | None:
    old = attempt.path.presolved
    survey = old.survey.literal
    scaling = scaling_for(survey.outline, fitted_sizes(survey.outline, survey.sizes), True)
    is_same = survey is old.survey and without_idle_bounds(survey.exact) is survey.exact
    if (
        is_same
        and not _differ(scaling.vertices, old.scaling.vertices)
        and not _differ(scaling.rows, old.scaling.rows)
    ):
        return None
    return attempt.path.anew(survey, scaling, huge_bounds=True).attempt(budget)


# Those that only mend an answer may follow each of the solves that the others start.
REMEDIES = (
    Remedy("whole problem", _was_reduced, _solve_whole),
    Remedy("face", _drifts, _reduce_to_face),
    Remedy("purify", _is_lost, _purify, most_runs=8),
    Remedy("feasible point", _is_direction, _find_feasible_point),
    Remedy("polish", _is_near, _polish, most_runs=4),
    Remedy("interior point", _has_stalled, _hand_over),
    Remedy("rescale", _is_solved_in_norm, _rescale, most_runs=4),
    Remedy("fit units", _may_be_misjudged, _refit),
    Remedy("double-double", _is_marginal_ray, _solve_in_double_double),
    Remedy("double-double", _was_converging, _finish),
    Remedy("rescale", _shows_sizes, _rescale, most_runs=4),
)
