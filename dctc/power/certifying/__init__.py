"""A feasible dispatch, and a proof of how near to optimal it is.

The method is optimality-based bound tightening within a spatial branch and bound.
docs/tightening.md defines its terms, proves the bound, and tells how the probes are made cheap.
"""
