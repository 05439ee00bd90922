"""An engine in one file, for the least ⟨C, X⟩ at a given trace."""

from dataclasses import dataclass, field, replace

import numpy as np

from dctc_adapters import remedies
from dctc_adapters.path import Path
from dctc_adapters.unit import Offer, OtherKindError, Unit
from dctc_pre import Problem, Status
from dctc_pre.model.answer import Answer, Finding
from dctc_pre.presolve import Style


@dataclass
class Eigenvector:
    problem: Problem
    column: int  # of the eigenvectors: any but 0 is wrong
    starts: list = field(default_factory=list)

    name, layout, remedies = "eigenvector", None, (remedies.HAND_OVER,)

    def solve(self, settings, score, start=None):
        problem, C = self.problem, np.zeros((self.problem.n,) * 2)
        self.starts.append(start)
        C[problem.objective.i, problem.objective.j] = problem.objective.values
        roots = np.sqrt(problem.constraints.values)
        values, vectors = np.linalg.eigh(C / np.outer(roots, roots))
        U = np.sqrt(problem.lower[0]) * vectors[:, [self.column]] / roots[:, None]
        return Finding(Answer([U], np.zeros(0), values[[self.column]]), Status.OPTIMAL, 1, "done")

    def updated(self, problem):
        return replace(self, problem=problem)

    anew = updated


def unit(seconds=1e-6, column=0, starts=None):
    def offer(request):
        if request.problem.m != 1:
            raise OtherKindError("it has more than a trace", "the toy takes one constraint")
        presolved = request.presolved(Style())
        engine = Eigenvector(presolved.problem, column, [] if starts is None else starts)
        return Offer(seconds, lambda _: Path.of(presolved, engine))

    return Unit(Eigenvector.name, "the toy engine", "toy", offer)
