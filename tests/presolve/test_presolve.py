"""Presolve by itself: what it removes, and that its postsolve keeps every kind of proof."""

import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dds._presolve.linear.driver import presolve
from dds._presolve.model import Kind, Point
from dds.sets import LogSumExp
from tests.support.reducible import (
    INF,
    error_of,
    in_other_units,
    matrix_of,
    model_of,
    reducible,
    solved_by_peer,
    violation,
    windows,
)

# Three rows over four columns in [0, 9] that no reduction removes.
CORE = np.array([[2.0, 3, -5, 7], [-3, 1, 4, 5], [1, -6, 2, 11]])
CORE_COSTS = [1.0, 2, 3, -4]


def shape_of(model):
    return len(model.indptr) - 1, len(model.c)


def extended(rows=(), columns=()):
    """CORE x = 8, plus rows (lower, entries, upper) and columns (cost, lower, upper, entries)."""
    A = np.column_stack([CORE, *(column[3] for column in columns)])
    c, lower, upper = (
        [*start, *(column[k] for column in columns)]
        for k, start in enumerate([CORE_COSTS, [0] * 4, [9] * 4])
    )
    A = np.vstack([A, *(row[1] for row in rows)])
    row_lower, row_upper = ([8] * 3 + [row[k] for row in rows] for k in (0, 2))
    return model_of(c, A, row_lower, row_upper, lower, upper)


