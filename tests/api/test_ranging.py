"""`dds.ranging`, against HiGHS and against its own definition."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dds
from dds._data.intervals import row_bounds
from tests.support.vertices import awkward, highs

INF = np.inf


def ranged(problem):
    result = dds.solve(problem, crossover=True)
    return result, dds.ranging(problem, result)


def test_a_small_example_by_hand():
    problem = dds.lp([3, 2], [[1, 1], [1, 3]], None, [4, 9], 0, [3, INF], maximize=True)
    result, ranges = ranged(problem)
    assert result.basis.tolist() == [1, 0, 1, 0]
    assert ranges.cost_lower.tolist() == [2, 0] and ranges.cost_upper.tolist() == [INF, 3]
    assert ranges.bound_lower.tolist() == [3, 6, 1.5, -INF]
    assert ranges.bound_upper.tolist() == [5, INF, 4, 1]


@pytest.mark.parametrize("seed", range(10))
def test_it_agrees_with_highs_where_the_basis_is_unique(seed):
    problem = awkward.nondegenerate(seed)
    (result, ranges), theirs = ranged(problem), highs.ranging(problem)
    assert_allclose(ranges[:2], theirs[:2], rtol=1e-8)
    held = result.basis != 0
    assert_allclose(np.array(ranges[2:])[:, held], np.array(theirs[2:])[:, held], 1e-8, 1e-12)


def is_optimal(problem, basis, c, lower, upper):
    held = np.flatnonzero(basis)
    A, targets = problem.A[held].toarray(), np.select([basis == -1, basis == 1], [lower, upper])
    values = problem.A @ np.linalg.solve(A, (targets - problem.b)[held]) + problem.b
    y = np.linalg.solve(A.T, c if problem.maximize else -c)
    wrong_signs = np.where(basis[held] == 2, np.abs(y), -basis[held] * y)
    errors = [*(lower - values), *(values - upper), *wrong_signs[(lower != upper)[held]]]
    return max(errors) < 1e-9


def trials(least, most, now):
    """Values at and just beyond the ends of a range, and whether each is within it."""
    assert least <= now + 1e-12 and now - 1e-12 <= most
    for end, outwards in ((least, -1), (most, 1)):
        if np.isinf(end):
            yield now + 100 * outwards, True
        else:
            yield from ((end, True), (end + 1e-3 * outwards, False))


@pytest.mark.parametrize("family", [awkward.rank_deficient, awkward.with_free_variables])
@pytest.mark.parametrize("seed", range(2))
def test_the_basis_is_optimal_just_up_to_the_ends_of_each_range(family, seed):
    problem = awkward.as_general(family(seed), seed)
    (result, ranges), (lower, upper) = ranged(problem), row_bounds(problem)
    basis, values = result.basis, problem.A @ result.x + problem.b
    for j, cost in enumerate(problem.c):
        for value, is_within in trials(ranges.cost_lower[j], ranges.cost_upper[j], cost):
            c = np.where(np.arange(len(problem.c)) == j, value, problem.c)
            assert is_optimal(problem, basis, c, lower, upper) == is_within
    for i in np.flatnonzero(np.isfinite(lower) | np.isfinite(upper)):
        is_upper = basis[i] == 1 if basis[i] else upper[i] - values[i] < values[i] - lower[i]
        now = upper[i] if is_upper else lower[i]
        for value, is_within in trials(ranges.bound_lower[i], ranges.bound_upper[i], now):
            sides = np.array([lower, upper])
            sides[np.s_[:] if lower[i] == upper[i] else int(is_upper), i] = value
            assert is_optimal(problem, basis, problem.c, *sides) == is_within


def test_a_free_row_has_no_bound_to_limit():
    ranges = ranged(dds.lp([1, 0], [[1, 1]], lower=[2, -INF]))[1]
    assert ranges.bound_lower.tolist() == [-INF] * 3 and ranges.bound_upper.tolist() == [INF] * 3
    assert ranges.cost_lower.tolist() == [0, 0] and ranges.cost_upper.tolist() == [INF, 0]


def test_it_needs_an_optimal_basis_of_this_problem():
    problem, other = awkward.nondegenerate(0), awkward.nondegenerate(2)
    result = dds.solve(problem, crossover=True)
    with pytest.raises(ValueError, match="crossover=True"):
        dds.ranging(problem, dds.solve(problem))
    for pair in ((other, result), (problem, replace(result, basis=result.basis[1:]))):
        with pytest.raises(ValueError, match="no optimal vertex of this problem"):
            dds.ranging(*pair)
    with pytest.raises(ValueError, match="ranging needs a linear objective"):
        dds.ranging(dds.qp([[1]], [1]), result)
    with pytest.raises(TypeError, match="must be a dds.Problem"):
        dds.ranging(result, problem)
