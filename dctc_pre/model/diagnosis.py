"""What an engine saw on the way to its answer. The remedies act on it. The checker doesn't."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Diagnosis:
    """The primal side is X for an answer, and x for a conic program's solution."""

    primal_growth: float = 0.0  # the factor by which that side grew while the error fell
    dual_growth: float = 0.0
    faces: int = 0  # of the cone, to which the solve was confined
    is_exact: bool = False  # whether the answer is a limit of the iterates, and not one of them
    is_runaway: bool = False  # whether the iterates grew beyond any solution
    was_converging: bool = False  # whether it was rounding that stopped the solve
    drifts: bool = False  # whether one side was still growing then
    state: object = None  # what the same engine needs to go on

    @property
    def of_dual(self) -> "Diagnosis":
        return replace(self, primal_growth=self.dual_growth, dual_growth=self.primal_growth)

    def statistics(self) -> dict[str, float]:
        """The part that a result reports."""
        found = {"X_growth": self.primal_growth, "y_growth": self.dual_growth, "faces": self.faces}
        return {name: value for name, value in found.items() if value}
