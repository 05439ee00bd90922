"""Makes `dctc.problems` a name to import from. It stands for the preprocessor's module."""

import sys

import dctc_pre.problems
from dctc_pre.problems import *  # noqa: F403

sys.modules[__name__] = dctc_pre.problems
