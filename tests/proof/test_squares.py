"""Squares, inverses and entropies written as cones, whose entries lie far apart."""

import cvxpy as cp
import numpy as np
import pytest

import dds
from dds.sets import ExpCone, Interval, RelativeEntropy, RotatedSecondOrder, SecondOrder

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(30, 4)), RNG.normal(size=30)
LEAST = np.linalg.lstsq(X, Y, rcond=None)[1][0]
both_cones = pytest.mark.parametrize("rotated", [False, True])


def with_square(c, matrix, offset, rotated, most=np.inf):
    """The last variable is at least ‖matrix x + offset‖², and at most `most`."""
    rows, columns = matrix.shape
    t = np.eye(columns + 1)[-1]
    tail = np.column_stack([matrix, np.zeros(rows)])
    if rotated:
        cone, A, b = RotatedSecondOrder, [t, 0 * t, *tail], [0, 0.5, *offset]
    else:
        cone, A, b = SecondOrder, [t, -t, *(2 * tail)], [1, 1, *(2 * offset)]
    return dds.Problem(c, [*A, t], [cone(rows + 2), Interval([-np.inf], [most])], [*b, 0])


@both_cones
@pytest.mark.parametrize("scale", [1e4, 1e5, 1e6])
def test_least_squares_with_large_residuals(scale, rotated):
    problem = with_square([0, 0, 0, 0, 1], X, -scale * Y, rotated)
    result = dds.solve(problem)
    assert result.status == "optimal" and dds.verify(problem, result).ok
    assert result.objective == pytest.approx(scale**2 * LEAST, rel=1e-7)


@both_cones
@pytest.mark.parametrize("scale", [1e5, 1e7, 1e9])
def test_a_large_square_is_not_infeasible(scale, rotated):
    problem = with_square([0, 0, 0, 0, 1], X, -scale * Y, rotated)
    assert dds.solve(problem, presolve=False, max_iter=80).status != "infeasible"


@pytest.mark.parametrize("most", [1e-7, 1e-9])
def test_a_large_inverse_is_not_infeasible(most):
    domain = [SecondOrder(3), Interval([-np.inf], [most])]
    problem = dds.Problem([1, 0], [[1, 1], [1, -1], [0, 0], [0, 1]], domain, [0, 0, 2, 0])
    assert dds.solve(problem, max_iter=80).status != "infeasible"


@both_cones
@pytest.mark.parametrize("weight", [1e-7, 1e-9])
def test_a_weak_penalty_is_not_unbounded(weight, rotated):
    problem = with_square([1, -2, weight], np.eye(2), np.zeros(2), rotated)
    assert dds.solve(problem, max_iter=80).status != "unbounded"


@both_cones
@pytest.mark.parametrize("scale", [1, 1e4])
def test_true_certificates_pass(scale, rotated):
    too_close = with_square(np.zeros(5), X, -scale * Y, rotated, most=scale**2 * LEAST / 2)
    flat = with_square(np.ones(5), X[:2], scale * Y[:2], rotated)
    for problem, status in ((too_close, "infeasible"), (flat, "unbounded")):
        result = dds.solve(problem)
        assert result.status == status and dds.verify(problem, result).ok


@pytest.mark.parametrize("price", [25, 30])
def test_entropy_in_a_cone_is_not_unbounded(price):
    for cone, sign in ((ExpCone(1), -1), (RelativeEntropy(1), 1)):
        problem = dds.Problem([1, -price], [[sign, 0], [0, 1], [0, 0]], [cone], [0, 0, 1])
        result = dds.solve(problem)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(-np.exp(price - 1), rel=1e-7)


def test_a_fourth_power_does_not_hide_a_linear_conflict():
    for seed in range(2):
        w = cp.Variable(8)
        residual = np.random.default_rng(seed).normal(size=(4, 8)) @ w + 1
        problem = cp.Problem(cp.Minimize(cp.sum(residual**4)), [w >= 1, cp.sum(w) <= 7])
        problem.solve(solver=dds.cvxpy.DDS(), max_iter=30)
        assert problem.status == "infeasible"


@pytest.mark.parametrize("size", [1e3, 1e7, 1e9, 1e12])
def test_a_large_schur_complement_is_not_called_infeasible(size):
    """Minimize t with [[t, size, 0], [size, 1, 0], [0, 0, 1]] semidefinite."""
    b = dds.sets.svec(np.array([[0, size, 0], [size, 1, 0], [0, 0, 1]]))
    result = dds.solve(dds.Problem([1], np.eye(6, 1), [dds.sets.Semidefinite(3)], b))
    assert result.status not in ("infeasible", "unbounded")
    assert result.status != "optimal" or result.objective == pytest.approx(size**2, rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_a_quadratic_program_gets_its_solution_far_closer_than_the_root_of_tol(seed):
    rng = np.random.default_rng(seed)
    x, weights, slopes = cp.Variable(4), cp.Parameter(4, nonneg=True), cp.Parameter(4)
    problem = cp.Problem(cp.Minimize(weights @ cp.square(x) / 2 + slopes @ x), [x >= 0])
    for _cold_then_warm in range(2):
        weights.value = rng.uniform(0.25, 4, 4)
        slopes.value = rng.choice([-1, 1], 4) * rng.uniform(1, 6, 4)
        problem.solve(solver=dds.cvxpy.DDS())
        assert x.value == pytest.approx(np.maximum(-slopes.value / weights.value, 0), abs=1e-5)
