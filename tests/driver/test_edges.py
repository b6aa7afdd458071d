"""Problems at an edge: barely infeasible, without an objective, or with logarithms near zero."""

import numpy as np
import pytest
from scipy.special import logsumexp

import dds
from dds import Problem, lp, sets


def solved(problem, **settings):
    result = dds.solve(problem, **settings)
    assert dds.verify(problem, result).ok
    return result


def eigenvector_problem(seed, n, k, digits):
    """The least trace of a semidefinite X with k rounded eigenvectors, and that trace."""
    rng = np.random.default_rng(seed)
    V, mu = np.linalg.qr(rng.normal(size=(n, k)))[0].round(digits), rng.uniform(0.1, 1, k)
    i, j = np.triu_indices(n)
    basis, every = np.zeros((len(i), n, n)), np.arange(len(i))
    basis[every, i, j] = basis[every, j, i] = np.where(i == j, 1, np.sqrt(0.5))
    A = np.vstack([(basis @ V).reshape(len(i), -1).T, np.eye(len(i))])
    b = np.concatenate([-(V * mu).ravel(), np.zeros(len(i))])
    return Problem(i == j, A, [sets.Zero(n * k), sets.Semidefinite(n)], b), mu.sum()


@pytest.mark.parametrize("shape", [(3, 2), (3, 3), (5, 3), (8, 8)])
@pytest.mark.parametrize("seed", range(3))
def test_rounded_equations_are_infeasible_only_beyond_the_tolerance(seed, shape):
    for digits, tol in (8, 1e-8), (9, 1e-8), (10, 1e-8), (6, 1e-5):
        problem, trace = eigenvector_problem(seed, *shape, digits)
        result = solved(problem, tol=tol)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(trace, rel=10 * tol)
    assert solved(eigenvector_problem(seed, *shape, 5)[0]).status == "infeasible"


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("cost", [0, 1])
@pytest.mark.parametrize(
    ("miss", "status"), [(1e-10, "optimal"), (3e-9, "optimal"), (1e-6, "infeasible")]
)
def test_inequalities_that_barely_miss(miss, status, cost, presolve):
    problem = lp([cost, 2 * cost], [[1, 1], [1, 1]], [1 + miss, None], [None, 1], 0)
    result = solved(problem, presolve=presolve)
    assert result.status == status
    assert result.objective == pytest.approx(cost if status == "optimal" else np.inf)


def test_a_conflict_among_tiny_numbers_stays_one():
    problem = lp([1, 1, 1], [[1, 1, 0]], 3e-10, None, [0, 0, 1], [1e-10, 1e-10, 2])
    assert solved(problem).status == "infeasible"


@pytest.mark.parametrize("seed", range(8))
def test_without_an_objective_the_point_is_interior(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(5, 8)) * (rng.random((5, 8)) < 0.4)
    values, upper = A @ rng.uniform(0.3, 0.7, 8), np.where(rng.random(8) < 0.5, 1, np.inf)
    row_lower = np.concatenate([values[:2], np.full(3, -np.inf)])
    row_upper = values + [0, 0, 1, 1, 1]
    problem = lp(np.zeros(8), A, row_lower, row_upper, 0, upper)
    solver = dds.Solver(problem)
    for x in solved(problem).x, solver.solve().x, solver.solve().x:
        assert np.concatenate([x, upper - x, (row_upper - A @ x)[2:]]).min() > 1e-3


def test_a_limit_leaves_the_point_that_presolve_found():
    assert solved(lp([0], lower=3, upper=3.5), max_iter=0).status == "optimal"


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("kind", [sets.Entropy, sets.RelativeEntropy])
@pytest.mark.parametrize("seed", range(5))
def test_arguments_of_logarithms_are_not_negative(seed, kind, presolve):
    """The equations leave x[0] and x[1] no value but zero."""
    mix = np.random.default_rng(seed).normal(size=(2, 2))
    equations = np.hstack([mix @ [[1, 1, 0, 0], [0, 0, 1, 1]], np.zeros((2, 4))])
    if kind is sets.Entropy:
        part, rows, b = kind(4), np.eye(8)[[0, 4, 1, 5, 2, 6, 3, 7]], np.zeros(8)
    else:
        rows = np.vstack([np.repeat([0, 1], 4), np.eye(4, 8), np.zeros((4, 8))])
        part, b = kind(4), np.repeat([0, 1], [5, 4])
    A, b = np.vstack([equations, rows]), np.concatenate([-mix[:, 1], b])
    result = solved(Problem(np.repeat([0, 1], 4), A, [sets.Zero(2), part], b), presolve=presolve)
    assert result.objective == pytest.approx(-np.log(2), abs=1e-6) and result.x[:4].min() >= 0


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("reference", [1e-10, 1e-30, 1e-300])
def test_a_tiny_reference(reference, presolve):
    domain = [sets.RelativeEntropy(1), sets.Interval(0.5, 1)]
    problem = Problem([1, 0], [[1, 0], [0, 1], [0, 0], [0, 1]], domain, [0, 0, reference, 0])
    result = solved(problem, presolve=presolve)
    assert result.objective == pytest.approx(0.5 * np.log(0.5 / reference), rel=1e-7)
    assert result.iterations < 12


@pytest.mark.parametrize("as_variables", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_tilting_a_distribution_with_thin_tails(seed, as_variables):
    """The least of KL(x, q) - f'x over distributions is -log sum q exp(f)."""
    rng, n = np.random.default_rng(seed), 20
    q = 10.0 ** rng.uniform(-60, 0, n)
    f = rng.normal(size=n) - np.log(q) * (rng.random(n) < 0.5)
    total = np.repeat([0, 1, 0], [1, n, n])
    if as_variables:
        A = np.vstack([np.eye(2 * n + 1), total, np.eye(2 * n + 1)[n + 1 :]])
        b = np.concatenate([np.zeros(2 * n + 1), [-1], -q])
    else:
        A = np.vstack([np.eye(2 * n + 1), total])[:, : n + 1]
        b = np.concatenate([np.zeros(n + 1), q, [-1]])
    c = np.concatenate([[1], -f, np.zeros(n * as_variables)])
    result = solved(Problem(c, A, [sets.RelativeEntropy(n), sets.Zero(1 + n * as_variables)], b))
    assert result.objective == pytest.approx(-logsumexp(f + np.log(q)), abs=1e-6)
