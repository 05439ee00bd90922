from unittest.mock import Mock

import mosek.fusion
import numpy as np
import pytest

from dctc import problems
from dctc_adapters import Settings, solve
from dctc_adapters.external.mosek import _configure, fusion_model
from dctc_adapters.solving.registry import load_adapter
from dctc_pre import InputError, Problem, UnavailableError, convert
from support import mosek_stand_in
from support.dense import FORMULATIONS, assert_solved
from support.planted import ZOO

without_licence = pytest.mark.skipif(mosek_stand_in.has_licence(), reason="MOSEK has a licence")


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("name", ZOO)
def test_mosek_finds_no_violation_in_the_answer(name, formulation, mosek_optimizer):
    solve(ZOO[name].dense.problem(), formulation, "mosek")
    assert mosek_optimizer == [pytest.approx(0, abs=1e-6)]


@pytest.mark.parametrize("name", ZOO)
def test_equalities_in_a_cone(name, mosek_optimizer):
    dense, optimum, *_ = ZOO[name]
    result = solve(dense.problem(), "dual-ctc", "mosek", 1e-6, options={"equalities": "cone"})
    assert_solved(dense, result, optimum, tol=1e-4)


def test_the_task_has_the_normal_matrix_of_the_formulation():
    """A row for each column of G, in the permutation, and a matrix variable for each bag."""
    conversion = convert(problems.opf("case30"), "dual-ctc-aux")
    program = conversion.program
    with fusion_model(program) as built:
        task = built.model.getTask()
        orders = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
        assert orders == sorted(2 * conversion.tree.sizes)
        sides = task.getconboundslice(0, task.getnumcon())[1]
        np.testing.assert_allclose(sides, program.c[program.permutation])
        assert task.getnumacc() == 0


def test_options_reach_the_task_and_the_model_is_disposed_of(monkeypatch, mosek_optimizer):
    seen, models, optimize, solve_model = {}, [], mosek.Task.optimize, mosek.fusion.Model.solve

    def spy(task):
        names = ("intpnt_order_method", "presolve_use", "num_threads", "intpnt_scaling")
        seen.update({name: task.getintparam(getattr(mosek.iparam, name)) for name in names})
        task.analyzeproblem(mosek.streamtype.log)
        return optimize(task)

    monkeypatch.setattr(mosek.Task, "optimize", spy)
    monkeypatch.setattr(mosek.fusion.Model, "solve", lambda m: (models.append(m), solve_model(m)))
    options, log = {"keep_order": True, "intpntScaling": "none"}, []
    solve(problems.star(3), solver="mosek", threads=3, verbose=log.append, options=options)
    assert seen == {
        "intpnt_order_method": mosek.orderingtype.none,
        "presolve_use": mosek.presolvemode.off,
        "num_threads": 3,
        "intpnt_scaling": mosek.scalingtype.none,
    }
    assert any("onstraints" in line for line in log)
    with pytest.raises(AttributeError):
        models[0].getTask()


@pytest.mark.parametrize(
    ("response", "status"),
    [
        ("trm_stall", "inaccurate"),
        ("trm_numerical_problem", "inaccurate"),
        ("trm_max_time", "limit"),
    ],
)
def test_stalls_and_limits_are_mapped(response, status, monkeypatch):
    code = getattr(mosek.rescode, response)
    monkeypatch.setattr(mosek.Task, "optimize", lambda task: mosek_stand_in.stand_in(task, code))
    program = convert(ZOO["real"].dense.problem()).program
    result = load_adapter("mosek").solve(program, Settings(max_iterations=5))
    assert (result.status, result.message) == (status, f"unknown, {response}")


def test_an_unknown_parameter_is_named():
    with pytest.raises(InputError, match="no parameter speed"):
        solve(problems.star(3), solver="mosek", options={"speed": 1})


@pytest.mark.parametrize("suffix", [".task", ".ptf"])
def test_the_task_is_written_without_a_licence(suffix, command):
    assert command(f"dctc convert 5 star{suffix} --problem star").returncode == 0
    with mosek.Task() as task:
        task.readdata(f"star{suffix}")
        assert task.getnumbarvar() > 0


@without_licence
def test_a_missing_licence_is_one_line_with_the_remedy(command):
    with pytest.raises(UnavailableError, match="MOSEKLM_LICENSE_FILE"):
        solve(problems.star(3), solver="mosek")
    done = command("dctc solve case9 --solver mosek")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


def test_the_tolerance_for_rays_is_not_loosened(monkeypatch, mosek_optimizer):
    seen, optimize = [], mosek.Task.optimize

    def spy(task):
        seen.append(task.getdouparam(mosek.dparam.intpnt_co_tol_infeas))
        return optimize(task)

    monkeypatch.setattr(mosek.Task, "optimize", spy)
    solve(problems.star(3), solver="mosek", tol=1e-5)
    assert seen == [1e-12]


@pytest.mark.parametrize(("major", "name"), [(11, "intpntSolveForm"), (12, "solveForm")])
def test_the_parameter_against_dualizing_goes_by_the_version(major, name, monkeypatch):
    monkeypatch.setattr(mosek.Env, "getversion", lambda: (major, 0, 0))
    _configure(model := Mock(), Settings(options={"keep_order": True}))
    given = dict(call.args for call in model.setSolverParam.call_args_list)
    assert [key for key, value in given.items() if value == "primal"] == [name]


@without_licence
def test_a_linear_task_may_have_only_the_basic_solution(monkeypatch):
    monkeypatch.setattr(mosek_stand_in, "SOLUTION", mosek.soltype.bas)
    monkeypatch.setattr(mosek.Task, "optimize", mosek_stand_in.stand_in)
    problem = Problem.from_matrices(np.diag([2.0, 3.0]), [np.eye(2)], [1], [1])
    result = solve(problem, solver="mosek")
    assert (result.status, result.objective) == ("optimal", pytest.approx(2))
