"""A run as one JSON object, for `--json` and for results.jsonl."""

from typing import TYPE_CHECKING, Any

from dctc.inputs import Instance
from dctc.power.certifying.certificate import Certificate
from dctc_pre import Result

if TYPE_CHECKING:
    from dctc.polynomials import Optimum, PolynomialProblem

VERSION = 1


def record(case: str, instance: Instance, result: Result) -> dict[str, Any]:
    return {
        "format_version": VERSION,
        "case": case,
        "problem": instance.kind,
        "k": instance.k,
        "formulation": result.formulation,
        "solver": result.solver,
        "status": str(result.status),
        "objective": result.objective,
        "dual_objective": result.dual_objective,
        "certified_bound": result.certified_bound,
        "digits": result.accuracy.digits,
        "accuracy": result.accuracy._asdict(),
        "scaled_accuracy": result.scaled_accuracy and result.scaled_accuracy._asdict(),
        "iterations": result.iterations,
        "seconds": result.timings["total"],
        "timings": result.timings,
        "n": instance.problem.n,
        "m": instance.problem.m,
        "omega": result.omega,
        "message": result.message,
        "statistics": result.statistics,
        "remedies": [remedy._asdict() for remedy in result.remedies],
    } | ({"read": instance.account} if instance.account else {})


def certificate_record(case: str, certificate: Certificate) -> dict[str, Any]:
    return {"format_version": VERSION, "case": case, "problem": "certify"} | certificate.summary()


def optimum_record(case: str, problem: "PolynomialProblem", found: "Optimum") -> dict[str, Any]:
    return {
        "format_version": VERSION,
        "case": case,
        "problem": "optimize",
        "sense": problem.sense,
        "n": len(problem.variables),
        "m": problem._system.polynomials.count - 1,
        "status": found.status,
        "value": found.value,
        "bound": found.bound,
        "certified_bound": found.certified_bound,
        "gap": found.gap,
        "order": found.order,
        "relaxations": found.relaxations,
        "seconds": found.seconds,
        "message": found.message,
        "point": found.point and {str(name): value for name, value in found.point.items()},
        "history": [each._asdict() for each in found.history],
    }
