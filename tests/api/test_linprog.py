"""`dds.linprog` against `scipy.optimize.linprog`."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from numpy.testing import assert_allclose

import dds
from tests.support.vertices.awkward import assignment

EXAMPLE = {"c": [-1, 4], "A_ub": [[-3, 1], [1, 2]], "b_ub": [6, 4]}


def random_arguments(seed):
    """Generic data, so that an optimum and its marginals are unique."""
    rng = np.random.default_rng(seed)
    n, inequalities, equalities = 6, rng.integers(9), rng.integers(3)
    lower, upper = -rng.random(n), rng.random(n)
    return {
        "c": rng.normal(size=n),
        "A_ub": sp.csr_array(rng.normal(size=(inequalities, n))),
        "b_ub": rng.normal(size=inequalities),
        "A_eq": rng.normal(size=(equalities, n)),
        "b_eq": rng.normal(size=equalities),
        "bounds": [
            (low if rng.random() < 0.7 else None, high if rng.random() < 0.5 else None)
            for low, high in zip(lower, upper, strict=True)
        ],
    }


def assert_same(**arguments):
    ours = dds.linprog(**arguments, options={"tol": 1e-10})
    theirs = scipy.optimize.linprog(**arguments, options={"presolve": False})
    assert isinstance(ours, scipy.optimize.OptimizeResult)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    pairs = [(ours[name], theirs[name]) for name in ("x", "fun", "slack", "con")]
    for group in ("ineqlin", "eqlin", "lower", "upper"):
        pairs += [(ours[group][name], theirs[group][name]) for name in ("residual", "marginals")]
    for found, expected in pairs:
        if expected is None:
            assert found is None
        else:
            assert_allclose(found, expected, rtol=1e-6, atol=1e-6)
    return ours.status


def test_random_problems_give_scipy_s_result():
    assert {assert_same(**random_arguments(seed)) for seed in range(60)} == {0, 2, 3}


@pytest.mark.parametrize(
    "bounds",
    [
        None,
        [],
        (1, 3),
        [(1, 3)],
        (None, None),
        [(None, None), (-3, None)],
        np.array([[np.nan, 5], [-1, np.inf]]),
        (2, 1),
        (np.inf, None),
    ],
)
def test_every_form_of_bounds(bounds):
    assert_same(**EXAMPLE, bounds=bounds)


def test_a_bounds_object():
    result = dds.linprog([1, -1], bounds=scipy.optimize.Bounds([1, 2], 3))
    assert_allclose(result.x, [1, 3], atol=1e-7)


def test_a_limit_gives_status_1_and_the_best_iterate():
    seen = []
    options = {"maxiter": 1, "presolve": False}
    result = dds.linprog(**EXAMPLE, method="highs", callback=seen.append, options=options)
    assert (result.status, result.success, result.nit, seen[-1].nit) == (1, False, 1, 1)
    assert np.isfinite(result.x).all()


def test_unknown_options_warn():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="mip_rel_gap"):
        assert dds.linprog(**EXAMPLE, options={"mip_rel_gap": 0.1}).success


@pytest.mark.parametrize(
    "option",
    [
        {"maxiter": -1},
        {"disp": -1},
        {"presolve": "off"},
        {"time_limit": -1},
        {"tol": 0},
        {"dual_feasibility_tolerance": "tight"},
    ],
)
def test_a_bad_value_of_an_option_warns_and_is_ignored(option, capsys):
    with pytest.warns(scipy.optimize.OptimizeWarning, match=f"{next(iter(option))} must") as caught:
        result = dds.linprog(**EXAMPLE, options=option)
    assert result.fun == pytest.approx(-4) and result.crossover_nit == 0
    assert caught[0].filename == __file__ and not capsys.readouterr().err


def test_no_objective_gives_the_bound_as_scipy_does():
    assert assert_same(c=[0], A_ub=[[1]], b_ub=[-2], bounds=(None, None)) == 0


def test_a_bound_of_1e20_is_none():
    assert assert_same(c=[-1], bounds=(0, 1e20)) == 3
    assert assert_same(c=[1], bounds=(-1e30, 0)) == 3
    assert assert_same(c=[-1, -1], A_ub=[[1, 1]], b_ub=[1e20]) == 3
    assert assert_same(**EXAMPLE, bounds=[(-1e20, 1e20), (-3, 1e20)]) == 0
    assert assert_same(c=[-1], bounds=(0, 9e19)) == 0
    assert dds.linprog([-1], bounds=(2e20, 3e20)).fun == pytest.approx(-3e20)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"b_ub": [1]}, "b_ub has length 1"),
        ({"b_ub": None}, "b_ub has length 0"),
        ({"b_ub": [1, np.nan]}, "b_ub must be finite"),
        ({"A_eq": [[1]], "b_eq": [1]}, "A_eq has 1 columns"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"method": "newton"}, "method"),
        ({"integrality": [0, 1]}, "integer"),
    ],
)
def test_bad_arguments_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        dds.linprog(**EXAMPLE | change)


@pytest.mark.parametrize("seed", range(3))
def test_an_assignment_comes_in_zeros_and_ones(seed):
    costs = np.random.default_rng(seed).integers(1, 4, (12, 12))
    A, ones = assignment(costs)
    result = dds.linprog(costs.ravel(), A_eq=A, b_eq=ones)
    assert set(result.x) == {0, 1} and result.crossover_nit > 0
    assert result.fun == costs[scipy.optimize.linear_sum_assignment(costs)].sum()
    interior = dds.linprog(costs.ravel(), A_eq=A, b_eq=ones, options={"crossover": False})
    assert ((interior.x > 0.1) & (interior.x < 0.9)).any() and interior.crossover_nit == 0


def test_a_marginal_is_exact_beside_a_huge_penalty():
    bounds = [(0, 100), (0, 100), (0, None)]
    result = dds.linprog([30, 80, 1e9], A_eq=[[1, 1, 1]], b_eq=[150], bounds=bounds)
    assert result.eqlin.marginals.tolist() == [80] and result.x.tolist() == [100, 50, 0]
    assert result.upper.marginals.tolist() == [-50, 0, 0]
