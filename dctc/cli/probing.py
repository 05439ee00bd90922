"""Whether a solver can run. Only a solve can tell whether it has a licence."""

from dctc_adapters.registry import load_adapter
from dctc_adapters.solving import solve
from dctc_pre import UnavailableError, problems


def probe(name: str) -> tuple[str, str, str]:
    """The name, yes or no, and the version or the remedy."""
    try:
        version = load_adapter(name).version()
        if name != "reference":
            solve(problems.star(2), solver=name)
    except UnavailableError as error:
        return name, "no", str(error)
    except Exception as error:  # Another package's solver must not hide the rest of the list.
        return name, "no", f"{type(error).__name__}: {error}"
    return name, "yes", version
