"""What compiled kernels are made of: decorators, pointers, LAPACK and small dense matrices."""
