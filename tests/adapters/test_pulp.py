"""dds as a solver of PuLP, against PuLP's own interface to HiGHS."""

import pickle

import pulp
import pytest

import dds
from dds.pulp import DDS


def plan(sense=pulp.LpMinimize):
    model = pulp.LpProblem("plan", sense)
    a, b, c, d = (model.add_variable(name, -1, 9) for name in "abcd")
    model += 3 * a + 5 * b - c + d / 4 + 7
    model += a + 2 * b + d + 1 <= 10, "space"
    model += a + 3 * b - 3 * c >= -3, "floor"
    model += 2 * c + 0.7 * d == 0.7 * a + 1, "link"
    model += a - b <= 40, "loose"
    return model


def figures(model, sign=1):
    values = [number for v in model.variables() for number in (v.varValue, sign * v.dj)]
    return [model.objective.value(), *values, *(sign * row.pi for row in model.constraints())]


@pytest.mark.parametrize("sense", [pulp.LpMinimize, pulp.LpMaximize])
def test_a_solve_and_its_re_solves(sense):
    model = plan(sense)
    model.setSolver(DDS(msg=False))
    changes = (
        lambda: None,
        lambda: model.get_constraint_by_name("space").changeRHS(5.5),
        lambda: model.variables()[1].bounds(-0.5, 0.5),
    )
    for change in changes:
        change()
        assert model.resolve() == model.status == pulp.LpStatusOptimal
        assert model.sol_status == pulp.LpSolutionOptimal
        ours, loose = figures(model), model.get_constraint_by_name("loose")
        assert loose.slack == pytest.approx(-loose.value()) and loose.slack > 20
        model.copy().solve(pulp.HiGHS(msg=False))
        # That interface maximizes by negating the costs, and leaves the prices negated.
        assert ours == pytest.approx(figures(model, sense), abs=1e-6)


def test_objectives_in_sequence():
    model = plan()
    a, b, *_ = model.variables()
    statuses = model.sequentialSolve([a + b, 1 * b - a], solver=DDS(msg=False))
    assert statuses == [pulp.LpStatusOptimal] * 2
    assert (a.value(), b.value()) == pytest.approx((-1, -1), abs=1e-6)


def test_models_without_an_objective_or_without_rows():
    model = pulp.LpProblem()
    assert model.solve(DDS(msg=False)) == pulp.LpStatusOptimal
    x = model.add_variable("x", 1, 5)
    model += 2 * x == 6
    assert model.solve(DDS(msg=False)) == pulp.LpStatusOptimal
    assert model.objective is None and x.value() == pytest.approx(3)
    model = pulp.LpProblem()
    model += x + 2
    assert model.solve(DDS(msg=False)) == pulp.LpStatusOptimal
    assert (model.objective.value(), x.dj) == pytest.approx((3, 1))


def test_an_infeasible_model_keeps_no_earlier_values():
    model = plan()
    model.solve(DDS(msg=False))
    model += model.variables()[0] >= 50, "greed"
    assert model.solve(DDS(msg=False)) == pulp.LpStatusInfeasible
    assert model.sol_status == pulp.LpSolutionInfeasible and model.objective.value() is None
    assert {row.pi for row in model.constraints()} == {None}
    assert "greed" in [entry.name for entry in model.solverModel.conflict]


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"timeLimit": 0}, "time_limit"),
        ({"max_iter": 1}, "iteration_limit"),
        ({"options": ["max_iter=1", "tol 1e-7"]}, "iteration_limit"),
    ],
)
def test_a_limit_is_not_called_optimal(keywords, reason):
    model, solver = plan(), DDS(msg=False, gapRel=0.01, **keywords)
    for same in solver, solver.copy():
        assert model.solve(same) == pulp.LpStatusNotSolved
        assert model.solverModel.reason == reason and model.sol_status != pulp.LpSolutionOptimal


def test_integers_and_ordered_sets_are_dropped_only_on_request():
    model = pulp.LpProblem(sense=pulp.LpMaximize)
    x, y = model.add_variable("x", cat=pulp.LpBinary), model.add_variable("y", 0, 1)
    model += x + y
    model += 2 * x <= 1
    with pytest.raises(pulp.PulpSolverError, match=r"integer: x\. .*mip=False"):
        model.solve(DDS(msg=False))
    model.sos1["one"] = {x: 1, y: 2}
    with pytest.raises(pulp.PulpSolverError, match="SOS"):
        model.solve(DDS(msg=False))
    model.solve(DDS(mip=False, msg=False))
    assert model.objective.value() == pytest.approx(1.5)


def test_logs(capsys, tmp_path):
    plan().solve(DDS(msg=0, logPath=tmp_path / "log"))
    assert capsys.readouterr() == ("", "")
    assert "optimal (converged)" in (tmp_path / "log").read_text()
    plan().solve(DDS())
    assert "optimal (converged)" in capsys.readouterr().out


def test_a_solved_model_can_be_pickled():
    model = plan()
    model.solve(DDS(msg=False))
    twin = pickle.loads(pickle.dumps(model))
    assert isinstance(twin.solverModel, dds.Result) and figures(twin) == figures(model)
    assert twin.solve() == pulp.LpStatusOptimal


def test_pulp_knows_the_name_and_loads_a_saved_solver():
    assert plan().solve(pulp.getSolver("DDS", msg=False)) == pulp.LpStatusOptimal
    loaded = pulp.getSolverFromDict(DDS(msg=False, timeLimit=5, tol=1e-6).toDict())
    assert type(loaded) is DDS and loaded.timeLimit == 5 and loaded.optionsDict == {"tol": 1e-6}
