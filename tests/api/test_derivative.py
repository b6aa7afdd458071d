"""Derivatives of solutions, against central differences and closed forms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import dds
from dds import sets
from dds._api.derivatives.derivative import derivative
from dds.sets._base import Set
from tests.support.planted import UNITS, planted, planted_gp, planted_lp, rescaled
from tests.support.set_list import BUILT_IN, CONTACTS, EXAMPLES
from tests.support.smooth import central_difference, paired, random_change, smooth
from tests.support.user_sets import Polyhedron


def solved(problem, **settings):
    return derivative(problem, dds.solve(problem, **settings))


def assert_is_transpose(found, change, unit, accuracy):
    weights = np.random.default_rng(0).normal(size=len(unit)) / unit
    product, size = paired(found.adjoint(weights), change)
    assert abs(product - weights @ found.forward(**change)) <= accuracy * max(size, 1.0)


def assert_agrees(problem, found, unit=None, change=None):
    unit = np.ones(len(problem.c)) if unit is None else unit
    change = change or random_change(problem, 1)
    expected = central_difference(problem, change) / unit
    assert_allclose(found.forward(**change) / unit, expected, atol=1e-4 * np.abs(expected).max())
    assert_is_transpose(found, change, unit, 1e-8)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(CONTACTS)))
def test_every_set(name, seed):
    """At the solver's point, and at the planted one, which is exactly on the boundary."""
    case = smooth(seed, [name])
    found = solved(case.problem)
    assert found.differentiable or "tiny" in name
    assert_agrees(case.problem, found)
    change = random_change(case.problem, 2)
    exact = derivative(case.problem, case.result()).forward(**change)
    assert_allclose(found.forward(**change), exact, atol=1e-5 * np.abs(exact).max())


@pytest.mark.parametrize("seed", [22, 25, 29])
def test_rounding_in_a_curvature_that_does_not_matter_brings_no_caveat(seed):
    problem = smooth(seed, ["QuantumRelativeEntropy"]).problem
    found = solved(problem)
    assert found.differentiable
    assert_agrees(problem, found)


# On a flat face of a user's set, a solve is too rough for differences.
@pytest.mark.parametrize(
    "part",
    [*(part for part in EXAMPLES if type(part) is not Polyhedron), sets.ExpCone(100)],
    ids=repr,
)
def test_a_projection_on_every_example(part):
    """Several members of several sizes, some inside, some on a face and some at a vertex."""
    n = part.rows
    A = sp.block_diag([sp.eye(n), [[1]]]).tocsr()[[*range(n), n, *range(n)]]
    b = np.append(np.zeros(n + 1), np.random.default_rng(5).normal(size=n) - 0.5)
    problem = dds.Problem(np.arange(n + 1) == n, A, [part, sets.SecondOrder(n + 1)], b)
    assert_agrees(problem, solved(problem), change={"b": random_change(problem, 1)["b"]})


@pytest.mark.parametrize("name", ["LogSumExp", "SecondOrder", "RotatedSecondOrder", "Semidefinite"])
def test_closed_forms_agree_with_the_barrier(name, monkeypatch):
    case = smooth(0, [name], size=4)
    change = random_change(case.problem, 1)
    closed = solved(case.problem).forward(**change)
    monkeypatch.setattr(getattr(sets, name), "_tangent", Set._tangent)
    assert_allclose(solved(case.problem).forward(**change), closed, atol=1e-5)


@pytest.mark.parametrize("units", ["rescaled", "large costs", "small costs", "large data"])
def test_units_do_not_matter(units):
    case = smooth(1, ["Interval", "RelativeEntropy", "Exp", "Semidefinite"])
    other = UNITS[units](case)
    found = solved(other.problem)
    assert found.differentiable
    assert_agrees(other.problem, found, np.abs(other.x / case.x))


@pytest.mark.parametrize("height", [-12.0, 12.0])
def test_rows_of_a_member_may_differ_by_orders(height):
    """Minimize t - exp(height) z with exp(z) <= t, so that z = ln(-c[0])."""
    problem = dds.Problem([-np.exp(height), 1], np.eye(2), [sets.Exp(1)])
    dx = solved(problem, tol=1e-11).forward(c=[-np.exp(height), 0])
    assert_allclose(dx, [1, np.exp(height)], rtol=1e-4)


