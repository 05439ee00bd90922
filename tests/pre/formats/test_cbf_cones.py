"""Exponential and power cones in CBF, and the formats that lack them."""

import numpy as np
import pytest

from dctc import InputError, convert, read, solve
from dctc_pre.formats import write
from support.asymmetric import planted


def cone_with_fixed_rows(cone, values, free, sense, weights=(), in_variables=True):
    """The optimum of row `free` of one cone, whose other rows have the values."""
    size, fixed = len(values), [k for k in range(len(values)) if k != free]
    lines = ["VER", 3]
    if weights:
        lines += [f"{cone[3:]}CONES", f"1 {len(weights)}", len(weights), *weights]
    lines += ["OBJSENSE", sense]
    if in_variables:
        lines += ["VAR", f"{size} 1", f"{cone} {size}", "CON", f"{size - 1} 1", f"L= {size - 1}"]
        lines += ["OBJACOORD", 1, f"{free} 1", "ACOORD", size - 1]
        lines += [f"{row} {k} 1" for row, k in enumerate(fixed)]
        lines += ["BCOORD", size - 1, *(f"{row} {-values[k]}" for row, k in enumerate(fixed))]
    else:
        lines += ["VAR", "1 1", "F 1", "CON", f"{size} 1", f"{cone} {size}", "OBJACOORD", 1, "0 1"]
        lines += [
            "ACOORD",
            1,
            f"{free} 0 1",
            "BCOORD",
            size - 1,
            *(f"{k} {values[k]}" for k in fixed),
        ]
    return "\n".join(map(str, lines)) + "\n"


def mean(values, weights):
    return np.prod(np.power(values, np.divide(weights, sum(weights))))


W, X = (1.0, 2.0, 0.5, 4.0, 1.5), (2.0, 3.0, 0.7, 1.1, 5.0)
CASES = {
    "EXP": (("EXP", [0, 2, 3], 0, "MIN"), 2 * np.exp(1.5)),
    "EXP*": (("EXP*", [0, 1, -2], 0, "MIN"), 2 * np.exp(-1.5)),
    "POW": (("@0:POW", [2, 3, 0], 2, "MAX", (1, 3)), mean([2, 3], [1, 3])),
    "POW*": (("@0:POW*", [2, 3, 0], 2, "MIN", (1, 3)), -mean([8, 4], [1, 3])),
    "long": (("@0:POW", [*X, 0], 5, "MAX", W), mean(X, W)),
    "long with a norm": (("@0:POW", [*X, 0.6, 0, 0.8], 6, "MAX", W), (mean(X, W) ** 2 - 1) ** 0.5),
    "long dual": (("@0:POW*", [*X, 0], 5, "MAX", W), mean(np.divide(X, W) * sum(W), W)),
    "one exponent": (("@0:POW", [5, 3, 0], 2, "MAX", (7,)), 4),
    "no tail": (("@0:POW", [1, 1, 0], 2, "MIN", (1, 1, 1)), 0),
}


@pytest.mark.parametrize("in_variables", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_each_cone_has_its_closed_form_before_and_after_writing(
    name, in_variables, saved, tmp_path
):
    arguments, optimum = CASES[name]
    problem = read(saved("one.cbf", cone_with_fixed_rows(*arguments, in_variables=in_variables)))
    write(problem, tmp_path / "again.cbf")
    for each in (problem, read(tmp_path / "again.cbf")):
        result = solve(each)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))


@pytest.mark.parametrize("formulation", [None, "ctc", "condensed"])
def test_what_is_written_has_the_optimum_for_us_and_for_mosek(formulation, tmp_path):
    known, path = planted(4), tmp_path / "planted.cbf"
    sign = write(convert(known.problem(), formulation) if formulation else known.problem(), path)
    assert sign * solve(read(path)).objective == pytest.approx(known.answer, 1e-6)
    mosek = pytest.importorskip("mosek")
    from support import mosek_stand_in

    with mosek.Task() as task:
        task.readdata(str(path))
        assert sign * mosek_stand_in.optimum(task) == pytest.approx(known.answer, 1e-5)


def test_the_cones_may_stand_beside_a_matrix_inequality(saved):
    """The most log x with [[1, x], [x, 4]] ⪰ 0."""
    text = (
        "VER\n3\nOBJSENSE\nMAX\nVAR\n2 1\nF 2\nPSDCON\n1\n2\nCON\n3 1\nEXP 3\nOBJACOORD\n1\n1 1\n"
        "ACOORD\n2\n0 0 1\n2 1 1\nBCOORD\n1\n1 1\nHCOORD\n1\n0 0 1 0 1\n"
        "DCOORD\n2\n0 0 0 1\n0 1 1 4\n"
    )
    assert solve(read(saved("lmi.cbf", text))).objective == pytest.approx(np.log(2))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("@0:POW 3", "@1:POW 3", "no POWCONES before this line has such an entry"),
        ("@0:POW 3", "@0:POW* 3", r"no POW\*CONES"),
        ("@0:POW 3", "POW 3", "such cones are not supported"),
        ("3 1\n@0:POW 3", "4 1\nEXP 4", "the cone's size"),
        ("3 1\n@0:POW 3", "1 1\n@0:POW 1", "the cone's size"),
        ("1 2\n2\n1\n3", "1 2\n2\n0\n3", "must be positive"),
        ("1 2\n2\n1\n3", "1 2\n2\n-1\n-3", "must be positive"),
        ("1 2\n2\n1\n3", "1 5\n2\n1\n3", "5 were announced"),
    ],
)
def test_a_faulty_cone_is_refused_with_its_line(old, new, cause, saved):
    text = cone_with_fixed_rows(*CASES["POW"][0])
    assert old in text
    with pytest.raises(InputError, match=rf"bad.cbf.*\d.*{cause}"):
        read(saved("bad.cbf", text.replace(old, new)))


@pytest.mark.parametrize(("name", "format_"), [("a.dat-s", "SDPA"), ("a.mat", "SeDuMi")])
def test_a_format_that_lacks_them_refuses_by_name(name, format_, tmp_path):
    for subject in (planted(0).problem(), convert(planted(0).problem())):
        with pytest.raises(InputError, match=f"{format_}'s format has no exponential cones"):
            write(subject, tmp_path / name)
    assert not list(tmp_path.iterdir())
