"""A small file of each text format. Each holds a comment, and the number 1e-2."""

from support.grids import SMALL_CASE

# Maximise 2 Y₂₁ + d₁ with Y₁₁ = 1, Y₂₂ + d₂ = 4 and d₁ + d₂ = 0.01: the optimum is 4.01.
SDPA = """" a comment
3 =mdim
2 =nblocks
{2, -2}
(1.0, 4.0, 1e-2)
0 1 1 2 1.0
0 2 1 1 1.0
1 1 1 1 1.0
2 1 2 2 1.0
2 2 2 2 1.0
3 2 1 1 1.0
3 2 2 2 1.0
"""
# Minimise tr X + x₀ + 0.01 with X₂₁ = 1, x in a cone, x₁ = 3 and x₂ ≥ 4: the optimum is 7.01.
CBF = """# a comment
VER
3

OBJSENSE
MIN

PSDVAR
1
2

VAR
3 1
Q 3

CON
3 2
L= 2
L+ 1

OBJFCOORD
2
0 0 0 1.0
0 1 1 1.0

OBJACOORD
1
0 1.0

OBJBCOORD
1e-2

FCOORD
1
0 0 1 0 0.5

ACOORD
2
1 1 1.0
2 2 1.0

BCOORD
3
0 -1.0
1 -3.0
2 -4.0
"""
# One weighted path, with its vertices numbered from 1.
GRAPHS = {
    "path.gset": "# a comment\n4 3\n1 2 1\n2 3 1e-2\n3 4 -2\n",
    "path.col": "c a comment\np edge 4 3\ne 1 2 1\ne 2 3 1e-2\ne 3 4 -2\n",
    "path.edges": "# a comment\n1 2 1\n2 3 1e-2\n3 4 -2\n",
    "path.csv": "# a comment\nsource,target,weight\n1,2,1\n2,3,1e-2\n3,4,-2\n",
    "path.mtx": "%%MatrixMarket matrix coordinate real symmetric\n% a comment\n"
    "4 4 3\n2 1 1\n3 2 1e-2\n4 3 -2\n",
}
SAMPLES = {
    "small.dat-s": SDPA,
    "small.cbf": CBF,
    "small.m": SMALL_CASE + "% a comment\nmpc.bus(:, [3 4]) = mpc.bus(:, 3:4) / (2 - 1);\n",
    **GRAPHS,
}
