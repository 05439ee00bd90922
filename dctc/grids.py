"""Power grids: MATPOWER cases, and their admittances."""

from dctc.power.cases.case import Case
from dctc.power.cases.catalog import load_case
from dctc.power.model.network import Network

__all__ = ["Case", "Network", "load_case"]
