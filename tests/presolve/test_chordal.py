"""Sparse semidefinite matrices: what is taken apart, and what comes back."""

import itertools
import math
import re

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import dds
from dds import sets
from dds._api.derivatives.derivative import derivative
from dds._driver.settings import Settings
from dds._driver.workspace import Workspace
from dds._presolve.chordal import costs
from dds._presolve.chordal.driver import decompose
from dds._presolve.lowering import lower
from dds._presolve.model import Kind, Point
from dds._presolve.reduction import Reduction
from dds.sets import smat, svec
from tests.support import stress
from tests.support.planted import STATUSES, curved
from tests.support.solving import logged, proven
from tests.support.sparse_matrices.patterns import PATTERNS, mask_of
from tests.support.sparse_matrices.planting import FORMS, planted_sparse

both_forms = pytest.mark.parametrize("is_variable", [False, True], ids=["inequality", "variable"])


def orders_of(problem, deadline=math.inf):
    parts = Reduction(problem, True, deadline).model.sets
    return sorted(n for part in parts if type(part) is sets.Semidefinite for n in part.orders)


def random_on(pattern, n, seed=0):
    rng = np.random.default_rng(seed)
    return smat(svec(rng.normal(size=(n, n)) * mask_of(PATTERNS[pattern](rng, n), n)))


def cut(C, is_variable, constraints=None):
    """Minimize <C, X> with a unit diagonal or other `constraints`, or the dual of that."""
    n, size = len(C), len(svec(C))
    if constraints is None:
        constraints = sp.eye(size, format="csr")[np.flatnonzero(svec(np.eye(n)))]
    sides = constraints @ svec(np.eye(n))
    if not is_variable:
        return dds.Problem(-sides, constraints.T, [sets.Semidefinite(n)], svec(C), maximize=True)
    A, domain = (
        sp.vstack([sp.eye(size), constraints]),
        [sets.Semidefinite(n), sets.Zero(len(sides))],
    )
    return dds.Problem(svec(C), A, domain, np.append(np.zeros(size), -sides))


def matrices_of(problem, result):
    rows = problem.domain[0].rows
    return smat((problem.A @ result.x + problem.b)[:rows]), smat(-result.y[:rows])


@pytest.fixture
def unmerged(monkeypatch):
    """Only the volume of a clique counts, so the tree is as long as can be."""
    monkeypatch.setattr(costs, "STEP", (1.0, 0.0, 0.0))
    monkeypatch.setattr(costs, "BLOCK", (0.0, 0.0))
    monkeypatch.setattr(costs, "FACTOR", (0.0, 0.0, 0.0))


@pytest.mark.parametrize(("form", "status"), list(itertools.product(FORMS, STATUSES)))
def test_planted_problems_are_decomposed_and_proven_by_the_first_run(form, status):
    first = (FORMS.index(form) + STATUSES.index(status)) % 2
    for seed, pattern in list(enumerate(PATTERNS))[first::2]:
        kinds = ["SecondOrder", "Interval", "Semidefinite", "ExpCone"][seed % 3 :][: seed % 4]
        case = planted_sparse(seed + 6, status, form, pattern, 50, kinds, degenerate=seed % 3 == 1)
        assert case.fault(case.result()) is None
        assert max(orders_of(case.problem), default=1) < 45
        result, log = logged(case.problem)
        assert case.fault(result) is None and log.count("reduced to") == 1


def test_most_sparse_problems_of_the_stress_run_are_decomposed():
    problems = [stress.generate(seed)[1].problem for seed in stress.SPARSE_SEEDS[:20]]
    assert sum(max(orders_of(each)) < each.domain[0].orders[0] for each in problems) >= 16


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("status", STATUSES)
def test_with_a_quadratic_objective(form, status):
    case = curved(planted_sparse(1, status, form, "network", 60), 0, "dense", 4)
    assert max(orders_of(case.problem)) < 50
    assert case.fault(dds.solve(case.problem)) is None


