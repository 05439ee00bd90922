"""What the user calls the rows of a case."""

from typing import NamedTuple


class Element(NamedTuple):
    kind: str  # such as "line"
    row: int  # in the user's own count
    name: str = ""

    def __str__(self) -> str:
        return f"{self.kind} {self.row}"


class VoltageRange(NamedTuple):
    """What one element asks of a bus. The bus's VMIN and VMAX are what all of them allow."""

    element: Element
    bus: int  # its row in the case
    low: float
    high: float
    is_set_point: bool


class Names(NamedTuple):
    """Beside the rows of a case that was made from a pandapower network."""

    buses: list[str]
    gen: list[Element]
    branch: list[Element]
    dcline: list[Element]
    voltage_ranges: list[VoltageRange]
    held: frozenset[Element]  # the generators whose P is a set point
    backward: frozenset[Element]  # the DC lines that send from their to end
