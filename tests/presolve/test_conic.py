"""Natural sets come back from conic form, and certificates hold for the conic problem."""

import numpy as np
import pytest

import dds
from dds import sets
from dds._presolve.conic import rewrite_cones
from dds._presolve.lowering import lower
from dds._presolve.model import Kind, Point
from tests.support.conic_disguise import in_conic_form
from tests.support.generators import gate_sizing
from tests.support.planted import planted, planted_gp, planted_lp

STATUSES = ["optimal", "infeasible", "unbounded"]
INF = np.inf


def recovered(problem):
    model = lower(problem).reduced
    stage = rewrite_cones(model)
    return model if stage is None else stage.reduced


def kinds(problem):
    return {type(part) for part in recovered(problem).sets}


def assert_solves(problem, status, objective):
    result = dds.solve(problem)
    assert result.status == status
    assert dds.verify(problem, result).ok
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)


def two_terms(c=(-1, -1, 0, 0), weights=(1, 1), limits=(-INF, 1), bounds=(-INF, INF), middle=1):
    """exp(x) <= s and exp(y) <= t as cones, limits on a weighted sum of s and t, bounds on s."""
    x, y, s, t = np.eye(4)
    A = [x, 0 * x, s, y, 0 * x, t, weights[0] * s + weights[1] * t, s]
    domain = [sets.ExpCone(2), sets.Interval(*limits), sets.Interval(*bounds)]
    return dds.Problem(c, A, domain, [0, middle, 0, 0, middle, 0, 0, 0])


def test_models_with_natural_sets_are_left_alone():
    for problem in (planted_lp(0).problem, gate_sizing(9)):
        assert rewrite_cones(lower(problem).reduced) is None


