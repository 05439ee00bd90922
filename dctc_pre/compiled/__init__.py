"""What compiled kernels are made of: decorators, pointers, LAPACK and small dense matrices."""

from dctc_pre.compiled.internals import require_internals

require_internals()
