"""Global optimization of polynomials, by sparse moment relaxations."""

from dctc.polynomials.answer import Optimum
from dctc.polynomials.poema import read
from dctc.polynomials.problem import PolynomialProblem
from dctc.polynomials.search import optimize

__all__ = ["Optimum", "PolynomialProblem", "optimize", "read"]
