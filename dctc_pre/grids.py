"""Power grids: MATPOWER cases, and their admittances."""

from dctc_pre.power.cases.case import Case
from dctc_pre.power.cases.catalog import load_case
from dctc_pre.power.network import Network

__all__ = ["Case", "Network", "load_case"]
