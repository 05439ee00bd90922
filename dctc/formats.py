"""Makes `dctc.formats` a name to import from. It stands for the preprocessor's module."""

import sys

import dctc_pre.formats
from dctc_pre.formats import *  # noqa: F403

sys.modules[__name__] = dctc_pre.formats