@both_forms
@pytest.mark.parametrize("method", ["combined", "classic"])
def test_the_answer_is_that_of_the_whole_matrix(is_variable, method):
    problem = cut(random_on("grid", 48), is_variable)
    assert max(orders_of(problem)) < 30
    whole = dds.solve(problem, presolve=False)
    assert proven(problem, "optimal", method).objective == pytest.approx(whole.objective, rel=1e-7)


def test_the_completed_multiplier_has_a_cholesky_factor():
    problem = cut(random_on("network", 150), False)
    multiplier = matrices_of(problem, proven(problem, "optimal"))[1]
    assert np.count_nonzero(multiplier) == multiplier.size
    assert np.linalg.cholesky(multiplier).diagonal().min() > 0


def test_a_part_that_vanishes_leaves_the_multiplier_definite():
    A = svec(np.diag([1.0, 0, 1]))[:, None]
    problem = dds.Problem([1], A, [sets.Semidefinite(3)], svec([[0, 0, 1], [0, 5, 0], [1, 0, 0]]))
    multiplier = matrices_of(problem, proven(problem, "optimal"))[1]
    assert 0 < multiplier[1, 1] < 1e-100


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("form", FORMS)
def test_a_solution_carried_forward_is_one_there_and_comes_back(form, pattern):
    """Every clique of it is singular."""
    case = planted_sparse(2, "optimal", form, pattern, 60)
    lowering = lower(case.problem)
    stage = decompose(lowering.reduced, form != "inequality")
    point, model = stage.reduce(lowering.reduce(case.x, case.y)), stage.reduced
    A = sp.csr_array((model.data, model.indices, model.indptr), (len(point.y), len(point.x)))
    linear, (cones,) = len(model.row_lower), model.sets
    z, y = (A @ point.x)[linear:] + model.b, point.y[linear:]
    assert A.has_canonical_format
    assert_allclose(A.T @ point.y + point.z, -model.c, atol=1e-9)
    assert_allclose(cones._near_point(z), z, atol=1e-8)
    assert_allclose(cones._near_point(-y), -y, atol=1e-8)
    x, y = lowering.restore(stage.restore(point, Kind.SOLUTION), Kind.SOLUTION)
    assert case.fault(case.result(x=x, y=y)) is None


def completed(matrix, pattern, noise=0.0):
    """From the entries on a pattern, as a multiplier whose cliques are each off by `noise`."""
    C = random_on(pattern, len(matrix))
    stage = decompose(lower(cut(C, False)).reduced, False)
    x, y, z = stage.reduce(Point(np.zeros(len(C)), -svec(matrix), np.zeros(len(C))))
    y += noise * np.random.default_rng(0).uniform(-1, 1, len(y))
    return smat(-stage.restore(Point(x, y, z), Kind.FARKAS).y), (C != 0) | np.eye(
        len(C), dtype=bool
    )


@pytest.mark.parametrize("pattern", ["band", "grid", "network", "arrow"])
@pytest.mark.parametrize("angle", [0.0, 1e-8, 1e-6, 1e-4, 1.0])
def test_the_completion_of_singular_cliques_is_exact(unmerged, pattern, angle):
    """Most vectors are nearly parallel, so that a separator hardly determines the next."""
    rng = np.random.default_rng(0)
    vectors = 1.0 + rng.normal(size=(200, 3)) * np.where(rng.random((200, 1)) < 0.7, angle, 1.0)
    vectors[rng.random(200) < 0.05] = 0.0
    matrix = vectors @ vectors.T
    whole, known = completed(matrix, pattern)
    assert_allclose(whole[known], matrix[known], rtol=0, atol=1e-13 * matrix.max())
    assert np.linalg.eigvalsh(whole)[0] > -1e-13 * matrix.max()


@pytest.mark.parametrize("noise", [1e-12, 1e-8, 1e-3])
def test_cliques_that_disagree_are_completed_within_their_disagreement(unmerged, noise):
    vectors = np.random.default_rng(0).normal(size=(200, 2))
    matrix = vectors @ vectors.T
    whole, known = completed(matrix, "band", noise)
    assert np.abs(whole - matrix)[known].max() < 6 * noise
    assert np.linalg.cholesky(whole).diagonal().min() > 0


