"""A small file of each text format. Each holds a comment, and the number 1e-2."""

import numpy as np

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
    "matrix.csv": "# a comment\n0,1,0,0\n1,0,1e-2,0\n0,1e-2,0,-2\n0,0,-2,0\n",
    "dense.mtx": "%%MatrixMarket matrix array real symmetric\n% a comment\n"
    "4 4\n0\n1\n0\n0\n0\n1e-2\n0\n0\n-2\n0\n",
    "path.gml": "# a comment\ngraph [\n"
    + "".join(f"node [ id {k} ]\n" for k in range(1, 5))
    + "edge [ source 1 target 2 weight 1 ]\nedge [ source 2 target 3 weight 1E-2 ]\n"
    "edge [ source 3 target 4 weight -2 ]\n]\n",
    "path.graphml": '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>1</default></key>\n'
    '<graph edgedefault="undirected">\n<edge source="1" target="2"/>\n'
    '<edge source="2" target="3"><data key="w">0.01</data></edge>\n'
    '<edge source="3" target="4"><data key="w">-2</data></edge>\n</graph>\n</graphml>\n',
}
DENSE = "1 = mDIM\n1 = nBLOCK\n2 = bLOCKsTRUCT\n{1}\n{ {2, 1}, {1, 2} }\n{ {1, 0}, {0, 1} }\n"
SAMPLES = {
    "small.dat-s": SDPA,
    "dense.dat": DENSE,
    "small.cbf": CBF,
    "small.m": SMALL_CASE + "% a comment\nmpc.bus(:, [3 4]) = mpc.bus(:, 3:4) / (2 - 1);\n",
    **GRAPHS,
}


def sedumi_data():
    """Each cone has a part of its own: f = −2, l = 1, q = 5, r = 2 and a Hermitian 2 · 5."""
    A, c = np.zeros((8, 12), dtype=complex), np.zeros(12)
    A[range(6), [0, 1, 3, 4, 6, 7]] = 1
    A[6, 9], A[7, [9, 10]] = 1, [0.5j, -0.5j]
    c[[0, 1, 2, 5, 8, 11]] = 1
    K = {"f": 1, "l": 1, "q": 3, "r": 3, "s": 2, "scomplex": 1}
    return {"A": A, "b": np.array([-2, 1, 3, 4, 4, 4, 3, 4]), "c": c, "K": K}


def mutations(clean):
    """400 copies, each with a few places changed or cut out."""
    random, copies = np.random.default_rng(0), []
    pieces = [b"", b"", b"1e999", b"99999999999999999999", b"1e300", b"nan", b"Inf", b"\xff", b"\0"]
    pieces += [bytes([char]) for char in b"\n\n  0019-+.,;:'\"()[]{}=*/%#e"]
    for _ in range(400):
        data = clean
        for place in random.integers(len(clean), size=random.integers(1, 4)):
            rest = place + random.choice([0, 1, 1, 5, 1000])
            data = data[:place] + pieces[random.integers(len(pieces))] + data[rest:]
        copies.append(data)
    return copies
