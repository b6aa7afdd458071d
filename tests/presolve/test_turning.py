"""Squares written as plain second-order cones are solved, and proved, in rotated form."""

import copy

import numpy as np
import pytest

import dds
from dds._presolve.conic.rewrites import turn_squares
from dds._presolve.lowering import lower
from dds._presolve.model import Kind, Point
from dds.sets import Interval, RotatedSecondOrder, SecondOrder, Zero

WEIGHTS = [3e-13, 3e-10, 3e-7, 3e-4, 3e2, 3e5, 3e8]


def weak_square(weight, form):
    """Minimize weight t - x with x² ≤ t."""
    x, t, p, q = np.eye(4)
    c = weight * t - x
    if form == "rotated":
        return dds.Problem(c, [t, 0 * t, x], RotatedSecondOrder(3), [0, 0.5, 0])
    if form == "slacks":
        A, domain = [p, q, 2 * x, p - t, q - t], [SecondOrder(3), Zero(2)]
        return dds.Problem(c, A, domain, [0, 0, 0, -1, 1])
    # Beside it are a cone of one row and a plain norm.
    A = [p, t, t, 2 * x, 0 * p, p, q]
    return dds.Problem(c, A, SecondOrder([1, 3, 3]), [0, 1, -1, 0, 1, 0, 0])


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("form", ["plain", "rotated"])
@pytest.mark.parametrize("weight", WEIGHTS)
def test_sides_far_apart(weight, form, presolve):
    problem = weak_square(weight, form)
    result = dds.solve(problem, presolve=presolve)
    assert result.status == "optimal" and dds.verify(problem, result).ok
    assert result.objective == pytest.approx(-0.25 / weight, rel=1e-6, abs=0)
    assert result.x[0] == pytest.approx(0.5 / weight, rel=1e-5, abs=0)


def test_a_square_behind_slacks():
    result = dds.solve(weak_square(3e-4, "slacks"))
    assert result.status == "optimal" and result.x[0] == pytest.approx(0.5 / 3e-4, rel=1e-6)


@pytest.mark.parametrize("weight", [3e-7, 3e-10])
@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_verify_refuses_the_answer_to_a_slightly_different_weight(weight, factor):
    """In the rows as given, that change is lost in the rounding of y."""
    problem, result = weak_square(weight, "plain"), dds.solve(weak_square(factor * weight, "plain"))
    assert not dds.verify(problem, result).ok
    forged = copy.copy(result)
    forged.objective = forged.dual_objective = problem.c @ result.x
    assert not dds.verify(problem, forged).ok


def test_verify_refuses_a_conflict_that_is_none():
    def problem(least):
        A, domain = [[0, 1], [0, 1], [2, 0], [1, 0], [0, 1]], [SecondOrder(3)]
        domain.append(Interval([least, -np.inf], [np.inf, 1e18]))
        return dds.Problem([0, 0], A, domain, [1, -1, 0, 0, 0])

    result = dds.solve(problem(1.1e9))
    assert result.status == "infeasible" and dds.verify(problem(1.1e9), result).ok
    assert not dds.verify(problem(0.999e9), result).ok


def test_only_squares_are_turned_and_the_dual_equation_is_kept():
    model = lower(weak_square(1.0, "plain")).reduced
    stage = turn_squares(model)
    assert [(type(part), part.dims.tolist()) for part in stage.reduced.sets] == [
        (SecondOrder, [1, 3]),
        (RotatedSecondOrder, [3]),
    ]
    assert turn_squares(stage.reduced) is None

    def products(model, y):
        weights = y.repeat(np.diff(model.indptr)) * model.data
        return [*np.bincount(model.indices, weights, 4), model.b @ y]

    point = Point(*(np.random.default_rng(0).normal(size=size) for size in (4, 7, 4)))
    back = stage.restore(point, Kind.SOLUTION)
    assert products(model, back.y) == pytest.approx(products(stage.reduced, point.y))
    assert stage.reduce(back).y == pytest.approx(point.y)
