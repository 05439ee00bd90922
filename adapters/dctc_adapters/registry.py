"""The solvers by name: ours, and those that other packages register."""

from importlib.metadata import EntryPoint, entry_points

from dctc_adapters.protocol import Adapter
from dctc_pre.planning.engines import AUTO, LOW_RANK, REFERENCE
from dctc_pre.support.errors import UnavailableError, require_choice

GROUP = "dctc.solvers"
_BUILT_IN = {
    REFERENCE: "dctc_adapters.reference:Reference",
    "clarabel": "dctc_adapters.external.clarabel:Clarabel",
    "scs": "dctc_adapters.external.scs:Scs",
    "mosek": "dctc_adapters.external.mosek:Mosek",
    "copt": "dctc_adapters.external.copt:Copt",
}


def solver_names() -> list[str]:
    return list(_BUILT_IN | dict.fromkeys(point.name for point in entry_points(group=GROUP)))


def solver_choices() -> list[str]:
    """The adapters, and the two names that stand for none."""
    return [AUTO, LOW_RANK, *solver_names()]


def solver_version(name: str) -> str:
    return load_adapter(REFERENCE if name in (AUTO, LOW_RANK) else name).version()


def load_adapter(name: str) -> Adapter:
    """A new instance. It may yet turn out that its solver can't run."""
    if isinstance(name, str) and name in _BUILT_IN:
        point = EntryPoint(name, _BUILT_IN[name], GROUP)
    else:
        require_choice(name, solver_choices(), "solver")
        point = entry_points(group=GROUP)[name]
    try:
        adapter: Adapter = point.load()()
    except (ImportError, AttributeError) as error:
        raise UnavailableError(
            f"solver {name} can't be loaded from {point.value} ({error})"
        ) from error
    return adapter
