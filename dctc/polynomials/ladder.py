"""Ever stronger relaxations of one problem, each with the work that it is expected to take."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from dctc.polynomials.frame import Frame
from dctc.polynomials.plan import Level, Plan
from dctc.polynomials.relaxation import Relaxation

# A plan knows nothing of the terms. Where it is dear and can be built quickly, that is done to see.
_DEAR, _DEAR_BAG, _FEW_ENTRIES = 1.0, 0.02, 1e6
_TERM_GAIN = 4.0  # term sparsity may lose, so it is tried only if it is so many times as cheap
_DENSE_VARIABLES, _DENSE_WORK = 30, 5.0


class Rung(NamedTuple):
    level: Level
    work: float


def rungs(frame: Frame) -> Iterator[Rung]:
    constraints = frame.inequalities, frame.equalities, frame.limits
    least = frame.least_order
    for order in itertools.count(least):
        plain = Plan(frame, Level(order))
        rung = _rung(plain)
        if _is_worth_a_look(plain, rung.work):
            split = _rung(Plan(frame, Level(order, products=True, term_sparsity=True)))
            if _TERM_GAIN * split.work < rung.work:
                yield split
        if order == least:
            yield rung
        rich = Plan(frame, Level(order, products=True))
        if len(rich.pairs[0]):
            yield _rung(rich)
        elif order > least:
            yield rung
        # Only on a bounded set do the bags lose nothing as the order grows.
        if not frame.is_bounded and len(plain.bags) > 1 and frame.n <= _DENSE_VARIABLES:
            whole = Plan(frame, Level(order, products=True, one_bag=True))
            if whole.work <= _DENSE_WORK:
                yield _rung(whole)
        if not (frame.signs.any() or any(p.count for p in constraints)):
            return  # The Newton polytope leaves a higher order nothing to add.


def _rung(plan: Plan) -> Rung:
    is_built = _is_worth_a_look(plan, plan.work)
    return Rung(plan.level, Relaxation(plan).work if is_built else plan.work)


def _is_worth_a_look(plan: Plan, work: float) -> bool:
    return work > max(_DEAR, _DEAR_BAG * len(plan.bags)) and plan.entries <= _FEW_ENTRIES
