"""What is special to `GeneralizedPowerCone`. The list of sets gives it the common tests."""

import math
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import dds
from dds import sets
from dds._api.derivatives.derivative import derivative
from dds._core.barriers.probe import Probe
from dds._presolve.lowering import lower
from dds.sets import GeneralizedPowerCone
from tests.support.contacts import probabilities
from tests.support.planted import STATUSES, planted
from tests.support.probing import assert_near, matrix_of
from tests.support.smooth import central_difference


def market(alphas, prices):
    """Each cone buys the most of its mean for 1, which is at x = alpha / price."""
    domain = [GeneralizedPowerCone(each, len(each) + 1) for each in alphas]
    spending = sp.block_diag([[np.append(each, 0)] for each in prices])
    c = np.concatenate([np.append(0 * each, 1) for each in prices])
    A = sp.vstack([sp.eye(len(c)), spending])
    problem = dds.Problem(
        c, A, [*domain, sets.Interval(-np.inf, np.ones(len(domain)))], maximize=True
    )
    best = sum(np.exp(a @ np.log(a / p)) for a, p in zip(alphas, prices, strict=True))
    return problem, best


def random_market(sizes, decades=0):
    rng = np.random.default_rng(0)
    alphas = [probabilities(rng, size, decades) for size in sizes]
    return market(alphas, [rng.uniform(0.5, 2, size) / size for size in sizes])


@pytest.mark.parametrize(
    ("alphas", "dim", "error", "message"),
    [
        ([], 3, ValueError, "alphas must not be empty"),
        ([1, 0], 3, ValueError, "alphas must be positive, not 0"),
        ([1.5, -0.5], 3, ValueError, "alphas must be positive, not -0.5"),
        ([1, 1e-310], 3, ValueError, "alphas must be at least 1e-300"),
        ([1, 2], 3, ValueError, "alphas must sum to 1, not 3"),
        ([1e308, 1e308], 3, ValueError, "alphas must sum to 1, not inf"),
        ([math.nan, 1], 3, ValueError, "finite"),
        ([[0.2, 0.3], [0.2, 0.3]], 5, ValueError, "alphas"),
        ([0.5, 0.5], 1, ValueError, "dim counts the rows of x and z.*at least 2, not 1"),
        ([0.5, 0.5], 3.5, TypeError, "dim must be an integer"),
        ([0.5, 0.5], 2**40, ValueError, "dim|rows"),
    ],
)
def test_bad_arguments(alphas, dim, error, message):
    with pytest.raises(error, match=f"^GeneralizedPowerCone: .*({message})"):
        GeneralizedPowerCone(alphas, dim)


def test_it_keeps_a_copy_of_its_arguments_and_pickles():
    given = np.array([0.25, 0.75])
    cone = GeneralizedPowerCone(given, 5)
    given[0] = 9
    copy = pickle.loads(pickle.dumps(cone))
    assert (repr(copy), copy.dim, copy.rows) == ("GeneralizedPowerCone([0.25, 0.75], 5)", 5, 5)
    assert not copy.alphas.flags.writeable and copy._is_same(cone)
    merged = pickle.loads(pickle.dumps(cone._merged([cone, GeneralizedPowerCone(1, 2)])))
    assert_array_equal(merged._member_starts(), [0, 5, 7])
    assert_array_equal(merged._nonnegative_rows(), [0, 1, 5])
    assert_array_equal(merged._held_on_rays(np.arange(7) == 1), [0, 1, 1, 1, 1, 0, 0])


def test_a_sum_near_one_is_divided_out():
    cone = GeneralizedPowerCone(np.full(3, 0.3333332), 4)
    problem = dds.Problem([-1], np.eye(4)[:, 3:], [cone], [1e6, 1e6, 1e6, 0])
    assert dds.solve(problem).x[0] == pytest.approx(1e6, rel=1e-7)


def test_one_alpha_is_a_second_order_cone():
    problem = dds.Problem([1], np.eye(3, 1), [GeneralizedPowerCone([1], 3)], [0, 3, 4])
    assert dds.solve(problem).objective == pytest.approx(5)


def test_without_z_it_is_bounds():
    problem = dds.Problem([1, 2], np.eye(2), [GeneralizedPowerCone([0.4, 0.6], 2)], [1, -3])
    result = dds.solve(problem)
    assert not lower(problem).reduced.sets and dds.verify(problem, result).ok
    assert_allclose([result.x, result.y], [[-1, 3], [-1, -2]], rtol=1e-7)


