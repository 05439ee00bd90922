"""Makes `dctc.grids` a name to import from. It stands for the preprocessor's module."""

import sys

import dctc_pre.grids
from dctc_pre.grids import *  # noqa: F403

sys.modules[__name__] = dctc_pre.grids
