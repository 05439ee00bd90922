"""Cases as PYPOWER's dictionaries, and PYPOWER's answers to them."""

import numpy as np
from pypower import api as pypower

from dctc_pre.grids import load_case

# Three buses, with a generator at each end of a line.
SMALL_CASE = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3  0  0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 90 30 0 5 1 1 0 230 1 1.1 0.9;
  7 2 10  5 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 80 -80 1 100 1 200 0;
  7 0 0 80 -80 1 100 1  60 0;
];
mpc.branch = [
  1 2 1e-2 0.08 0.1 0 0 0 0    0 1 -360 360;
  2 7 0.02 0.1  0   0 0 0 0.98 2 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.1 20 5;
  2 0 0 3 0.2 15 0;
];
"""


def tables_of(name):
    case = load_case(name)
    tables = {key: getattr(case, key).copy() for key in ("bus", "gen", "branch", "gencost")}
    # PYPOWER takes a narrow table for its older format.
    tables["gen"] = np.pad(tables["gen"], ((0, 0), (0, max(0, 21 - case.gen.shape[1]))))
    return tables | {"version": "2", "baseMVA": case.base_mva}


def pypower_opf(case):
    tight = {f"PDIPM_{name}TOL": 1e-9 for name in ("FEAS", "GRAD", "COMP", "COST")}
    solved = pypower.runopf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0, **tight))
    assert solved["success"]
    return solved
