"""What holds for Pyomo, PuLP and linopy alike, with HiGHS on the same arrays as the reference."""

import subprocess
import sys
from typing import NamedTuple

import highspy
import linopy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
import xarray as xr

import dds.linopy
import dds.pulp
import dds.pyomo
from tests.support.sources import ROOT

INF = np.inf
REFUSALS = ValueError, pulp.PulpSolverError


class Arrays(NamedTuple):
    c: list
    A: list
    signs: str
    b: list
    lower: list
    upper: list
    maximize: bool = False
    integer: bool = False


class Found(NamedTuple):
    status: str
    objective: float | None = None
    x: list | None = None
    prices: list | None = None
    reduced_costs: list | None = None


def related(left, sign, right):
    return left <= right if sign == "<" else left >= right if sign == ">" else left == right


def weighted(weights, variables):
    return sum(float(weight) * each for weight, each in zip(weights, variables, strict=True))


def by_pyomo(lp, **settings):
    model = pyo.ConcreteModel()
    domain = pyo.Integers if lp.integer else pyo.Reals
    bounds = dict(enumerate(zip(lp.lower, lp.upper, strict=True)))
    model.x = pyo.Var(list(bounds), domain=domain, bounds=bounds)
    x = list(model.x.values())
    sense = pyo.maximize if lp.maximize else pyo.minimize
    model.goal = pyo.Objective(expr=weighted(lp.c, x), sense=sense)
    model.rows = pyo.ConstraintList()
    for row, sign, side in zip(lp.A, lp.signs, lp.b, strict=True):
        model.rows.add(related(weighted(row, x), sign, float(side)))
    model.dual, model.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    status = pyo.SolverFactory("dds").solve(model, options=settings).solver.termination_condition
    if status != "optimal":
        return Found(str(status))
    prices = [model.dual[row] for row in model.rows.values()]
    return Found("optimal", model.goal(), [v.value for v in x], prices, [model.rc[v] for v in x])


def by_pulp(lp, **settings):
    model = pulp.LpProblem(sense=pulp.LpMaximize if lp.maximize else pulp.LpMinimize)
    category = pulp.LpInteger if lp.integer else pulp.LpContinuous
    x = [model.add_variable(f"x{at}", cat=category) for at in range(len(lp.c))]
    for variable, lower, upper in zip(x, lp.lower, lp.upper, strict=True):
        variable.lowBound, variable.upBound = lower, upper
    model += pulp.LpAffineExpression(zip(x, lp.c, strict=True))
    for row, sign, side in zip(lp.A, lp.signs, lp.b, strict=True):
        model += related(pulp.LpAffineExpression(zip(x, row, strict=True)), sign, float(side))
    status = pulp.LpStatus[model.solve(dds.pulp.DDS(msg=False, **settings))].lower()
    if status != "optimal":
        return Found(status)
    values, prices = [v.varValue for v in x], [row.pi for row in model.constraints()]
    return Found(status, model.objective.value(), values, prices, [v.dj for v in x])


def by_linopy(lp, **settings):
    def along(values):
        return xr.DataArray(np.array(values, float), {"i": range(len(values))})

    model = linopy.Model()
    x = model.add_variables(along(lp.lower), along(lp.upper), name="x", integer=lp.integer)
    model.add_objective((along(lp.c) * x).sum(), sense="max" if lp.maximize else "min")
    for row, sign, side in zip(lp.A, lp.signs, lp.b, strict=True):
        model.add_constraints(related((along(row) * x).sum(), sign, side))
    _, status = dds.linopy.solve(model, **settings)
    if status != "optimal":
        return Found(status)
    prices = [float(row.dual) for _, row in model.constraints.items()]
    costs = model.solver.reduced_costs["x"].values
    return Found(status, model.objective.value, x.solution.values, prices, costs)


def by_highs(lp):
    highs, A, signs = highspy.Highs(), sp.csr_array(np.array(lp.A, float)), np.array([*lp.signs])
    highs.silent()
    highs.addVars(len(lp.c), lp.lower, lp.upper)
    highs.changeColsCost(len(lp.c), range(len(lp.c)), lp.c)
    sides = np.where(signs == "<", -INF, lp.b), np.where(signs == ">", INF, lp.b)
    highs.addRows(len(lp.b), *sides, A.nnz, A.indptr, A.indices, A.data)
    if lp.maximize:
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
    highs.run()
    found, status = highs.getSolution(), highs.modelStatusToString(highs.getModelStatus()).lower()
    return Found(status, highs.getObjectiveValue(), found.col_value, found.row_dual, found.col_dual)


