"""Each set against a known answer, by both step rules, alone and in mixtures."""

import math

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets
from tests.support.closed_forms import CASES, mixture
from tests.support.solving import both_rules, proven
from tests.support.user_sets import Parabola


@both_rules
@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_optimum(name, presolve, method):
    result = proven(CASES[name].problem(), "optimal", method, presolve=presolve)
    assert result.objective == pytest.approx(CASES[name].value, rel=1e-7, abs=1e-7)


@both_rules
@pytest.mark.parametrize("name", CASES)
def test_nothing_is_below_the_optimum(name, method):
    proven(CASES[name].problem(ceiling=CASES[name].value - 0.1), "infeasible", method)


@both_rules
@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].escape is not None])
def test_unbounded(name, method):
    problem = CASES[name].problem(c=-np.array(CASES[name].escape))
    assert problem.c @ proven(problem, "unbounded", method).ray < 0


@both_rules
def test_mixture_of_all(method):
    problems = {name: case.problem() for name, case in CASES.items()}
    result = proven(mixture(problems.values()), "optimal", method)
    assert result.objective == pytest.approx(sum(case.value for case in CASES.values()), rel=1e-7)
    impossible = CASES["ExpCone"].problem(ceiling=1)
    proven(mixture([*problems.values(), impossible]), "infeasible", method)
    endless = CASES["SecondOrder"].problem(c=-CASES["SecondOrder"].escape)
    for names in list(CASES)[:-3], list(CASES)[-3:]:
        proven(mixture([*map(problems.get, names), endless]), "unbounded", method)


@pytest.mark.parametrize("kind", [sets.SecondOrder, sets.RotatedSecondOrder])
def test_a_large_cone_stays_sparse(kind):
    """The distance from a point to the nonnegative orthant. A dense Hessian would take 20 GB."""
    n, rotated = 50_000, kind is sets.RotatedSecondOrder
    point = np.random.default_rng(0).normal(size=n)
    rows = sp.identity(n + 1, format="csr")
    A = sp.vstack([rows[:1], sp.csr_array((int(rotated), n + 1)), rows[1:], rows[1:]])
    b = np.concatenate([[0, 0.5][: 1 + rotated], -point, np.zeros(n)])
    problem = dds.Problem(np.eye(1, n + 1), A, [kind(n + 1 + rotated), sets.Nonnegative(n)], b)
    distance = np.linalg.norm(np.minimum(point, 0))
    assert proven(problem, "optimal").objective == pytest.approx(
        distance ** (1 + rotated), rel=1e-7
    )


def test_a_long_relative_entropy_stays_sparse():
    n, random = 20_000, np.random.default_rng(0)
    costs, prior = random.normal(size=n), random.uniform(0.1, 1, n) / n
    A = sp.vstack([sp.identity(n + 1), sp.csr_array((n, n + 1)), [[0] + [1] * n]])
    b = np.concatenate([np.zeros(n + 1), prior, [-1]])
    problem = dds.Problem([1, *costs], A, [sets.RelativeEntropy(n), sets.Zero(1)], b)
    expected = -math.log(prior @ np.exp(-costs))
    assert proven(problem, "optimal").objective == pytest.approx(expected, rel=1e-7)


def free(c, **keywords):
    return dds.Problem(c, np.zeros((0, len(c))), [], **keywords)


@both_rules
def test_separable_constraint(method):
    """At x = 1 the constraint is tight, and its gradient is the objective."""
    terms = [
        (2, sets.Exp(1), [[1]], -1),
        (1, sets.Entropy(1), [[0, 1]], 0),
        ([3, 1], sets.NegLog(2), np.eye(5)[2:4], 0),
        (0.5, Parabola(), np.eye(5)[4:], 1),
    ]
    problem = dds.add_separable(free([2, 1, -3, -1, 3], maximize=True), terms, np.eye(5)[4], -5)
    result = proven(problem, "optimal", method)
    assert result.objective == pytest.approx(2, abs=1e-7)
    assert [*result.x[:5], result.y[-1]] == pytest.approx(np.ones(6), abs=1e-3)


def test_separable_constraints_chain_and_keep_names():
    problem = free([-1, -1], column_names=["a", "b"], row_names=[], constant=1)
    problem = dds.add_separable(problem, [(1, sets.Power(2, 2), np.eye(2), 0)], gamma=-25)
    problem = dds.add_separable(problem, [(1, sets.Power(3), [[1, 0]], 0)], gamma=-27)
    assert proven(problem, "optimal").objective == pytest.approx(-6, abs=1e-7)
    assert (list(problem.column_names[:2]), len(problem.c)) == (["a", "b"], 5)


@pytest.mark.parametrize(
    ("term", "error", "message"),
    [
        ((-1, sets.Exp(1), [[1]], 0), ValueError, r"Exp\(1\): alpha must not be negative"),
        ((1, sets.Exp(2), [[1]], 0), ValueError, r"Exp\(2\): A must have 2 rows"),
        ((1, sets.Exp(1), [[1, 2]], 0), ValueError, "2 variables"),
        ((1, sets.Exp(1), [[1]], [0, 0]), ValueError, "beta"),
        ((1, sets.ExpCone(1), [[1]], 0), TypeError, "not the epigraph"),
        ((1, sets.Exp(1)), TypeError, "must be a tuple"),
    ],
)
def test_bad_separable_terms(term, error, message):
    with pytest.raises(error, match=message):
        dds.add_separable(free([1]), [term])
