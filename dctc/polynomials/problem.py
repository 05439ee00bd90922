"""A polynomial problem as the user poses it."""

from collections.abc import Iterable
from typing import Any

from dctc.polynomials.domain import Domain
from dctc.polynomials.frame import Frame
from dctc.polynomials.plan import Level, Plan
from dctc.polynomials.relaxation import Relaxation
from dctc.polynomials.symbolic import from_sympy
from dctc.polynomials.system import System
from dctc_pre import InputError, Problem
from dctc_pre.model import checks
from dctc_pre.support.errors import require_choice


class PolynomialProblem:
    """Minimise or maximise a polynomial in real variables, subject to polynomial constraints.

    Attributes:
        variables: The symbols in the order of their names, or the names that a file gives.
        sense: "min" or "max".
    """

    variables: tuple[Any, ...]
    sense: str

    def __init__(self, objective: Any, constraints: Iterable[Any] = (), sense: str = "min") -> None:
        """
        Args:
            objective: A SymPy expression, which need not be expanded.
            constraints: SymPy's relations g >= h, g <= h and Eq(g, h).
            sense: "min" or "max".
        """
        require_choice(sense, ("min", "max"), "sense")
        self.sense = sense
        self._system, self.variables = from_sympy(objective, constraints, self._sign)

    @classmethod
    def _of(cls, system: System, variables: tuple[Any, ...], sense: str) -> "PolynomialProblem":
        problem = cls.__new__(cls)
        problem._system, problem.variables, problem.sense = system, variables, sense
        return problem

    @property
    def _sign(self) -> int:
        return 1 if self.sense == "min" else -1

    @property
    def least_order(self) -> int:
        """The lowest order of a relaxation: half the degree, rounded up."""
        return max(1, (self._system.polynomials.degree + 1) // 2)

    def relaxation(
        self, order: int | None = None, *, products: bool = False, term_sparsity: bool = False
    ) -> Problem:
        """Lasserre's relaxation, whose optimum is a bound on this problem's.

        If it is `infeasible`, so is this problem. If it is `unbounded`, it gives no bound.
        One that can't fit in memory raises `TooLargeError` before it is built.

        Args:
            order: Half the degree of the moments. By default, `least_order`.
            products: Add the products of pairs of linear constraints, which can only strengthen it.
            term_sparsity: Split the blocks further than is free of loss, which may weaken it.
        """
        level = Level(self._checked_order(order), products, term_sparsity)
        box = Domain(self._system).box
        return Relaxation(Plan(Frame.of(self._system, box), level)).posed(self._sign)

    def _checked_order(self, order: int | None) -> int:
        if order is None:
            return self.least_order
        if (order := checks.count(order, "order", least=1)) < self.least_order:
            degree = self._system.polynomials.degree
            raise InputError(f"order must be at least {self.least_order} for degree {degree}")
        return order

    def __repr__(self) -> str:
        p = self._system.polynomials
        return (
            f"PolynomialProblem({self.sense}, variables={len(self.variables)}, "
            f"constraints={p.count - 1}, degree={p.degree}, terms={len(p.values)})"
        )