@pytest.mark.parametrize("presolve", [True, False])
def test_a_vertex_of_an_lp(presolve):
    problem = dds.lp(
        [3, 2, -1],
        [[1, 1, 1], [1, 3, 0]],
        row_upper=[4, 7],
        lower=0,
        upper=[3, 9, 9],
        maximize=True,
    )
    found = solved(problem, presolve=presolve)
    assert found.differentiable
    assert_allclose(found.forward(c=[1, 2, 3]), 0, atol=1e-12)
    assert_allclose(found.forward(upper=[1, 0, 0]), [1, -1, 0], atol=1e-12)
    assert_allclose(found.forward(upper=[1, 0, 0, 0, 0]), [0, 1, 0], atol=1e-12)
    assert_allclose(found.forward(lower=1), [0, -1, 1], atol=1e-12)
    assert_allclose(found.forward(A=[[1, 0, 0], [5, 5, 5]]), [0, -3, 0], atol=1e-12)
    gradient = found.adjoint([0, 1, 0])
    assert_allclose(gradient.upper, [1, 0, -1, 0, 0], atol=1e-12)
    assert_allclose(gradient.lower, [0, 0, 0, 0, -1], atol=1e-12)
    assert_allclose(gradient.A.toarray()[0], [-3, -1, 0], atol=1e-12)
    assert np.array_equal(gradient.A.indices, problem.A.indices)
    assert gradient.P is None


def test_an_equation_moves_with_the_bound_that_holds_it():
    problem = dds.lp([1, -1], lower=[2, 5], upper=[2, 5])
    gradient = solved(problem).adjoint([1, 1])
    assert_allclose([gradient.lower, gradient.upper], [[1, 0], [0, 1]], atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_geometric_programs(seed):
    problem = planted_gp(seed, n=6, constraints=3).problem
    result = dds.solve(problem)
    found, terms = derivative(problem, result), problem.domain[0].rows
    assert found.differentiable
    assert_agrees(
        problem, found, change={"b": np.pad(problem.b[:terms], (0, len(result.y) - terms))}
    )
    gradient = found.adjoint(problem.c)
    assert_allclose(gradient.b, result.y[:terms], atol=1e-3)
    assert_allclose(found.forward(b=np.ones(terms))[-1], gradient.b.sum())


@pytest.mark.parametrize(("seed", "name"), [(0, "Interval"), (1, "Interval"), (3, "LogSumExp")])
def test_quadratic_objectives(seed, name):
    case = smooth(seed, [name, "Zero"], quadratic=True)
    found = solved(case.problem)
    assert found.differentiable
    assert_agrees(case.problem, found)
    gradient = found.adjoint(case.x).P
    assert_allclose(gradient.toarray(), gradient.T.toarray())


def test_an_ill_conditioned_quadratic():
    n = 3000
    P = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (n, n))
    found = solved(dds.qp(P, -np.ones(n)))
    assert found.differentiable
    steps = np.arange(1, n + 1)
    assert_allclose(found.forward(c=-np.ones(n)), steps * (n + 1 - steps) / 2, rtol=1e-6)


def test_a_vertex_of_a_users_set():
    problem = dds.Problem([-1, -3], np.eye(2), [Polyhedron([[1, 1], [-1, 2], [-1, -3]])])
    found = solved(problem)
    assert found.differentiable
    assert_allclose(found.forward(c=[1, 2], b=[3, 4]), [-3, -4], atol=1e-6)


def test_a_face_of_a_users_set():
    """The point nearest to (1, 1) lies on x + y = 1."""
    domain = [Polyhedron([[1, 1], [-1, 2], [-1, -3]]), sets.SecondOrder(3)]
    A = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 1, 0]]
    found = solved(dds.Problem([0, 0, 1], A, domain, [0, 0, 0, -1, -1]), tol=1e-6)
    assert found.differentiable
    assert_allclose(found.forward(b=[0, 0, 0, -1, 0])[:2], [0.5, -0.5], atol=1e-6)


def test_dependent_rows_are_exact_for_changes_that_keep_them_so():
    case = smooth(0, ["Zero", "Interval"], size=3)
    old, count = case.problem, case.problem.domain[0].rows
    mix = np.random.default_rng(0).normal(size=(3, count))
    A, b = sp.vstack([old.A, mix @ old.A[:count]]), np.append(old.b, mix @ old.b[:count])
    problem = dds.Problem(old.c, A, [*old.domain, sets.Zero(3)], b)
    found = solved(problem)
    assert [text.split(":")[0] for text in found.caveats] == ["the tight constraints are dependent"]
    change = random_change(old, 1)
    expected = solved(old).forward(c=change["c"], b=change["b"])
    longer = np.append(change["b"], mix @ change["b"][:count])
    assert_allclose(found.forward(c=change["c"], b=longer), expected, atol=1e-7)