@pytest.mark.parametrize("slacks", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_geometric_program_comes_back_whole(seed, slacks):
    problem = gate_sizing(9, seed)
    natural = lower(problem).reduced
    columns = np.flatnonzero(np.diff(problem.A.tocsc().indptr))
    longer = np.repeat(problem.domain[0].sizes > 1, problem.domain[0].sizes)
    posynomials = dds.Problem(problem.c, problem.A[longer], natural.sets, problem.b[longer])
    model = recovered(in_conic_form(posynomials, seed, slacks))
    (found,) = model.sets
    assert found.sizes.tolist() == natural.sets[0].sizes.tolist()
    assert len(model.c) == len(columns)
    assert len(model.row_lower) == 0
    start = natural.indptr[len(natural.row_lower)]
    assert model.indices.tolist() == natural.indices[start:].tolist()
    np.testing.assert_allclose(model.data, natural.data[start:], rtol=1e-13)
    np.testing.assert_allclose(model.b, natural.b, atol=1e-13)


@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("status", STATUSES)
def test_certificates_of_geometric_programs(status, degenerate):
    for seed in range(12):
        case = planted_gp(seed, status, degenerate=degenerate)
        assert_solves(in_conic_form(case.problem, seed, seed % 2), status, case.objective)


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize(
    "kind", ["Exp", "Entropy", "Power", "SecondOrder", "Semidefinite", "ExpCone", "PowerCone"]
)
def test_certificates_of_mixtures(kind, status):
    found = set()
    for seed in range(4):
        case = planted(seed, status, ("Interval", "LogSumExp", kind), members=5)
        problem = in_conic_form(case.problem, seed)
        found |= kinds(problem)
        assert_solves(problem, status, case.objective)
    assert {getattr(sets, kind), sets.LogSumExp} <= found


@pytest.mark.parametrize(
    ("changes", "kind", "objective"),
    [
        ({}, sets.LogSumExp, np.log(4)),
        ({"limits": (1, 1)}, sets.LogSumExp, np.log(4)),
        ({"weights": (-1, -4), "limits": (-1, INF)}, sets.LogSumExp, np.log(16)),
        ({"bounds": (0, 1)}, sets.LogSumExp, np.log(4)),
        ({"middle": 2}, sets.LogSumExp, 2 * np.log(16)),
        ({"bounds": (0.75, INF)}, sets.Exp, np.log(16 / 3)),
        ({"bounds": (0, 0.25)}, sets.Exp, np.log(16 / 3)),
        ({"c": (-1, -1, 3, 3), "limits": (-INF, 9)}, sets.Exp, 2 + np.log(9)),
        ({"c": (-1, 0, 0, 1), "weights": (1, -1), "limits": (-INF, 0)}, sets.Exp, 1),
    ],
)
def test_terms_are_grouped_only_when_that_is_exact(changes, kind, objective):
    problem = two_terms(**changes)
    assert kinds(problem) == {kind}
    assert_solves(problem, "optimal", objective)


@pytest.mark.parametrize(
    ("changes", "kind"), [({"limits": (-INF, -1)}, sets.Exp), ({"middle": -1}, sets.ExpCone)]
)
def test_negative_constants_stay_infeasible(changes, kind):
    problem = two_terms(**changes)
    assert kinds(problem) == {kind}
    assert_solves(problem, "infeasible", None)


def test_standard_form_keeps_its_cones_of_bare_variables():
    # Only the first variable of the cone could be taken for a slack.
    A = np.vstack([[[1, 1, 2], [0, 3, 1]], np.eye(3)])
    problem = dds.Problem([1, 0, 0], A, [sets.Interval([4, 1], [4, 1]), sets.SecondOrder(3)])
    assert rewrite_cones(lower(problem).reduced) is None


def test_slacks_with_costs_and_a_shared_equality():
    # Minimize t + 2 u with t >= |u| and t - u + w = 3 for a fixed w = 1, beside a free variable.
    t, u, w, free = np.eye(4)
    domain = [sets.SecondOrder(2), sets.Interval([3, 1, 0], [3, 1, 5])]
    problem = dds.Problem([1, 2, 1, 0], [t, u, t - u + w, w, free + w], domain)
    assert len(recovered(problem).c) == 2
    assert_solves(problem, "optimal", 0.0)


def test_a_substitution_that_would_overflow_is_not_made():
    A = [[1e200, 0, 0], [0, 1, 1], [1e-200, 1, 0]]
    problem = dds.Problem([1, 0, 0], A, [sets.SecondOrder(2), sets.Zero(1)])
    assert rewrite_cones(lower(problem).reduced) is None


def test_reduce_undoes_restore_and_neither_changes_its_input():
    case = planted(1, "optimal", ("Interval", "LogSumExp", "Entropy", "SecondOrder"))
    stage = rewrite_cones(lower(in_conic_form(case.problem)).reduced)
    n, m = len(stage.reduced.c), len(stage.reduced.indptr) - 1
    point = Point(*(np.random.default_rng(size).normal(size=size) for size in (n, m, n)))
    before = [array.copy() for array in point]
    back = stage.reduce(stage.restore(point, Kind.SOLUTION))
    for original, given, found in zip(before, point, back, strict=True):
        np.testing.assert_array_equal(given, original)
        np.testing.assert_allclose(found, original, rtol=1e-13)
    with pytest.raises(ValueError, match="shape"):
        stage.restore(point._replace(y=point.y[1:]), Kind.SOLUTION)


@pytest.mark.parametrize("seed", range(8))
def test_variables_of_a_quadratic_objective_stay(seed):
    """The added squares are least at the solution, so the optimal value stays."""
    case = planted(seed, "optimal", ("Interval", "LogSumExp", "Entropy", "SecondOrder"))
    linear = in_conic_form(case.problem, seed, True)
    x, rng = dds.solve(linear).x, np.random.default_rng(seed)
    F = rng.normal(size=(2, len(x))) * (rng.permutation(len(x)) < 5)
    P = F.T @ F * (-1 if linear.maximize else 1)
    objective = {"P": P, "constant": linear.constant + x @ P @ x / 2, "maximize": linear.maximize}
    problem = dds.Problem(linear.c - P @ x, linear.A, linear.domain, linear.b, **objective)
    model = recovered(problem)
    assert len(model.c) < len(x) and model.P.shape == (len(model.c),) * 2
    assert model.P.nnz == problem.P.nnz
    assert_solves(problem, "optimal", case.objective)
