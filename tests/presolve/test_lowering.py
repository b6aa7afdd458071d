import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dds
from dds._presolve.lowering import lower
from dds._presolve.model import Kind, Point
from dds.sets import Interval, LogSumExp, Nonnegative, Zero

INF = np.inf


def dense(model):
    matrix = np.zeros((len(model.indptr) - 1, len(model.c)))
    rows = np.repeat(np.arange(len(matrix)), np.diff(model.indptr))
    matrix[rows, model.indices] = model.data
    return matrix


def test_an_lp_gets_its_bounds_back():
    problem = dds.lp([1, 2], [[1, 1]], [1], [3], [0, -INF], [4, 5], constant=7, maximize=True)
    model = lower(problem).reduced
    assert_array_equal(model.c, [-1, -2])
    assert model.constant == -7
    assert_array_equal([model.lower, model.upper], [[0, -INF], [4, 5]])
    assert_array_equal(dense(model), [[1, 1]])
    assert_array_equal([model.row_lower, model.row_upper], [[1], [3]])
    assert model.sets == ()


def test_the_tightest_row_gets_the_multiplier():
    lowering = lower(dds.Problem([-1], [[-1], [-4], [-2]], [Nonnegative(3)], [5, 8, 6]))
    assert_array_equal(lowering.reduced.upper, [2])
    x, y = lowering.restore(Point(np.array([2.0]), np.empty(0), np.ones(1)), Kind.SOLUTION)
    assert_array_equal(y, [0, -0.25, 0])
    assert_array_equal(lowering.reduce(x, y).z, [1])


def test_rows_that_prove_infeasibility_stay():
    problem = dds.Problem([0], [[1], [-1], [0], [0]], [Nonnegative(4)], [-2, 1, 1, -1])
    model = lower(problem).reduced
    assert_array_equal([model.lower, model.upper], [[2], [INF]])
    assert_array_equal(dense(model), [[-1], [0]])
    assert_array_equal(model.row_lower, [-1, 1])


def test_a_bound_that_would_overflow_stays_a_row():
    model = lower(dds.Problem([1], [[1e-300]], [Nonnegative(1)], [-1e10])).reduced
    assert_array_equal(model.row_lower, [1e10])
    assert_array_equal(model.lower, [-INF])


def test_crossed_rows_are_reported():
    assert lower(dds.Problem([1], [[1]], [Interval([2], [1])])).crossed
    assert not lower(dds.Problem([1], [[1]], [Interval([1], [1])])).crossed


def test_linear_rows_come_first_and_sets_are_merged():
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(10, 3)), rng.normal(size=10)
    free = Interval([-INF], [INF])
    domain = [LogSumExp([2, 1, 0]), Zero(1), free, LogSumExp([]), LogSumExp([1]), LogSumExp([4])]
    lowering = lower(dds.Problem(np.ones(3), A, domain, b))
    model = lowering.reduced
    order = [2, 3, 5, 0, 1, 6, 7, 8, 9]
    assert_array_equal(dense(model), A[order])
    assert_array_equal(model.row_upper, -b[order[:3]])
    assert_array_equal(model.row_lower, [-INF, -b[3], -INF])
    assert_array_equal(model.b, b[order[3:]])
    assert [part.sizes.tolist() for part in model.sets] == [[2, 4]]

    point = Point(rng.normal(size=3), rng.normal(size=9), np.zeros(3))
    x, y = lowering.restore(point, Kind.SOLUTION)
    assert_allclose(A.T @ y, dense(model).T @ point.y)
    assert_array_equal(lowering.reduce(x, y).y, point.y)


def test_a_point_of_another_shape_is_refused():
    lowering = lower(dds.Problem([1, 1], [[1, 1]], [Zero(1)]))
    with pytest.raises(ValueError, match="shape"):
        lowering.reduce(np.zeros(2), np.zeros(3))