def test_a_tie_takes_the_shortest_move():
    found = solved(dds.lp([1, 1], [[1, 1]], row_lower=2, lower=0), presolve=False)
    assert not found.differentiable and "not unique" in repr(found)
    assert_allclose(found.forward(lower=[1, 0, 0]), [0.5, 0.5], atol=1e-8)
    assert_allclose(found.forward(c=[1, -1]), 0, atol=1e-8)


def test_parted_rows_are_met_halfway():
    found = solved(dds.lp([1], [[1], [1]], row_lower=1))
    assert_allclose(found.forward(b=[-1, 0, 0]), [0.5], atol=1e-8)


@pytest.mark.parametrize(
    ("part", "goal"),
    [
        (sets.Nonnegative(2), [1, 0]),
        (sets.SecondOrder(2), [1, 1]),
        (sets.NegLog(1), [1, 0]),
        (sets.Entropy(1), [1, 0]),
        (sets.Power(2), [2, 4]),
    ],
    ids=repr,
)
def test_a_constraint_without_a_multiplier_is_reported(part, goal):
    """The point nearest to `goal` is that point, on the boundary."""
    A = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0], [1, 0, 0], [0, 1, 0]]
    domain = [part, sets.RotatedSecondOrder(4)]
    found = solved(dds.Problem([0, 0, 1], A, domain, [0, 0, 0, 1, -goal[0], -goal[1]]))
    assert not found.differentiable and 1 in found.weak_rows and found.weak_rows.max() == 1
    assert np.abs(found.forward(b=[1, 1, 0, 0, 0, 0])).max() < 3


@pytest.mark.parametrize("seed", range(8))
def test_degenerate_problems_have_a_finite_derivative_and_its_transpose(seed):
    kinds = np.random.default_rng(seed).choice(BUILT_IN, 2)
    for case in planted(seed, kinds=kinds, degenerate=True), planted_lp(seed, degenerate=True):
        problem = rescaled(case, seed, 1.0).problem
        found, change = solved(problem), random_change(problem, seed)
        assert not found.differentiable
        assert np.isfinite(found.forward(**change)).all()
        assert_is_transpose(found, change, np.ones(len(problem.c)), 1e-6)


@pytest.mark.parametrize("n", [0, 2])
def test_problems_without_rows(n):
    problem = dds.Problem(np.zeros(n), np.zeros((0, n)), [sets.Exp(0)])
    found = solved(problem)
    assert found.differentiable == (n == 0)
    assert_allclose(found.forward(c=np.ones(n)), np.zeros(n), atol=1e-12)
    assert found.adjoint(np.ones(n)).A.shape == (0, n)


def test_threads_may_share_a_derivative():
    problem = smooth(0, ["Interval"], size=60).problem
    found, changes = solved(problem), list(np.eye(len(problem.c)))
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda c: found.forward(c=c), changes))
    assert np.array_equal(together, [found.forward(c=c) for c in changes])


def test_errors_name_their_cause():
    problem = dds.lp([1, 2], [[1, 1]], row_lower=1, lower=0)
    result, other = dds.solve(problem), dds.lp([3, 2], [[1, 1]], row_lower=1, lower=0)
    found, infeasible = derivative(problem, result), planted_lp(0, "infeasible").problem
    for call, error, words in [
        (lambda: solved(infeasible), ValueError, "optimal result.*infeasible"),
        (lambda: derivative(result, problem), TypeError, "problem must be a dds.Problem"),
        (lambda: derivative(problem, result.x), TypeError, "result must be a dds.Result"),
        (lambda: derivative(other, result), ValueError, "does not solve this problem"),
        (lambda: derivative(dds.lp([1]), result), ValueError, "result.x has length 2"),
        (lambda: found.forward(c=[1]), ValueError, "c has length 1"),
        (lambda: found.forward(b=[1]), ValueError, "b has length 1"),
        (lambda: found.forward(A=np.eye(2)), ValueError, "A has 2 rows"),
        (lambda: found.forward(P=[[1, 1]]), ValueError, "P has 1 rows"),
        (lambda: found.forward(lower=[1]), ValueError, "one per interval row"),
        (lambda: found.forward(upper=[0, np.inf]), ValueError, "upper must be finite"),
        (lambda: found.adjoint([np.nan, 0]), ValueError, "weights must be finite"),
    ]:
        with pytest.raises(error, match=words):
            call()
