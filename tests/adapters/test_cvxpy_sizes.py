"""Quadratic models through CVXPY, in any units, against closed forms."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import pytest

import dds
import dds.cvxpy

RNG = np.random.default_rng(0)
X, Y = RNG.normal(size=(30, 5)), RNG.normal(size=30)
FIT, (LEAST,), *_ = np.linalg.lstsq(X, Y, rcond=None)
RISKS, RETURNS = np.array([[0.04, 0.006], [0.006, 0.09]]), np.array([0.05, 0.08])
SIZES = [1e-6, 1e-3, 1e3, 1e6]


class Case(NamedTuple):
    objective: Any
    constraints: list
    watched: cp.Expression
    solution: Any
    value: float


def weak_square(size):
    x, weight = cp.Variable(), 0.2 / size
    return Case(cp.Minimize(weight * x**2 - x), [], x, 0.5 / weight, -0.25 / weight)


def concave_profit(size):
    x, weight = cp.Variable(nonneg=True), 0.1 / size
    return Case(cp.Maximize(x - weight * x**2), [], x, 0.5 / weight, 0.25 / weight)


def best_holdings(wealth):
    system = np.block([[4 / wealth * RISKS, np.ones((2, 1))], [np.ones(2), 0]])
    return np.linalg.solve(system, [*RETURNS, wealth])[:2]


def portfolio(wealth):
    x, best = cp.Variable(2), best_holdings(wealth)
    utility = cp.Maximize(RETURNS @ x - 2 / wealth * cp.quad_form(x, RISKS))
    value = RETURNS @ best - 2 / wealth * best @ RISKS @ best
    return Case(utility, [cp.sum(x) == wealth, x >= 0], x, best, value)


def ridge(weight):
    x, best = cp.Variable(5), np.linalg.solve(X.T @ X + weight * np.eye(5), X.T @ Y)
    loss = cp.Minimize(cp.sum_squares(X @ x - Y) + weight * cp.sum_squares(x))
    return Case(loss, [], x, best, np.sum((X @ best - Y) ** 2) + weight * best @ best)


def squares_of_many_sizes(size):
    x, sizes = cp.Variable(5), size ** np.linspace(-1, 1, 5)
    return Case(cp.Minimize(sizes**-2 @ cp.square(x) - 2 / sizes @ x), [], x / sizes, 1, -5)


def square_in_a_constraint(size):
    x, t, weight = cp.Variable(), cp.Variable(), 0.3 / size
    return Case(cp.Minimize(weight * t - x), [x**2 <= t], x, 0.5 / weight, -0.25 / weight)


def portfolio_with_a_limit(wealth):
    x, best = cp.Variable(2), best_holdings(wealth)
    limits = [cp.sum(x) == wealth, x >= 0, cp.quad_form(x, RISKS) <= best @ RISKS @ best]
    return Case(cp.Maximize(RETURNS @ x), limits, x, best, RETURNS @ best)


def residual_in_a_constraint(size):
    x, t = cp.Variable(5), cp.Variable()
    fits = cp.sum_squares(X @ x - size * Y) <= t
    return Case(cp.Minimize(0.7 * t), [fits], x, size * FIT, 0.7 * size**2 * LEAST)


def inverses(budget):
    x, roots = cp.Variable(3), np.array([1, 2, 3])
    cost = cp.Minimize(roots**2 @ cp.inv_pos(x))
    return Case(cost, [cp.sum(x) <= budget], x, budget * roots / 6, 36 / budget)


def quotient(size):
    x, y = cp.Variable(5), cp.Variable()
    cost = cp.Minimize(cp.quad_over_lin(X @ x - Y, y) + y / size**2)
    return Case(cost, [], y, size * LEAST**0.5, 2 * LEAST**0.5 / size)


def two_balls(size):
    x, y = cp.Variable(4), cp.Variable(4)
    balls = [cp.sum_squares(x) <= size**2, cp.sum_squares(y) <= size**-2]
    watched = cp.hstack([x / size, y * size])
    return Case(cp.Maximize(cp.sum(watched)), balls, watched, 0.5, 4)


def exponential_limit(size):
    x = cp.Variable()
    return Case(cp.Maximize(x), [cp.exp(x) <= size], x, np.log(size), np.log(size))


def assert_is_solved(case, **options):
    problem = cp.Problem(case.objective, case.constraints)
    problem.solve(solver="DDS", **options)
    assert problem.status == "optimal"
    assert problem.solution.opt_val == pytest.approx(case.value, rel=1e-6, abs=0)
    assert np.abs(case.watched.value - case.solution).max() <= 2e-5 * np.abs(case.solution).max()
    solved = problem._solver_cache["DDS"].solver.problem
    assert dds.verify(solved, problem.solver_stats.extra_stats).ok
    return solved


@pytest.mark.parametrize("as_matrix", [True, False])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    "model", [weak_square, concave_profit, portfolio, ridge, squares_of_many_sizes]
)
def test_quadratic_objectives(model, size, as_matrix):
    solved = assert_is_solved(model(size), use_quad_obj=as_matrix)
    assert (solved.P is not None) == as_matrix


@pytest.mark.parametrize("size", [1e-9, *SIZES, 1e9])
@pytest.mark.parametrize(
    "model",
    [
        square_in_a_constraint,
        portfolio_with_a_limit,
        residual_in_a_constraint,
        inverses,
        quotient,
        two_balls,
    ],
)
def test_quadratic_constraints(model, size):
    assert_is_solved(model(size))


@pytest.mark.parametrize("size", [1e15, 1e20])
def test_a_run_goes_on_to_a_far_optimum(size):
    assert_is_solved(exponential_limit(size))


def test_a_square_whose_costs_are_all_tiny_still_counts():
    x, sizes = cp.Variable(2), np.array([1, 1e9])
    cost = cp.Minimize(sizes**-2 @ cp.square(x) - 2 / sizes @ x)
    assert_is_solved(Case(cost, [], x / sizes, 1, -2), use_quad_obj=False)


@pytest.mark.parametrize("size", [*SIZES, 1e9])
def test_conflicts_of_any_size(size):
    x, y = cp.Variable(2), cp.Variable()
    for constraints in (
        [cp.square(x) <= size**2, cp.sum(x) >= 3 * size],
        [cp.quad_over_lin(x, y) <= size**2, x >= size, y <= 1],
    ):
        problem = cp.Problem(cp.Minimize(0), constraints)
        problem.solve(solver="DDS")
        solved = problem._solver_cache["DDS"].solver.problem
        assert problem.status == "infeasible"
        assert dds.verify(solved, problem.solver_stats.extra_stats).ok


@pytest.mark.parametrize("as_matrix", [True, False])
@pytest.mark.parametrize("size", SIZES)
def test_rays_of_any_size(size, as_matrix):
    x = cp.Variable(5)
    problem = cp.Problem(cp.Minimize(cp.sum(x) + cp.sum_squares(X[:3] @ x - size * Y[:3]) / size))
    problem.solve(solver="DDS", use_quad_obj=as_matrix)
    assert problem.status == "unbounded"


@pytest.mark.parametrize("as_matrix", [True, False])
def test_a_weight_that_changes_keeps_the_solver(as_matrix):
    x, weight = cp.Variable(2), cp.Parameter(nonneg=True)
    cap = x <= 1e7
    problem = cp.Problem(cp.Maximize(cp.sum(x) - weight * cp.sum_squares(x)), [cap])
    solvers = set()
    for weight.value in 1, 1.1, 1e-6, 1.1e-6, 1e-8, 0, 1e5, 2e5, 1:
        problem.solve(solver="DDS", use_quad_obj=as_matrix)
        best = min(0.5 / weight.value, 1e7) if weight.value else 1e7
        assert x.value == pytest.approx(best, rel=2e-5)
        assert cap.dual_value == pytest.approx(1 - 2 * weight.value * best, abs=1e-5)
        solvers.add(problem._solver_cache["DDS"].solver)
    assert len(solvers) == 1


def test_wrapped_matrices_are_checked():
    x = cp.Variable(2)
    problem = cp.Problem(
        cp.Maximize(cp.quad_form(x, cp.atoms.affine.wraps.nsd_wrap(-RISKS)) + x[0])
    )
    problem.solve(solver="DDS")
    assert x.value == pytest.approx(np.linalg.solve(2 * RISKS, [1, 0]))
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1.0, -1.0])))))
    with pytest.raises(cp.SolverError, match="not convex"):
        problem.solve(solver="DDS")


@pytest.mark.parametrize("angle", [0, 1e-3])
def test_an_eigenvalue_that_cvxpy_takes_for_zero_is_no_error(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    x, matrix = cp.Variable(2), turn @ np.diag([-9e-11, 10]) @ turn.T
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, matrix) - x[0]), [x <= 1])
    assert problem.solve(solver="DDS") == pytest.approx(-1)
