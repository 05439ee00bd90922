"""Power grids: MATPOWER cases, and their admittances."""

from dctc_pre.grids.case import Case
from dctc_pre.grids.catalog import load_case
from dctc_pre.grids.network import Network

__all__ = ["Case", "Network", "load_case"]
