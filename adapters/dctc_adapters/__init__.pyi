from .cvxpy_plugin import cvxpy_solver as cvxpy_solver
from .protocol import Adapter as Adapter
from .protocol import Settings as Settings
from .solving import Solver as Solver
from .solving import solve as solve
