"""Makes `dctc.answers` a name to import from. It stands for the preprocessor's module."""

import sys

import dctc_pre.answers
from dctc_pre.answers import *  # noqa: F403

sys.modules[__name__] = dctc_pre.answers