@pytest.mark.parametrize("decades", [0, 12])
@pytest.mark.parametrize("sizes", [[3], [40], [2, 5, 9, 3] * 100, [300, 2, 700]], ids=len)
def test_few_iterations_and_one_block(sizes, decades):
    problem, best = random_market(sizes, decades)
    result = dds.solve(problem)
    assert result.objective == pytest.approx(best, rel=1e-7) and dds.verify(problem, result).ok
    assert result.iterations <= 18
    assert len(lower(problem).reduced.sets) == 1


def test_a_hundred_thousand_alphas():
    problem, best = random_market([100_000], 3)
    result = dds.solve(problem)
    assert result.objective == pytest.approx(best, rel=1e-7) and dds.verify(problem, result).ok
    assert result.iterations <= 15


@pytest.mark.parametrize("status", STATUSES)
def test_the_classic_rule(status):
    case = planted(2, status, ["GeneralizedPowerCone"])
    assert case.fault(dds.solve(case.problem, method="classic", max_iter=1000)) is None


def test_a_warm_start_is_shorter():
    problem, best = random_market([30, 4, 8])
    solver = dds.Solver(problem)
    cold = solver.solve()
    solver.update(upper=np.full(3, 1.001))
    warm = solver.solve(warm_start=True)
    assert warm.objective == pytest.approx(1.001 * best) and warm.iterations < cold.iterations


@pytest.mark.parametrize("seed", range(20))
def test_the_scaling_is_definite_and_takes_s_to_v_far_from_the_path(seed):
    rng = np.random.default_rng(seed)
    alphas, pair = probabilities(rng, 4, 3), []
    for divisor in (1, alphas):
        x, z = 10 ** rng.uniform(-1, 1, 4), rng.normal(size=1 + seed % 2)
        length = np.prod((x / divisor) ** alphas) * (1 - 10 ** rng.uniform(-4, 0))
        pair.append(np.append(x, length * z / np.linalg.norm(z)))
    probe = Probe(GeneralizedPowerCone(alphas, len(pair[0]))._block())
    assert probe.scale(np.concatenate(pair))
    assert_near(probe.apply(pair[0]), pair[1], 1e-9)
    assert_near(probe.apply(pair[1], inverse=True), pair[0], 1e-9)
    assert np.linalg.eigvalsh(matrix_of(probe))[0] > 0


@pytest.mark.parametrize(
    ("edge", "is_dual"),
    [
        ([0, 1, 1, 0, 0], False),
        ([1e-30, 1, 1, 0.6 * 1e-30**0.01, 0.8 * 1e-30**0.01], False),
        ([0, 0, 0, 0, 0], False),
        ([-1e-32, -0.49, -0.5, 0, 1e-30**0.01], True),
    ],
)
def test_near_points_are_tight_at_the_edges(edge, is_dual):
    cone = GeneralizedPowerCone([0.01, 0.49, 0.5], 5)
    for noisy in edge + np.random.default_rng(0).uniform(-1e-10, 1e-10, (20, 5)):
        near = cone._near_dual(noisy, None)[0] if is_dual else cone._near_point(noisy)
        assert np.abs(near - edge).max() < 3e-10


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_a_point_outside_is_not_forgiven(unit):
    point = unit * np.array([1, 1, 1, 0.6, 0.8 + 1e-6])
    moved = GeneralizedPowerCone([0.2, 0.3, 0.5], 5)._near_point(point) - point
    assert 3e-7 < np.abs(moved / unit).max() < 5e-7


def test_the_derivative_of_a_long_member():
    """The amounts alpha / price grow with the budget."""
    problem, _ = random_market([3000])
    result = dds.solve(problem)
    found = derivative(problem, result)
    assert found.differentiable
    assert_allclose(found.forward(upper=1), result.x, rtol=1e-3)


@pytest.mark.parametrize(
    ("goal", "is_smooth"),
    [
        ([1, 2, 3, 0.5, 0, 0.1], True),  # inside
        ([1, -0.2, 3, 4, 0, 0], True),  # on the side, with zeros in z
        ([-1, -2, -3, 0.5, 0, 0.1], True),  # at the apex
        ([1, 2, -3, 0, 0, 0], False),  # on an edge, where z stays zero to first order
    ],
)
def test_the_derivative_of_a_projection(goal, is_smooth):
    cone = GeneralizedPowerCone([0.05, 0.15, 0.8], 6)
    problem = dds.Problem(-np.array(goal, dtype=float), np.eye(6), [cone], P=np.eye(6))
    found, change = derivative(problem, dds.solve(problem)), {"c": np.arange(1.0, 7.0)}
    assert found.differentiable == is_smooth
    expected = central_difference(problem, change) if is_smooth else [-1, -2, 0, 0, 0, 0]
    assert_allclose(found.forward(**change), expected, atol=1e-3)
