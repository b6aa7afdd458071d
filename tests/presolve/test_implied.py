"""Rows and bounds that others imply: that they go, and that nothing needed goes with them."""

from collections import Counter

import numpy as np
import pytest

import dds
from dds._presolve.linear.driver import presolve
from dds._presolve.model import Kind
from tests.support.reducible import (
    INF,
    error_of,
    in_other_units,
    model_of,
    problem_of,
    solved_by_peer,
)


def shape_of(model):
    return len(model.row_lower), len(model.c)


def reserves(seed, twisted=False, hours=6, plants=4):
    """Output and reserve within a capacity, with a needless row for the output alone."""
    rng, count = np.random.default_rng(seed), hours * plants
    unit, zero = np.eye(count), np.zeros((count, count))
    capacity, total = -np.tile(np.eye(plants), (hours, 1)), np.kron(np.eye(hours), np.ones(plants))
    weights = total * rng.uniform(0.5, 1, count)
    A = np.block(
        [
            [unit, unit, capacity],
            [unit, zero, capacity],
            [weights, 0 * total, np.zeros((hours, plants))],
            [0 * total, weights, np.zeros((hours, plants))],
        ]
    )
    row_lower = np.r_[np.full(2 * count, -INF), rng.uniform(1, 2, 2 * hours)]
    row_upper = np.r_[np.zeros(2 * count), np.full(2 * hours, INF)]
    c, lower, upper = rng.uniform(1, 2, A.shape[1]), np.zeros(A.shape[1]), np.full(A.shape[1], INF)
    if twisted:
        # Each of these makes some of the short rows matter.
        lower[count : 2 * count] = rng.choice([0, 0, -0.5, 0.1], count)
        row_upper[count : 2 * count] = rng.choice([0, 0, -0.1, 0.1], count)
        A[:count] *= rng.choice([1, 1, 1, 0.5, 2], A[:count].shape)
        upper[-plants:] = rng.choice([INF, INF, 0.6])
        c[-1] *= rng.choice([1, -1])
    return model_of(c, A, row_lower, row_upper, lower, upper)


def partitioning(seed, twisted=False, rows=6, columns=60):
    """Columns in [0, 1] that cover each row once. Many cover the same rows, at other costs."""
    rng = np.random.default_rng(seed)
    A = np.column_stack([rng.permutation(rows) < rng.integers(2, 4) for _ in range(columns)]) * 1.0
    row_lower, row_upper, upper = np.ones(rows), np.ones(rows), np.ones(columns)
    c = rng.uniform(1, 2, columns)
    if twisted:
        A *= rng.choice([1, 0.5, -1], A.shape, p=[0.94, 0.04, 0.02])
        row_upper[:3] = rng.choice([1, 2, INF], 3)
        row_lower[0] = row_upper[0] = rng.choice([1, 1, 9])
        upper = rng.choice([1, 0.3], columns, p=[0.8, 0.2])
        c -= 1.5
    return model_of(c, A, row_lower, row_upper, 0, upper)


def test_a_row_within_another_goes_in_any_units():
    model, rng = reserves(0), np.random.default_rng(0)
    rows, columns = (10 ** rng.uniform(-3, 3, k) for k in shape_of(model))
    for given in (model, in_other_units(model, rows, columns)):
        assert shape_of(presolve(given).reduced) == (36, 52)


def test_implied_upper_bounds_go_and_leave_the_cheapest_of_equal_columns():
    reduced = presolve(partitioning(0)).reduced
    assert np.isinf(reduced.upper).all()
    assert np.isfinite(reduced.lower).all()
    assert len(reduced.c) <= 15 + 20


@pytest.mark.parametrize(
    ("make", "expected"),
    [(reserves, set(Kind)), (partitioning, {Kind.SOLUTION, Kind.FARKAS})],
)
def test_every_kind_of_proof_comes_back(make, expected):
    kinds = Counter()
    for seed in range(80):
        model = make(seed, twisted=True)
        if (stage := presolve(model)) is None:
            continue
        point, kind = solved_by_peer(stage.reduced)
        kinds[kind] += 1
        allowed = 100 * error_of(stage.reduced, point, kind) + 1e-9
        assert error_of(model, stage.restore(point, kind), kind) <= allowed, seed
        problem = problem_of(model)
        assert dds.verify(problem, dds.solve(problem)).ok, seed
    assert min(kinds[kind] for kind in expected) >= 5


@pytest.mark.parametrize("make", [reserves, partitioning])
def test_a_warm_start_passes_through(make):
    problem = problem_of(make(1))
    solver = dds.Solver(problem)
    cold = solver.solve()
    solver.update(c=problem.c * np.random.default_rng(0).uniform(0.999, 1.001, len(problem.c)))
    warm = solver.solve()
    assert warm.iterations < cold.iterations
    assert warm.objective == pytest.approx(dds.solve(solver.problem, presolve=False).objective)


def test_bounds_that_imply_each_other_do_not_all_go():
    """Each variable is at most the mean of the next two, all round a circle."""
    unit = np.eye(9)
    A = 2 * unit - np.roll(unit, 1, axis=1) - np.roll(unit, 2, axis=1)
    model = model_of(-np.arange(1.0, 10), A, -INF, 0, 0, 1)
    stage = presolve(model)
    point, kind = solved_by_peer(stage.reduced if stage else model)
    assert kind is Kind.SOLUTION
    assert (stage.restore(point, kind) if stage else point).x == pytest.approx(1)


@pytest.mark.parametrize(("upper", "is_taken"), [(1, True), (1e12, False)])
def test_a_switch_of_no_cost_is_turned_on(upper, is_taken):
    """Its rows x <= 1000 u have sides of zero, beside which any bound looks large."""
    dense = np.random.default_rng(0).uniform(1, 2, (3, 6))
    A = np.block([[dense, np.zeros((3, 1))], [np.eye(6), np.full((6, 1), -1000)]])
    row_lower, row_upper = np.r_[np.full(3, 5), np.full(6, -INF)], np.r_[np.full(3, 6), np.zeros(6)]
    model = model_of(np.r_[np.ones(6), 0], A, row_lower, row_upper, 0, np.r_[[INF] * 6, upper])
    stage = presolve(model)
    assert shape_of(stage.reduced if stage else model) == ((3, 6) if is_taken else (9, 7))


@pytest.mark.parametrize(("width", "is_eliminated"), [(0, True), (1, False)])
def test_fill_is_allowed_only_among_equations(width, is_eliminated):
    """A free column joins three rows that have nothing else in common."""
    rng = np.random.default_rng(0)
    blocks = np.kron(np.eye(3), np.ones(8)) * rng.uniform(1, 2, 24)
    A = np.block([[blocks, np.ones((3, 1))], [rng.uniform(-1, 1, (2, 24)), np.zeros((2, 1))]])
    middle = A @ np.full(25, 0.5)
    widths, bounds = width * np.eye(5)[1], np.r_[np.ones(24), INF]
    model = model_of(rng.normal(size=25), A, middle - widths, middle + widths, -bounds, bounds)
    stage = presolve(model)
    assert (stage is not None and len(stage.reduced.c) == 24) == is_eliminated
    if stage is not None:
        point, kind = solved_by_peer(stage.reduced)
        assert error_of(model, stage.restore(point, kind), kind) < 1e-8
