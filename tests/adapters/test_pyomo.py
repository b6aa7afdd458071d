"""dds as a solver of Pyomo, against Pyomo's own interface to HiGHS."""

import io
import pickle

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.gdp import Disjunction

import dds.pyomo  # noqa: F401

NAMES = "abcd"


def solve(model, **keywords):
    return pyo.SolverFactory("dds").solve(model, **keywords)


def plan(sense=pyo.maximize):
    """It has a unique solution in either sense, and most ways to write a linear expression."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(list(NAMES), bounds=(-1, 9))
    m.open, m.unused = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers)
    m.open.fix(1)
    m.room = pyo.Param(initialize=10.0, mutable=True)
    m.use = pyo.Expression(expr=x["a"] + 2 * x["b"] + 1)
    m.goal = pyo.Objective(expr=3 * x["a"] + 5 * x["b"] - x["c"] + x["d"] / 4 + 7, sense=sense)
    m.space = pyo.Constraint(expr=m.use + x["d"] <= m.room * m.open)
    m.band = pyo.Constraint(expr=(-2, x["a"] - 3 * (x["c"] - x["b"]) + 1, 4))
    m.part = pyo.Block()
    m.part.link = pyo.Constraint(expr=m.open * x["c"] + x["c"] == -(x["d"] - x["a"]) * 0.7 + 1)
    m.off = pyo.Block()
    m.off.never = pyo.Constraint(expr=x["a"] ** 3 <= -5)
    m.other = pyo.Objective(expr=x["a"] ** 2)
    m.off.deactivate()
    m.other.deactivate()
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def figures(m):
    rows = m.space, m.band, m.part.link
    values = [f(m.x[name]) for f in (pyo.value, m.rc.get) for name in NAMES]
    return [m.goal(), *values, *(m.dual[row] for row in rows)]


def assert_agrees_with_highs(model):
    twin = model.clone()
    twin.open.domain = pyo.Reals  # or HiGHS gives no duals
    pyo.SolverFactory("highs").solve(twin)
    assert figures(model) == pytest.approx(figures(twin), abs=1e-6)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_solve_and_its_re_solves(sense):
    model, solver = plan(sense), pyo.SolverFactory("dds")
    changes = (
        lambda: None,
        lambda: model.room.set_value(6.5),
        lambda: model.x["b"].setub(0.5),
        lambda: model.add_component("cut", pyo.Constraint(expr=model.x["a"] >= 0.3)),
    )
    for change in changes:
        change()
        results = solver.solve(model)
        pyo.assert_optimal_termination(results)
        assert_agrees_with_highs(model)
        bounds = results.problem.lower_bound, results.problem.upper_bound
        assert bounds == pytest.approx([model.goal()] * 2, abs=1e-6)
    assert model.unused.value is None and model.open.value == 1
    model.band.deactivate()
    solver.solve(model)
    assert model.band not in model.dual and model.unused.stale and not model.x["a"].stale


def test_a_solution_is_loaded_when_asked_for():
    model = plan()
    results = solve(model, load_solutions=False)
    assert model.x["a"].value is None and not model.dual
    model.solutions.load_from(results)
    assert_agrees_with_highs(model)


def test_results_can_be_stored(tmp_path):
    model = plan()
    results = solve(model, suffixes=["slack"])
    model.solutions.store_to(results, skip_stale_vars=True)
    assert pickle.loads(pickle.dumps(results)).solver.termination_condition == "optimal"
    assert results.solution.variable["x[a]"]["Value"] == model.x["a"].value
    assert results.solution.constraint["space"]["Slack"] == pytest.approx(model.space.uslack())
    for form in "json", "yaml":
        results.write(filename=str(tmp_path / form), format=form)
        assert "optimal" in (tmp_path / form).read_text()


def test_slack_is_the_nearer_side_less_the_body():
    m = pyo.ConcreteModel()
    m.x, m.slack = pyo.Var(bounds=(2, 2)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rows = pyo.ConstraintList()
    rows = [m.rows.add(row) for row in (m.x + 1 <= 7, m.x >= -1, (1, m.x, 9), (-9, m.x, 4))]
    assert pyo.check_optimal_termination(solve(m))
    assert [m.slack[row] for row in rows] == pytest.approx([4, -3, -1, 2])


def test_models_with_nothing_to_choose():
    m = pyo.ConcreteModel()
    assert pyo.check_optimal_termination(solve(m))
    m.goal = pyo.Objective(expr=5)
    assert solve(m).problem.upper_bound == 5
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var()
    m.x.fix(1e6 + 0.1)
    m.y.fix(0.2)
    m.rounded = pyo.Constraint(expr=m.x + m.y == 1000000.3 + 2e-10)
    assert pyo.check_optimal_termination(solve(m))
    m.y.fix(1.2)
    assert solve(m).solver.termination_condition == "infeasible"
    m.rounded.deactivate()
    m.never = pyo.Constraint(rule=lambda _: pyo.Constraint.Infeasible)
    assert solve(m).solver.termination_condition == "infeasible"


def test_an_infeasible_model_names_its_conflict_and_loads_nothing():
    model = plan()
    model.room = -50
    results = solve(model)
    assert (results.solver.status, results.solver.termination_condition) == (
        "warning",
        "infeasible",
    )
    assert "space" in results.solver.message and model.x["a"].value is None


@pytest.mark.parametrize(
    ("keywords", "condition"),
    [
        ({"timelimit": 0}, "maxTimeLimit"),
        ({"options": {"max_iter": 1}}, "maxIterations"),
        ({"options_string": "max_iter=1 tol=1e-7"}, "maxIterations"),
        ({"options": {"callback": lambda line: True}}, "userInterrupt"),
    ],
)
def test_a_limit_holds_for_one_solve(keywords, condition):
    model, solver = plan(), pyo.SolverFactory("dds")
    results = solver.solve(model, **keywords)
    assert (results.solver.status, results.solver.termination_condition) == ("aborted", condition)
    assert -1 <= model.x["a"].value <= 9
    assert pyo.check_optimal_termination(solver.solve(model))


def test_the_solver_keeps_its_own_options():
    with pyo.SolverFactory("dds", options={"max_iter": 1}) as solver:
        assert solver.available() and len(solver.version()) == 3
        assert solver.solve(plan()).solver.termination_condition == "maxIterations"
        solver.options["max_iter"] = 50
        results = solver.solve(plan(), keepfiles=True, symbolic_solver_labels=True)
        assert pyo.check_optimal_termination(results)
        with pytest.raises(TypeError, match="unknown keyword 'tol'"):
            solver.solve(plan(), tol=1e-6)


def test_logs(capsys, tmp_path):
    solve(plan())
    assert capsys.readouterr() == ("", "")
    solve(plan(), tee=True, logfile=tmp_path / "log")
    assert "optimal (converged)" in (shown := capsys.readouterr().out)
    assert (tmp_path / "log").read_text() == shown
    solve(plan(), tee=(stream := io.StringIO()))
    assert "optimal (converged)" in stream.getvalue()


@pytest.mark.parametrize(
    ("component", "cause"),
    [
        (lambda x: pyo.Constraint(expr=x["a"] * x["b"] <= 1), "constraint extra is not convex"),
        (lambda x: pyo.Constraint(expr=x["a"] ** 2 >= 1), "constraint extra is not convex"),
        (lambda x: pyo.Constraint(expr=x["a"] ** 2 == 1), "constraint extra is an equation"),
        (lambda x: pyo.Constraint(expr=(1, x["a"] ** 2, 2)), "constraint extra has two sides"),
        (lambda x: pyo.Constraint(expr=float("inf") * x["a"] ** 2 <= 1), "extra has a NaN"),
        (lambda x: pyo.Constraint(expr=pyo.exp(x["a"]) <= 1), "constraint extra is nonlinear"),
        (lambda x: pyo.Constraint(expr=float("nan") * x["a"] <= 1), "extra has a NaN"),
        (lambda x: pyo.SOSConstraint(var=x, sos=1), "extra is an active SOSConstraint"),
        (lambda x: Disjunction(expr=[[x["a"] <= 0], [x["a"] >= 1]]), "is an active Disjunct"),
        (lambda x: pyo.Objective(expr=x["a"]), "these are all active: goal, extra"),
    ],
)
def test_what_is_no_convex_quadratic_program_is_refused(component, cause):
    model = plan()
    model.extra = component(model.x)
    with pytest.raises(ValueError, match=cause):
        solve(model)


def test_other_refusals():
    model = plan()
    model.open.fix(None)
    with pytest.raises(ValueError, match="open is fixed, but has no value"):
        solve(model)
    model.open.fix(1)
    model.goal.deactivate()
    model.other.activate()
    model.other.sense = pyo.maximize
    with pytest.raises(ValueError, match=r"maximized and not concave in x\[a\]"):
        solve(model)
    with pytest.raises(ValueError, match="create_instance"):
        solve(pyo.AbstractModel())
    with pytest.raises(TypeError, match="not str"):
        solve("model.lp")


def with_suffixes():
    m = pyo.ConcreteModel()
    m.dual, m.rc, m.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    return m


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadratic_objective(sign):
    m = with_suffixes()
    m.x, m.y, m.held = pyo.Var(), pyo.Var(bounds=(None, 0.5)), pyo.Var()
    m.held.fix(2)
    cost = (m.x - m.held) ** 2 + m.x * m.y + m.held * m.y * m.y - 9 * m.y
    m.goal = pyo.Objective(expr=sign * cost, sense=sign)
    m.row = pyo.Constraint(expr=m.x + m.y >= 4)
    assert pyo.check_optimal_termination(results := solve(m))
    assert (m.x(), m.y(), results.problem.upper_bound) == pytest.approx((3.5, 0.5, 0), abs=1e-6)
    assert (m.dual[m.row], m.rc[m.y]) == pytest.approx((3.5 * sign, -7 * sign))


@pytest.mark.parametrize("sign", [1, -1])
def test_quadratic_constraints_have_the_prices_of_their_sides(sign):
    def model(sides):
        m = with_suffixes()
        m.x = x = pyo.Var(range(8), bounds=lambda _, k: (0 if k > 4 else None, None))
        m.rows = pyo.ConstraintList()
        m.rows.add(-(x[2] ** 2) - x[3] >= sides[0])
        m.rows.add((x[0] - 1) ** 2 + x[0] * x[1] + 2 * x[1] ** 2 <= sides[1])
        m.rows.add(x[4] == sides[2])
        m.rows.add(x[4] ** 2 + x[0] ** 2 - 2 * x[5] ** 2 <= sides[3])
        m.rows.add(3 * x[6] * x[7] - x[4] ** 2 >= sides[4])
        m.rows.add(x[0] ** 2 <= sides[5])
        m.rows.add(x[0] * x[1] - x[1] * x[0] + x[2] == sides[6])
        cost = x[5] + x[6] + 2 * x[7] ** 2 - x[0] - 3 * x[1] - x[2] - 2 * x[3]
        m.goal = pyo.Objective(expr=sign * cost, sense=sign)
        assert pyo.check_optimal_termination(solve(m, options={"tol": 1e-10}))
        return m

    sides = [-1, 4, 2, -1, 1, 100, 0.5]
    m = model(sides)
    for k, row in enumerate(m.rows.values()):
        up, down = (model([*sides[:k], sides[k] + h, *sides[k + 1 :]]) for h in (1e-3, -1e-3))
        assert m.dual[row] == pytest.approx((up.goal() - down.goal()) / 2e-3, abs=1e-4)
        assert m.slack[row] == pytest.approx(100 - m.x[0]() ** 2 if k == 5 else 0, abs=1e-6)


@pytest.mark.parametrize("size", [1e-6, 1, 1e6])
def test_a_square_of_any_size(size):
    m = with_suffixes()
    m.x, m.t = pyo.Var(), pyo.Var()
    m.goal, m.row = pyo.Objective(expr=0.3 / size * m.t - m.x), pyo.Constraint(expr=m.x**2 <= m.t)
    assert pyo.check_optimal_termination(solve(m))
    assert (m.x(), m.dual[m.row]) == pytest.approx((size / 0.6, -0.3 / size), rel=1e-5, abs=0)


def test_a_quadratic_constraint_is_named_once_in_a_conflict():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, None)), pyo.Var(bounds=(1, None))
    m.ball = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
    assert sorted(solve(m).solver.message.split("together: ")[1].split(", ")) == ["ball", "x", "y"]
    m.y.setub(0)
    assert solve(m).solver.message.endswith("together: y")


def test_a_block_is_solved_alone():
    m = pyo.ConcreteModel()
    m.x, m.part = pyo.Var(), pyo.Block()
    m.outside = pyo.Constraint(expr=m.x >= 5)
    m.part.inside, m.part.goal = pyo.Constraint(expr=m.x >= 2), pyo.Objective(expr=m.x)
    solve(m.part)
    assert m.x.value == pytest.approx(2)


def test_constraints_that_are_templates(monkeypatch):
    monkeypatch.setattr("pyomo.core.base.constraint.TEMPLATIZE_CONSTRAINTS", True)
    m = pyo.ConcreteModel()
    m.x, m.least = pyo.Var([1, 2]), pyo.Param([1, 2], initialize={1: 3, 2: 4})
    m.rows = pyo.Constraint([1, 2], rule=lambda m, i: m.x[i] >= m.least[i])
    m.goal = pyo.Objective(expr=m.x[1] + m.x[2])
    solve(m)
    assert m.goal() == pytest.approx(7)


def test_a_kernel_model():
    m = pmo.block()
    m.x, m.y = pmo.variable(lb=0), pmo.variable(value=1, fixed=True)
    m.row, m.goal = pmo.constraint(2 * m.x + m.y >= 5), pmo.objective(3 * m.x)
    m.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    assert pyo.check_optimal_termination(solve(m))
    assert (m.x.value, m.dual[m.row]) == pytest.approx((2, 1.5))
