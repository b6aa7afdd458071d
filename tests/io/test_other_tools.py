"""LP and QPS files go both ways between dds and the tools that people use."""

import math
import re
import shutil
import subprocess

import highspy
import numpy as np
import pytest

import dds
from tests.support.file_samples import assert_same, bounds_of

INF = math.inf
needs_glpk = pytest.mark.skipif(not shutil.which("glpsol"), reason="needs glpk-utils")
WORDS = "x[1,a] x(1,a) e1 E inflow NaN 1st .5 a-b a/b a:b ;a st End free S1 größe Constant obj"
AWKWARD = [*WORDS.split(), "a b", "twice", "twice", "long" * 99, "a!\"#$%&(),.;?@'{}~"]


def model(P=None, maximize=False):
    """It has every kind of row and of bound, and a finite optimum."""
    rng, n = np.random.default_rng(0), len(AWKWARD)
    sides = [(-INF, INF), (-INF, 2), (0, INF), (-0.1, INF), (0, 0), (-0.5, 4)] * (n // 6)
    lower, upper = np.transpose(sides)
    A = rng.normal(size=(n, n)) * (np.arange(n) > 0)[:, None]
    pull = np.isfinite(lower) * 1.0 - np.isfinite(upper)
    c = (A.T @ pull + pull + (upper == 4)) * (-1 if maximize else 1)
    names = {"row_names": AWKWARD, "column_names": AWKWARD}
    return dds.qp(P, c, A, lower, upper, lower, upper, constant=-2.5, maximize=maximize, **names)


def optimum(problem):
    result = dds.solve(problem)
    assert result.status == "optimal"
    return pytest.approx(result.objective, rel=1e-6, abs=1e-6)


def test_an_lp_file_reads_back_but_for_its_ranges(tmp_path):
    problem, n = model(), len(AWKWARD)
    dds.write(problem, tmp_path / "a.lp")
    again, ranges = dds.read(tmp_path / "a.lp"), np.arange(5, n, 6)
    assert list(again.column_names) == list(again.row_names[:n]) == AWKWARD
    sides = [(-0.5, INF) if pair == (-0.5, 4) else pair for pair in bounds_of(problem)[:n]]
    assert bounds_of(again) == sides + [(-INF, 4)] * len(ranges) + bounds_of(problem)[n:]
    assert (problem.A[np.r_[:n, ranges, n : 2 * n]] != again.A).nnz == 0
    assert (list(again.c), again.constant) == (list(problem.c), problem.constant)


@pytest.mark.parametrize("problem", [dds.lp([], constant=2), dds.lp([], np.zeros((1, 0)), 1)])
def test_an_lp_file_without_columns(tmp_path, problem):
    dds.write(problem, tmp_path / "a.lp")
    assert_same(dds.read(tmp_path / "a.lp"), problem)


def test_a_name_that_no_line_can_hold(tmp_path):
    with pytest.warns(UserWarning, match="a name was changed"):
        dds.write(dds.lp([1, 2], column_names=["a\nEnd", ""]), tmp_path / "a.lp")
    assert dds.read(tmp_path / "a.lp").c.tolist() == [1, 2]


@pytest.mark.filterwarnings("ignore:.*a name was changed")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("sign", [0, 1, -1])
def test_highs(tmp_path, suffix, sign):
    problem = model(sign * (np.eye(len(AWKWARD)) + 0.1), sign < 0)
    ours, theirs = (str(tmp_path / f"{name}{suffix}") for name in "ab")
    dds.write(problem, ours)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    assert highs.readModel(ours) == highspy.HighsStatus.kOk
    highs.writeModel(theirs)
    highs.run()
    assert highs.getObjectiveValue() == optimum(problem) == dds.solve(dds.read(theirs)).objective


@needs_glpk
@pytest.mark.parametrize("maximize", [False, True])
def test_glpk(tmp_path, maximize):
    ours, theirs, answer = (tmp_path / name for name in ("a.lp", "b.lp", "answer"))
    dds.write(problem := model(maximize=maximize), ours)
    command = ["glpsol", "--lp", ours, "--wlp", theirs, "--write", answer]
    subprocess.run(command, capture_output=True, check=True)
    assert float(re.search(r"(?m)^s .* (\S+)$", answer.read_text())[1]) == optimum(problem)
    assert dds.solve(dds.read(theirs)).objective == optimum(problem)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("labels", [False, True])
def test_pyomo(tmp_path, suffix, labels):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.x, m.end = pyo.Var(["a b", "c-d"]), pyo.Var(within=pyo.NonNegativeReals)
    m.u, m.v, m.w = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 2)), pyo.Var(within=pyo.Binary)
    x, y = m.x.values()
    m.ball = pyo.Constraint(expr=(x - 6) ** 2 + (y - 8) ** 2 <= 25)
    m.cone = pyo.Constraint(expr=x**2 + y**2 <= m.end**2)
    m.hyperbola = pyo.Constraint(expr=m.u * m.v >= 6)
    m.range = pyo.Constraint(expr=(0.25, m.w, 3))
    m.cost = pyo.Objective(expr=7 - m.end - m.u - (m.w + m.v - 2) ** 2 / 8, sense=pyo.maximize)
    m.write(path := str(tmp_path / f"a{suffix}"), io_options={"symbolic_solver_labels": labels})
    assert optimum(dds.read(path, relax=True)) == 7 - 5 - 3 - 1 / 128


@pytest.mark.parametrize("labels", [False, True])
def test_linopy(tmp_path, labels):
    linopy, pandas = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    m = linopy.Model()
    x = m.add_variables(-5, coords=[pandas.Index(["a b", "c-d"], name="i")], name="gen")
    m.add_constraints(x.sum() >= 4, name="demand")
    m.add_objective((x * x).sum() + x.isel(i=0, drop=True) * x.isel(i=1, drop=True) + 2 * x.sum())
    m.to_file(tmp_path / "a.lp", explicit_coordinate_names=labels, progress=False)
    assert optimum(dds.read(tmp_path / "a.lp")) == 20


def test_pulp(tmp_path):
    pulp = pytest.importorskip("pulp")
    m = pulp.LpProblem("a", pulp.LpMaximize)
    x, y = m.add_variable("gen", cat="Binary"), m.add_variable("end", None, 2, "Integer")
    z = m.add_variable("z[a b]")
    m += 3 * x + y - z
    m += z >= 0.5 * y - 4, "floor"
    m.writeLP(tmp_path / "a.lp")
    assert optimum(dds.read(tmp_path / "a.lp", relax=True)) == 8
