"""Running an engine's remedies until the status is settled, or none is left."""

import time
from dataclasses import replace

import numpy as np

from dctc_adapters.path import Attempt, Budget, Remedy
from dctc_pre import Result, Status
from dctc_pre.checking.checker import NEAR
from dctc_pre.model.result import RemedyRun


def settled(first: Attempt, budget: Budget) -> Result:
    """The first remedy that applies runs on the latest attempt.

    Each is tried once on a path, and again on a new one if it has runs left.
    """
    best = latest = first
    runs: list[RemedyRun] = []
    untried = list(first.path.engine.remedies)
    while not best.result.status.is_ray and latest.result.status != Status.LIMIT and budget.seconds:
        if (remedy := next((each for each in untried if each.applies(latest)), None)) is None:
            break
        untried.remove(remedy)
        name = _name(remedy, latest)
        spent, began = budget.iterations, time.perf_counter() - budget.checking_seconds
        budget.log(f"the answer is {latest.result.status}: trying the remedy '{name}'")
        with np.errstate(all="ignore"):
            attempt = remedy.run(latest, budget)
        if attempt is None:
            continue
        seconds = time.perf_counter() - budget.checking_seconds - began
        runs.append(RemedyRun(name, budget.iterations - spent, seconds))
        if attempt.path is not latest.path:
            latest, names = attempt, [run.name for run in runs]
            untried = [r for r in attempt.path.engine.remedies if names.count(r.name) < r.most_runs]
        latest, best = max(attempt, latest, key=_worth), max(attempt, best, key=_worth)
    return replace(best.final(budget), remedies=tuple(runs))


def is_lost(attempt: Attempt) -> bool:
    """Whether it is a point with hardly any digits, or a ray that fails its test."""
    return attempt.score < (attempt.needed if attempt.finding.claim.is_ray else NEAR)


def _name(remedy: Remedy, attempt: Attempt) -> str:
    """The hand-over has no name of its own, and takes that of the method that goes on."""
    successor = attempt.path.successor
    return successor.method if successor and not remedy.name else remedy.name


def _worth(attempt: Attempt) -> tuple[bool, bool, float]:
    """A ray that fails its test is worth less than any point."""
    is_false_ray = attempt.finding.claim.is_ray and not attempt.is_direction
    return attempt.result.status.settled, not is_false_ray, attempt.score
