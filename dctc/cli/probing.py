"""Whether a solver can run. Only a solve can tell whether it has a licence."""

from dctc import problems
from dctc_adapters.registry import solver_version
from dctc_adapters.solving import solve
from dctc_pre import UnavailableError
from dctc_pre.planning.engines import LOW_RANK, REFERENCE


def probe(name: str) -> tuple[str, str, str]:
    """The name, yes or no, and the version or the remedy."""
    try:
        version = solver_version(name)
        if name not in (REFERENCE, LOW_RANK):
            solve(problems.star(2), solver=name)
    except UnavailableError as error:
        return name, "no", str(error)
    except Exception as error:  # Another package's solver must not hide the rest of the list.
        return name, "no", f"{type(error).__name__}: {error}"
    return name, "yes", version