@pytest.mark.parametrize("value", [0.0, 1.0, -1.0, 1e300, 1e-300, math.inf, math.nan])
@both_forms
def test_any_point_can_be_restored(is_variable, value):
    stage = decompose(lower(cut(random_on("band", 60), is_variable)).reduced, is_variable)
    x, y = np.full(len(stage.reduced.c), value), np.full(len(stage.reduced.indptr) - 1, value)
    for kind in Kind:
        restored = stage.restore(Point(x, y, x), kind)
        assert np.isfinite(np.concatenate(restored)).all() or not math.isfinite(value)
    assert np.array_equal(y, np.full(len(y), value), equal_nan=True)
    with pytest.raises(ValueError, match="shape"):
        stage.restore(Point(x[1:], y, x), Kind.SOLUTION)


@both_forms
def test_connected_parts_are_split_however_small(is_variable):
    C = np.zeros((7, 7))
    C[0, 4] = C[4, 0] = C[1, 3] = C[3, 1] = C[3, 6] = C[6, 3] = 1.0
    problem = cut(C, is_variable)
    assert orders_of(problem) == [2, 3]
    assert proven(problem, "optimal").objective == pytest.approx(-6)


@pytest.mark.parametrize(("corner", "status"), [(1, "optimal"), (0, "optimal"), (-1, "infeasible")])
def test_a_diagonal_matrix_is_a_linear_program(corner, status):
    A = np.column_stack([svec(np.diag([1.0, 0, 1, 0])), svec(np.diag([0, 0, 1.0, 1]))])
    problem = dds.Problem([2, 1], A, [sets.Semidefinite(4)], svec(np.diag([0, corner, -3.0, 0])))
    assert Reduction(problem, True, math.inf).model.sets == ()
    result = proven(problem, status)
    assert status != "optimal" or result.objective == pytest.approx(3)


def test_a_matrix_with_both_zeros_and_free_entries():
    C = np.kron(np.eye(2), random_on("band", 40))
    whole = cut(C, True)
    inside = svec(np.kron(np.eye(2), np.ones((40, 40)))) != 0
    problem = dds.Problem(whole.c[inside], whole.A[:, inside], whole.domain, whole.b)
    assert max(orders_of(problem)) < 30
    expected = 2 * dds.solve(cut(C[:40, :40], False), presolve=False).objective
    assert proven(problem, "optimal").objective == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("use", ["cost", "bound", "row", "square"])
def test_an_entry_that_is_used_elsewhere_is_not_free(use):
    """X is [[1, x], [x, 1]], and t = 2 - x is minimized unless x has its own pull."""
    A, b = [[0, 0], [math.sqrt(2), 0], [0, 0], [use == "row", 1]], [1, 0, 1, -2]
    domain = [sets.Semidefinite(2), sets.Nonnegative(1)]
    if use == "bound":
        A, b, domain = [*A, [1, 0]], [*b, -0.5], [*domain, sets.Nonnegative(1)]
    P = np.diag([use == "square", 0.0])
    model = lower(dds.Problem([use == "cost", 1], np.array(A, float), domain, b, P=P)).reduced
    assert decompose(model, True) is None


def test_a_dense_core_does_not_swallow_what_hangs_from_it():
    rng = np.random.default_rng(0)
    C = mask_of([rng.choice(400, 2) for _ in range(500)], 400).astype(float)
    assert max(orders_of(cut(C, False))) < 150


def test_a_matrix_stays_whole_where_its_cliques_would_cost_more():
    rng = np.random.default_rng(0)
    C = np.tril(rng.random((80, 80)) < 0.2, -1).astype(float)
    assert orders_of(cut(C + C.T, False)) == orders_of(cut(C + C.T, True)) == [80]