@pytest.fixture(params=[by_pyomo, by_pulp, by_linopy], ids=lambda tool: tool.__name__[3:])
def tool(request):
    return request.param


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_values_prices_and_reduced_costs_are_those_of_highs(tool, seed, maximize):
    rng = np.random.default_rng(seed)
    A, inside = rng.normal(size=(7, 9)), rng.uniform(0, 1, 9)
    b = A @ inside + rng.uniform(0, 1, 7) * [1, 1, 1, -1, -1, 0, 0]
    lower, upper = [-INF, -INF, 0, 0, -1, -1, 0, 0, inside[8]], [INF, 2, INF, *[1] * 5, inside[8]]
    lp = Arrays(rng.normal(size=9), A, "<<<>>==", b, lower, upper, maximize)
    ours, theirs = tool(lp), by_highs(lp)
    assert ours.status == theirs.status == "optimal"
    for found, expected in zip(ours[1:], theirs[1:], strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6)
    assert all(np.clip(ours.x, lower, upper) == ours.x)


@pytest.mark.parametrize(
    ("lp", "status"),
    [
        (Arrays([1, 1], [[1, 1]], ">", [3], [0, 0], [1, 1]), "infeasible"),
        (Arrays([1, 1], [[1, 1]], ">", [0], [2, 0], [1, 1]), "infeasible"),
        (Arrays([1, 1], [[0, 0]], ">", [1], [0, 0], [1, 1]), "infeasible"),
        (Arrays([1, 1], [[0, 0]], "<", [1], [0, 0], [1, 1]), "optimal"),
        (Arrays([1, 1], [[1, -1]], "<", [1], [0, 0], [INF, INF], maximize=True), "unbounded"),
        (Arrays([-1, 0], [[1, -1]], "<", [1], [0, 0], [1e20, 1e30]), "unbounded"),
        (Arrays([1, 0], [[1, 1]], ">", [-1e20], [-1e20, 0], [0, 1]), "unbounded"),
    ],
)
def test_statuses_are_those_of_highs(tool, lp, status):
    assert tool(lp).status == by_highs(lp).status == status


def test_a_row_of_rounding_noise_is_absent(tool):
    found = tool(Arrays([-1, -1], [[1, 2], [-1e-17, 3e-17]], "==", [1, 0], [0, 0], [INF, INF]))
    assert found.objective == pytest.approx(-1) and found.prices == pytest.approx([-1, 0])


def test_a_variable_with_only_zero_coefficients_gets_a_value(tool):
    found = tool(Arrays([1, 0], [[1, 0]], ">", [1], [0, 2], [INF, 3]))
    assert found.objective == pytest.approx(1) and 2 <= found.x[1] <= 3


def test_integers_are_refused_unless_their_bounds_fix_them(tool):
    lp = Arrays([1, 2], [[1, 1]], ">", [1], [1, 3], [1, 3], integer=True)
    assert tool(lp).objective == pytest.approx(7)
    for lower, upper in ([1, 0], [1, 3]), ([1, 0.5], [1, 0.5]):
        with pytest.raises(REFUSALS, match=r"these are integer: x\[?1\]?\. To solve the relax"):
            tool(lp._replace(lower=lower, upper=upper))


def test_a_bound_that_is_no_number_is_refused_by_name(tool):
    with pytest.raises(REFUSALS, match=r"x\[?1\]? has a NaN bound|bound.*nan"):
        tool(Arrays([1, 1], [[1, 1]], ">", [1], [0, np.nan], [1, 1]))


def test_options_may_be_text_and_must_be_known(tool):
    lp = Arrays([1, 2], [[1, 1]], ">", [1], [0, 0], [3, 3])
    assert tool(lp, tol="1e-6", presolve=0, max_iter="50").objective == pytest.approx(1, abs=1e-5)
    assert tool(lp, presolve="off", max_iter="1").status != "optimal"
    with pytest.raises(TypeError, match="unknown setting 'maxiter'; did you mean 'max_iter'"):
        tool(lp, maxiter=5)
    with pytest.raises(TypeError, match="tol must be a number, not 'tight'"):
        tool(lp, tol="tight")


def test_a_missing_package_names_its_extra():
    code = """if True:
        import importlib, sys
        for name in "pyomo", "pulp", "linopy", "gpkit":
            sys.modules[name] = None
            try:
                importlib.import_module(f"dds.{name}")
            except ImportError as error:
                print(error)
    """
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert shown.splitlines() == [
        f"this needs {name}: pip install 'dds-solver[{name}]'"
        for name in ("pyomo", "pulp", "linopy", "gpkit")
    ]


@pytest.mark.parametrize("name", ["linopy", "pulp", "pyomo"])
def test_the_adapter_is_imported_on_first_use(name):
    assert dds.__getattr__(name).__name__ == f"dds.{name}"


def test_an_lp_ends_at_a_vertex_unless_that_is_turned_off(tool):
    lp = Arrays([80, 80, 1e9], [[1, 1, 1]], "=", [150], [0, 0, 0], [100, 100, INF])
    found = tool(lp)
    assert sorted(found.x) == [0, 50, 100] and list(found.prices) == [80]
    np.testing.assert_allclose(tool(lp, crossover="off", presolve="off").x, [75, 75, 0], atol=10)
