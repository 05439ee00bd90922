"""What compiled kernels are made of: decorators, pointers, LAPACK and small dense matrices."""

from dctc_pre.compiled.internals import require_compiler, require_internals, require_narrow_integers

require_compiler()
require_internals()
require_narrow_integers()
