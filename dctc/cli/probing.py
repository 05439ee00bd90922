"""Whether a solver can run. Only a solve can tell whether it has a licence."""

from dctc import problems
from dctc_adapters.solving.registry import engine_named, solver_version
from dctc_adapters.solving.solver import solve
from dctc_pre import UnavailableError


def probe(name: str) -> tuple[str, str, str]:
    """The name, yes or no, and the version or the remedy."""
    try:
        version = solver_version(name)
        if not engine_named(name):
            solve(problems.star(2), solver=name)
    except UnavailableError as error:
        return name, "no", str(error)
    except Exception as error:  # Another package's solver must not hide the rest of the list.
        return name, "no", f"{type(error).__name__}: {error}"
    return name, "yes", version
