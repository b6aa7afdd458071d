"""Whole solves with presolve, against solves without it and against `verify`."""

from collections import Counter

import numpy as np
import pytest
from scipy import sparse

import dds
from dds._driver import runs
from dds._driver.run import Role, Run
from dds.sets import Interval, LogSumExp, SecondOrder
from tests.support.reducible import in_other_units, problem_of, reducible, windows


@pytest.fixture
def solve_once(monkeypatch):
    """A solve that fails if it needs its second attempt, which would hide a fault of presolve."""
    roles = []
    monkeypatch.setattr(runs, "Run", lambda *args: roles.append(args[-1]) or Run(*args))

    def solve(problem):
        roles.clear()
        result = dds.solve(problem)
        assert roles in ([Role.FIRST], [Role.FIRST, Role.INTERIOR], [Role.FIRST, Role.FEASIBILITY])
        assert dds.verify(problem, result).ok
        return result

    return solve


def mixed(seed):
    """A reducible LP with a ball and a posynomial over a few of its variables."""
    linear, rng = problem_of(reducible(seed, 20)), np.random.default_rng(seed)
    n = len(linear.c)
    rows = rng.normal(size=(7, n)) * (rng.random((7, n)) < 1.5 / n)
    rows[0] = 0
    return dds.Problem(
        linear.c,
        sparse.vstack([linear.A, rows]),
        [*linear.domain, SecondOrder(4), LogSumExp([3])],
        np.r_[linear.b, 6, 0, 0, 0, -4, -4, -4],
    )


@pytest.mark.parametrize("make", [lambda seed: problem_of(reducible(seed, 25)), mixed])
def test_presolve_changes_no_answer(make, solve_once):
    statuses = Counter()
    for seed in range(150):
        problem = make(seed)
        result, plain = solve_once(problem), dds.solve(problem, presolve=False)
        statuses[plain.status] += 1
        assert plain.status in (result.status, "unknown"), seed
        if plain.status == "optimal":
            assert result.objective == pytest.approx(plain.objective, rel=1e-6, abs=1e-6), seed
    assert statuses["unknown"] <= 2
    assert min(statuses[name] for name in ("optimal", "infeasible", "unbounded")) >= 5


def test_units_change_no_status(solve_once):
    for seed in range(100):
        model, rng = reducible(seed, 25), np.random.default_rng(seed)
        data, costs = 10.0 ** rng.choice([-9, 0, 9], 2)
        rows, columns = (10 ** rng.uniform(-4, 4, len(v)) for v in (model.row_lower, model.c))
        scaled = in_other_units(model, rows * data, columns / data, costs)
        assert solve_once(problem_of(scaled)).status == solve_once(problem_of(model)).status, seed


def test_noise_in_place_of_zero_is_no_conflict(solve_once):
    noise = 0.3 - 0.1 - 0.2
    in_a_side = dds.lp([1, 1, -1], [[1, 1, 0], [1, 2, 1]], None, [noise, 5], 0)
    in_a_cost = dds.lp([1, 2, noise], [[1, 1, 0], [1, 3, 1]], [-5, 1], None, [-5, 0, 0])
    in_an_offset = dds.Problem([-5], [[1], [0]], [Interval([0, 0.3], [1, 0.3])], [0, 0.1 + 0.2])
    for problem in (in_a_side, in_a_cost, in_an_offset):
        assert solve_once(problem).objective == pytest.approx(-5)


def test_a_warm_start_passes_through_added_columns():
    problem = problem_of(windows(1))
    solver = dds.Solver(problem)
    cold = solver.solve()
    solver.update(c=problem.c * np.random.default_rng(0).uniform(0.999, 1.001, len(problem.c)))
    warm = solver.solve()
    assert warm.status == "optimal"
    assert warm.iterations < cold.iterations
    assert warm.objective == pytest.approx(dds.solve(solver.problem, presolve=False).objective)


def test_a_long_chain_of_doubletons_vanishes(solve_once):
    n = 20_000
    steps = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    matrix = sparse.vstack([steps, np.ones((1, n)), sparse.eye_array(n)])
    domain = [
        Interval(np.zeros(n), np.r_[np.zeros(n - 1), 2 * n]),
        Interval(np.zeros(n), np.full(n, 9)),
    ]
    result = solve_once(dds.Problem(-np.ones(n), matrix, domain))
    assert result.iterations == 0
    assert result.objective == pytest.approx(-2 * n)
