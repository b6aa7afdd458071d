"""Derivatives where multipliers, slacks and the sides of cones span many decades."""

import copy
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import dds
from dds import sets
from dds._api.derivatives import conditions


def solved(problem, **settings):
    return dds.derivative(problem, dds.solve(problem, **settings))


def small_cost(e):
    """Minimize e / x + y with x / 2 + 1 / 2 <= 1 and y >= 1."""
    exponents = [[-1, 0], [0, 1], [1, 0], [0, 0], [0, -1]]
    return dds.gp([2, 2, 1], exponents, np.log([e, 1, 0.5, 0.5, 1]))


@pytest.mark.parametrize("tol", [1e-6, 1e-8])
@pytest.mark.parametrize("e", [1e-3, 1e-4, 1e-6, 1e-7, 1e-8])
def test_a_posynomial_with_a_small_multiplier_is_held(e, tol):
    found = solved(small_cost(e), tol=tol)
    assert found.differentiable or e < 1e-7
    assert_allclose(found.forward(b=[1, 0, 0, 0, 0])[0], 0, atol=1e-6)
    assert_allclose(found.forward(b=[0, 0, 1, 0, 0])[0], -1, atol=1e-6)


def test_a_point_that_is_not_sharpened_is_reported(monkeypatch):
    monkeypatch.setattr(conditions, "_MOST_STEPS", 1)
    found = solved(small_cost(1e-6))
    assert not found.differentiable and "could not be sharpened" in repr(found)


def spread(rng, n):
    """Costs over seven decades, and slacks over four; where negative, the limit is tight."""
    costs = np.append(1, 10 ** rng.uniform(-7, 0, n - 1))
    return costs, rng.choice([-1, 1], n) * 10 ** rng.uniform(-4, 0, n)


def spread_gp(rng, n):
    """Minimize the sum of e (x + 1 / x), with each x / (2 limit) + 1 / 2 <= 1."""
    costs, slacks = spread(rng, n)
    rows = np.vstack([np.eye(n), -np.eye(n), np.kron(np.eye(n), [[1], [0]])])
    limits = np.column_stack([-slacks, np.zeros(n)]).ravel() - np.log(2)
    problem = dds.gp([2 * n] + [2] * n, rows, np.r_[np.log(costs), np.log(costs), limits])
    change = np.r_[np.ones(n), np.zeros(n), np.tile([1, 0], n)]
    return problem, {"b": change}, np.where(slacks < 0, -1, -0.5)


def spread_qp(rng, n):
    """Minimize the sum of e (x - 1)^2 / 2 below limits, in variables that a rotation mixes."""
    costs, slacks = spread(rng, n)
    mix = np.linalg.qr(rng.normal(size=(n, n)))[0]
    problem = dds.qp(mix.T * costs @ mix, -costs @ mix, mix, row_upper=1 + slacks)
    change = {"c": costs @ mix, "upper": np.repeat([1, 0], n)}
    return problem, change, np.where(slacks < 0, 1, -1) @ mix


def spread_balls(rng, n, part, A, b):
    """The points of unit discs nearest to goals on the first axis, which then move across it."""
    costs, slacks = spread(rng, n)
    goals, costs = np.exp(-slacks), costs.repeat(2)
    rows = sp.kron(sp.eye(n), A), [part] * n, np.tile(b, n)
    problem = dds.Problem(-costs * np.kron(goals, [1, 0]), *rows, P=sp.diags(costs))
    expected = np.column_stack([slacks > 0, np.minimum(1 / goals, 1)]).ravel()
    return problem, {"c": -costs}, expected


def spread_cones(rng, n):
    return spread_balls(rng, n, sets.SecondOrder(3), [[0, 0], [1, 0], [0, 1]], [1, 0, 0])


def spread_matrices(rng, n):
    return spread_balls(rng, n, sets.Semidefinite(2), [[1, 0], [0, 2**0.5], [-1, 0]], [1, 0, 1])


def spread_barriers(rng, n):
    return spread_balls(rng, n, sets.PowerCone(0.5), [[0, 1], [0, -1], [1, 0]], [1, 1, 0])


def spread_edges(rng, n):
    return spread_balls(rng, n, sets.PowerCone(0.5), [[1, 0], [-1, 0], [0, 1]], [1, 1, 0])


@pytest.mark.parametrize(
    ("make", "least"),
    [
        (spread_gp, 6),
        (spread_qp, 6),
        (spread_cones, 6),
        (spread_matrices, 6),
        (spread_barriers, 6),
        (spread_edges, 0),
    ],
)
def test_a_derivative_is_right_or_has_a_caveat(make, least):
    trusted = 0
    for seed in range(12):
        problem, change, expected = make(np.random.default_rng(seed), 2 + seed % 3)
        found = solved(problem, tol=1e-8 if seed % 2 else 1e-6)
        if found.differentiable:
            trusted += 1
            assert_allclose(found.forward(**change)[: len(expected)], expected, atol=1e-4)
    assert trusted >= least


@pytest.mark.parametrize("a", [1e3, 1e-2, 1e-4, 1e-5, 3e-6, 3e-7])
@pytest.mark.parametrize(
    ("A", "part", "b"),
    [
        ([[1, 0], [1, 0], [0, 2]], sets.SecondOrder(3), [1, -1, 0]),
        ([[1, 0], [0, 0], [0, 1]], sets.RotatedSecondOrder(3), [0, 0.5, 0]),
        ([[0, 0], [1, 0], [0, 1]], sets.RotatedSecondOrder(3), [0.5, 0, 0]),
    ],
)
def test_the_sides_of_a_cone_may_be_far_apart(A, part, b, a):
    """Minimize a t - x with x^2 <= t, so that x = 1 / 2a."""
    found = solved(dds.Problem([a, -1], A, part, b))
    assert found.differentiable
    assert_allclose(found.forward(c=[0, -1]), [0.5 / a**2, 0.5 / a], rtol=1e-6)
    assert_allclose(found.adjoint([0, 1]).c, [-0.5 / a**2, -0.5 / a], rtol=1e-6)
    # As b grows, so do t and x; the cone is the same.
    assert_allclose(found.forward(b=b), [0.25 / a**2, 0.5 / a], rtol=1e-6)
    assert_allclose(found.adjoint([0, 1]).b @ b, 0.5 / a, rtol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_lopsided_cones_of_several_sizes(seed):
    """Here they are plain, and their variables have twins outside the cones."""
    rng, n = np.random.default_rng(seed), 1 + seed % 4
    a = 10 ** rng.uniform(-6.5, -3) * 10 ** rng.uniform(0, 2, n)
    cones, same = sp.kron(sp.eye(n), [[1, 0], [1, 0], [0, 2]]), sp.eye(2 * n)
    c = np.append(np.zeros(2 * n), np.column_stack([a, -np.ones(n)]))
    b = np.append(np.tile([1, -1, 0], n), np.zeros(2 * n))
    domain = [sets.SecondOrder(3, n), sets.Zero(2 * n)]
    found = solved(dds.Problem(c, sp.bmat([[cones, None], [same, -same]]), domain, b))
    assert found.differentiable
    expected = np.column_stack([0.5 / a**2, 0.5 / a]).ravel()
    assert_allclose(found.forward(c=np.minimum(c, 0)), np.tile(expected, 2), rtol=1e-5)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda found: pickle.loads(pickle.dumps(found))])
def test_a_derivative_can_be_copied(clone):
    found = solved(small_cost(0.1))
    other = clone(found)
    assert other.differentiable
    assert np.array_equal(other.adjoint([1, 2, 3]).b, found.adjoint([1, 2, 3]).b)