NEW = [1, 2, 3]
CASES = {
    "empty row": (extended([(-1, [0, 0, 0, 0], 1)]), (3, 4)),
    "singleton row": (extended([(-INF, [0, 2, 0, 0], 3)]), (3, 4)),
    "redundant row": (extended([(-INF, [1, 1, 1, -1], 27)]), (3, 4)),
    "parallel rows": (extended([(-INF, [1, 2, 3, 5], 30), (-60, [-3, -6, -9, -15], -1)]), (4, 4)),
    "dependent equation": (extended([(48, np.dot([1, 2, 3], CORE), 48)]), (3, 4)),
    "forcing row": (
        extended([(-INF, [0, 0, 0, 0, 1, 2], 0)], [(-9, 0, 5, NEW), (-9, 0, 5, [3, 1, 1])]),
        (3, 4),
    ),
    "fixed column": (extended([], [(1, 0.5, 0.5, NEW)]), (3, 4)),
    "empty column": (extended([], [(-1, 0, 7, [0, 0, 0])]), (3, 4)),
    "unblocked column": (extended([(-INF, [1, 2, 3, 5, 1], 30)], [(1, 0, 7, [0, 0, 0])]), (4, 4)),
    "column that outruns its rows": (
        extended([(50, [1, 2, 3, 5, 1], INF), (-INF, [5, 1, 1, 1, -2], 1)], [(0, 0, INF, [0] * 3)]),
        (3, 4),
    ),
    "slack": (extended([], [(0, 0, 1, [1, 0, 0])]), (3, 4)),
    "free singleton": (extended([(2, [1, 2, 3, 5, 2], INF)], [(1, -INF, INF, [0] * 3)]), (3, 4)),
    "implied free singleton": (
        extended([(2, [-1, -2, -3, -5, 2], 2)], [(1, 0, INF, [0] * 3)]),
        (3, 4),
    ),
    "implied free column": (extended([(2, [-1, -2, -3, -5, 20], 2)], [(1, 0, INF, NEW)]), (3, 4)),
    "doubleton equation": (extended([(1, [1, 0, 0, 0, 2], 1)], [(1, 0, 4, NEW)]), (3, 4)),
    "duplicate column": (extended([], [(2, 0, 1, 2 * CORE[:, 0])]), (3, 4)),
    "dominated multiple": (extended([], [(1, 0, INF, NEW), (3, 0, 4, [2, 4, 6])]), (3, 5)),
    "split free variable": (extended([], [(1, 0, INF, NEW), (-1, 0, INF, [-1, -2, -3])]), (2, 4)),
    "dominated column": (
        extended([], [*((2, 0, INF, unit) for unit in np.eye(3)), (13, 0, 4, NEW)]),
        (3, 7),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_reduction_is_made_and_undone(name):
    model, shape = CASES[name]
    stage = presolve(model)
    assert shape_of(stage.reduced) == shape
    point, kind = solved_by_peer(stage.reduced)
    assert kind is Kind.SOLUTION
    assert error_of(model, stage.restore(point, kind), kind) < 1e-8


@pytest.mark.parametrize("name", CASES)
def test_units_do_not_matter(name):
    model, shape = CASES[name]
    rng = np.random.default_rng(1)
    for data, costs in [(1, 1), (1e9, 1e-9), (1e-9, 1e9)]:
        rows, columns = (10 ** rng.uniform(-4, 4, k) for k in shape_of(model))
        stage = presolve(in_other_units(model, rows * data, columns / data, costs))
        assert shape_of(stage.reduced) == shape


def test_nothing_to_do_gives_none():
    assert presolve(replace(extended(), upper=np.full(4, INF))) is None


def test_equations_cancel_nonzeros():
    model = extended([(-INF, [*CORE[0], 1], 8.5)], [(-1, -3, 2, [0, 1, 1])])
    assert len(presolve(model).reduced.data) == len(model.data) - 5


@pytest.mark.parametrize("kind", Kind)
def test_similar_rows_become_differences(kind):
    model = windows(0, kind)
    stage = presolve(model)
    assert len(stage.reduced.data) < len(model.data) / 2
    point, found = solved_by_peer(stage.reduced)
    assert found is kind
    restored = stage.restore(point, kind)
    assert error_of(model, restored, kind) < 1e-7
    if kind is Kind.SOLUTION:
        assert error_of(stage.reduced, stage.reduce(restored), kind) < 1e-7


def test_pairs_of_rows_in_a_tall_matrix_stay_inequalities():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(1500, 700)) * (rng.random((1500, 700)) < 0.03)
    b, ones = rng.normal(size=1500), np.ones((1500, 1))
    fit = np.block([[A, -ones], [-A, -ones]])
    assert presolve(model_of(np.eye(701)[-1], fit, -INF, np.r_[b, -b], -INF)) is None


@pytest.mark.parametrize("size", [8, 40])
def test_postsolve_keeps_solutions_and_certificates(size):
    kinds = Counter()
    for seed in range(300):
        model = reducible(seed, size)
        stage = presolve(model)
        point, kind = solved_by_peer(stage.reduced) if stage else (None, None)
        kinds[kind] += 1
        if kind is None:
            continue
        restored = stage.restore(point, kind)
        allowed = 100 * error_of(stage.reduced, point, kind) + 1e-9
        assert error_of(model, restored, kind) <= allowed, seed
        if kind is Kind.SOLUTION:
            objective = stage.reduced.c @ point.x + stage.reduced.constant
            assert model.c @ restored.x == pytest.approx(objective, abs=1e-7), seed
            alone = stage.restore(Point(point.x, 0 * point.y, 0 * point.z), kind)
            assert_array_equal(alone.x, restored.x)
    assert kinds.pop(None, 0) < 10
    assert min(kinds[kind] for kind in Kind) > 15


def test_a_solution_is_carried_forward():
    checked = 0
    for seed in range(100):
        model = reducible(seed, 40)
        stage = presolve(model)
        point, kind = solved_by_peer(stage.reduced)
        if kind is Kind.SOLUTION and len(point.x):
            again = stage.reduce(stage.restore(point, kind))
            assert_allclose(again.x, point.x, atol=1e-7)
            assert violation(stage.reduced, again.x) < 1e-7
            checked += error_of(stage.reduced, again, kind) < 1e-6
    assert checked > 15


@pytest.mark.parametrize("row", [(37, [1, 1, 1, 1], 50), (-15, -2 * CORE[1], -1)])
def test_a_conflict_is_left_as_an_empty_row(row):
    model = extended([row])
    stage = presolve(model)
    assert shape_of(stage.reduced) == (1, 0)
    point, kind = solved_by_peer(stage.reduced)
    assert kind is Kind.FARKAS
    assert error_of(model, stage.restore(point, kind), kind) < 1e-8


def test_rounding_is_no_conflict_and_a_doubtful_one_is_left_to_the_core():
    def with_side(side):
        return model_of([1, 1], [[1, 1]], -INF, side, [0.1, 0.2])

    assert shape_of(presolve(with_side(0.3)).reduced) == (0, 0)
    assert presolve(with_side(0.3 - 1e-9)) is None


def test_tiny_units_are_not_taken_for_noise():
    def with_side(side):
        return model_of([1, 2], [[1, 1], [1e15, 1e15]], [side, -INF], [INF, 5], 0, 1)

    stage = presolve(with_side(1e-15))
    assert_allclose(stage.restore(*solved_by_peer(stage.reduced)).x, [1e-15, 0])
    assert presolve(with_side(6e-15)) is None


def test_an_idle_bound_is_not_taken_without_need():
    def with_bound(upper):
        rows = [(30, [1, 2, 3, 5, 1], INF), (40, [5, 1, 1, 1, 2], INF)]
        return extended(rows, [(0, 0, upper, [0] * 3)])

    assert shape_of(presolve(with_bound(100)).reduced) == (3, 4)
    assert shape_of(presolve(with_bound(1e15)).reduced) == (5, 5)


def test_a_recurrence_is_not_unrolled_without_limit():
    n = 80
    A = np.hstack([np.eye(n) - 2 * np.eye(n, k=-1), np.eye(n)])
    upper = np.r_[np.full(n - 1, INF), np.ones(n + 1)]
    model = model_of(np.r_[np.zeros(n), np.arange(1, n + 1)], A, 0.1, 0.1, -upper, upper)
    sizes = np.abs(presolve(model).reduced.data)
    assert sizes.max() < 1e7 * sizes.min()


def test_overflow_gives_up():
    assert presolve(model_of([1, 1], [[1e200, 1]], 0, 0, [1e200, 0], [1e200, 1])) is None


def test_nonlinear_rows_keep_their_order():
    terms = np.array([[1.0, 2, 3], [0, -1, 1], [-1, 0, 2]])
    linear = model_of(
        [1, 1, 1], np.vstack([[2, -1, 0], terms]), 4, 4, [-INF, -INF, 5], [INF, INF, 5]
    )
    side, sets = np.array([4.0]), (LogSumExp([3]),)
    model = replace(linear, row_lower=side, row_upper=side, b=np.array([1.0, 2, 3]), sets=sets)
    stage = presolve(model)
    reduced = stage.reduced
    assert shape_of(reduced) == (3, 1)
    assert reduced.sets == sets
    point = Point(np.array([0.3]), np.array([1.0, 2, 3]), np.zeros(1))
    x, y, z = stage.restore(point, Kind.SOLUTION)
    assert_allclose(
        matrix_of(model) @ x + np.r_[0, model.b], np.r_[4, matrix_of(reduced) @ point.x + reduced.b]
    )
    assert_array_equal(y[1:], point.y)
    residual = matrix_of(model).T @ y + z + model.c
    assert_allclose(residual.sum(), matrix_of(reduced).T @ point.y + reduced.c)


def test_a_past_deadline_stops_it():
    assert presolve(CASES["fixed column"][0], deadline=time.perf_counter() - 1) is None


def test_inputs_stay_unchanged_and_the_bits_repeat():
    model, fields = reducible(3, 80), ("c", "lower", "upper", "data", "row_lower", "row_upper")
    first, second = presolve(model).reduced, presolve(model).reduced
    for field in fields:
        assert_array_equal(getattr(model, field), getattr(reducible(3, 80), field))
        assert_array_equal(getattr(first, field), getattr(second, field))
