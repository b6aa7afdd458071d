"""The answer does not depend on the units of the data, nor on where the origin is."""

import numpy as np
import pytest

import dds
from dds import sets
from dds._data.update import updated
from tests.support.planted import STATUSES, UNITS, planted, planted_gp, planted_lp

CONES = ("Interval", "SecondOrder", "ExpCone", "Semidefinite")


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("units", UNITS)
def test_planted_problems_in_other_units(units, status, presolve):
    for seed in range(2):
        for case in (
            planted_lp(seed, status),
            planted_gp(seed, status),
            planted(seed, status, CONES),
        ):
            changed = UNITS[units](case)
            assert changed.fault(dds.solve(changed.problem, presolve=presolve)) is None, seed


@pytest.mark.parametrize("status", STATUSES)
def test_coefficients_that_span_600_decades(status):
    for seed in range(4):
        case = planted_gp(seed, status)
        A, shift = case.problem.A, np.random.default_rng(seed).normal(size=len(case.x))
        shift *= 300 * np.log(10) / np.abs(A @ shift).max()
        problem = updated(case.problem, b=case.problem.b - A @ shift)
        result = dds.solve(problem)
        assert result.status == status and dds.verify(problem, result).ok
        if status == "optimal":
            assert result.objective == pytest.approx(case.objective + shift[-1], 1e-7, 1e-7)


def test_a_term_of_1e_minus_300_beside_one_of_1e300():
    # Minimize 1e300 u + 1e-300 / u + 1e-300, at u = 1e-300.
    result = dds.solve(dds.gp([3], [[1], [-1], [0]], np.log([1e300, 1e-300, 1e-300])))
    assert result.status == "optimal" and result.cost == pytest.approx(2)


def growth(n):
    return np.eye(n) - 10 * np.eye(n, k=-1), np.eye(n)[0], np.eye(n)[-1]


def far_optima(decades):
    """Problems with modest data, whose optimal value is about 10**decades in size."""
    size = 10.0**decades
    A, first, last = growth(decades + 1)
    yield dds.lp(last, A, first), size
    yield dds.lp(-first, A.T, None, last, 0), -size
    yield dds.lp([1, 1], [[1 / size, 1 / size], [1, -1]], [1, 0], lower=0), size
    domain = [sets.Exp(1), sets.Interval(np.log(size), None)]
    yield dds.Problem([0, 1], [[1, 0], [0, 1], [1, 0]], domain), size
    domain = [sets.RotatedSecondOrder(3), sets.Interval(np.sqrt(size), None)]
    yield dds.Problem([1, 0], [[1, 0], [0, 0], [0, 1], [0, 1]], domain, [0, 0.5, 0, 0]), size


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("decades", [6, 9, 12, 14, 20])
def test_a_far_optimum_is_never_called_infeasible_or_unbounded(decades, presolve):
    for index, (problem, optimum) in enumerate(far_optima(decades)):
        result = dds.solve(problem, presolve=presolve)
        assert result.status not in ("infeasible", "unbounded"), index
        if result.status == "optimal" or decades <= 14:
            assert result.status == "optimal", index
            assert result.objective == pytest.approx(optimum, 1e-6), index


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("size", [1e6, 1e9, 1e12])
def test_large_data_elsewhere_does_not_hide_a_contradiction(size, presolve):
    A = [[1, 1, 0, 0], [1, 2, 0, 0], [0, 0, 1, 1], [0, 0, 1, 2]]
    infeasible = dds.lp([1, 1, 1, 1], A, [size, size, 2, None], [None, None, None, 1], 0)
    assert dds.solve(infeasible, presolve=presolve).status == "infeasible"
    unbounded = dds.lp([size, size, -2, 1], np.multiply(A, [1, 1, 1, -1]), None, 1, 0)
    assert dds.solve(unbounded, presolve=presolve).status == "unbounded"


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("huge", [1e30, 1e150, 1e300, np.finfo(float).max])
def test_a_huge_number_may_stand_for_no_bound(huge, presolve):
    for lower, optimum in ((0, 1), (-huge, 0.5)):
        problem = dds.lp([1, 2], [[1, 1], [1, -1]], [1, -huge], [huge, 2], lower, huge)
        result = dds.solve(problem, presolve=presolve)
        assert result.status == "optimal" and dds.verify(problem, result).ok
        assert result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("unit", [1e-6, 1e-9])
def test_small_units_do_not_hide_a_small_objective(unit):
    """The data are 1e4 times the optimum, which must still come out to many digits."""
    A = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    problem = dds.lp([1, 1, 1], A, unit * np.ones(3), 1e4 * unit, 0, 1e4 * unit)
    assert dds.solve(problem, presolve=False).objective == pytest.approx(1.5 * unit, 1e-7, 0)