@both_forms
def test_constraints_that_meet_every_clique_count_against_them(is_variable):
    C, rng = random_on("band", 40), np.random.default_rng(0)
    assert max(orders_of(cut(C, is_variable))) < 20
    constraints = sp.csr_array(rng.normal(size=(200, 820)) * (svec(C) != 0))
    assert orders_of(cut(C, is_variable, constraints)) == [40]


@both_forms
def test_an_entry_of_every_clique_and_constraint_does_not_join_them(is_variable):
    """Constraint k is on the nodes 0 and k, as in the Lovász number and in sensor networks."""

    def cost(n):
        vectors = np.eye(n)[1:] + np.eye(n)[0]
        constraints = sp.csr_array(np.array([svec(np.outer(v, v)) for v in vectors]))
        reduction = Reduction(cut(np.eye(n), is_variable, constraints), True, math.inf)
        return Workspace(reduction, Settings(), lambda: None).system.factor_cost

    assert cost(160) < 2.3 * cost(80)


@both_forms
def test_past_the_deadline_no_cliques_are_sought(is_variable):
    assert orders_of(cut(random_on("band", 60), is_variable), deadline=0.0) == [60]


@both_forms
def test_a_solver_follows_changes_of_the_values_and_of_the_pattern(is_variable):
    C = random_on("band", 50)
    solver = dds.Solver(cut(C, is_variable))
    cold = solver.solve()
    for changed in C * (1 + 1e-4 * random_on("band", 50)), random_on("grid", 50), C * 0:
        problem = cut(changed, is_variable)
        solver.update(c=problem.c, b=problem.b)
        result = solver.solve()
        assert result.status == "optimal" and dds.verify(problem, result).ok
        assert result.objective == pytest.approx(dds.solve(problem).objective, abs=1e-5)
        assert result.iterations < cold.iterations or not np.allclose(changed, C, rtol=1e-2)


@both_forms
def test_without_an_objective_the_matrix_is_definite(is_variable):
    C = random_on("band", 50)
    if is_variable:
        given = cut(C, True, sp.eye(1275, format="csr")[np.flatnonzero(svec(C))])
    else:
        given = cut(C, False)
    problem = dds.Problem(0 * given.c, given.A, given.domain, given.b)
    assert max(orders_of(problem)) < 30
    assert np.linalg.eigvalsh(matrices_of(problem, proven(problem, "optimal"))[0])[0] > 1e-3


@both_forms
def test_derivatives_agree_with_those_of_the_whole_matrix(is_variable):
    """The solution has rank one, and is strictly complementary by a wide margin."""
    problem = cut(-np.abs(random_on("band", 30, seed=1)), is_variable)
    assert max(orders_of(problem)) < 30
    rng = np.random.default_rng(0)
    change = {"c": rng.normal(size=len(problem.c)), "b": rng.normal(size=len(problem.b))}
    found, whole = (
        derivative(problem, dds.solve(problem, presolve=presolve)).forward(**change)
        for presolve in (True, False)
    )
    assert_allclose(found, whole, atol=1e-6 * np.abs(whole).max())


@pytest.mark.parametrize("way", ["symmetric", "unsymmetric", "made symmetric", "zeros"])
def test_a_matrix_variable_of_cvxpy(way, capfd):
    cp = pytest.importorskip("cvxpy")
    from dds.cvxpy import DDS

    C = random_on("network", 40)
    X = cp.Variable((40, 40), symmetric=way in ("symmetric", "zeros"))
    constraints = [X >> 0, cp.diag(X) == 1]
    if way == "made symmetric":
        constraints.append(X == X.T)
    elif way == "zeros":
        constraints.append(X[C == 0] == 0)
    model = cp.Problem(cp.Minimize(cp.trace(C @ X)), constraints)
    value = model.solve(DDS(), verbose=True)
    assert int(re.search(r"reduced to .* and (\d+) rows", "".join(capfd.readouterr()))[1]) < 500
    assert np.linalg.eigvalsh(X.value + X.value.T)[0] > -1e-7
    assert value == pytest.approx(model.solve(DDS(), presolve=False), rel=1e-6)
