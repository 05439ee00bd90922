"""The engine that writes X = U Uᴴ with few columns. docs/low-rank.md has the method.

Where no block is fixed and no vertex free, a *sweep* moves each row of U in turn past its best
place, given the others. How far past is learnt from the rate of progress. A balance is kept by an
augmented Lagrangian. Otherwise, and where sweeps are slow, Newton's method takes steps within a
trust region, preconditioned by a Cholesky factor of the slack. After each step the free rows are
solved for exactly. A cost that is a sum of squares starts from a least-squares solution, and any
other from seeded random rows.
"""
