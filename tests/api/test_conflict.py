"""`dds.minimal_conflict`, with HiGHS to show that each is one."""

import math

import numpy as np
import pytest

import dds
from dds._data.intervals import row_bounds
from dds._driver import conflict
from tests.support.reducible import problem_of, reducible
from tests.support.vertices import awkward, highs

pytestmark = pytest.mark.filterwarnings("error")


def assert_minimal(problem, **settings):
    found = dds.minimal_conflict(problem, **settings)
    rows, _, multipliers = map(list, zip(*found, strict=True))
    assert highs.faults_of_conflict(problem, rows) == []
    assert sorted(np.abs(multipliers), reverse=True) == list(np.abs(multipliers))
    y = np.bincount(rows, multipliers, len(problem.b))
    ends = {"objective": math.inf, "dual_objective": math.inf}
    proof = dds.Result(status="infeasible", reason="converged", x=0 * problem.c, y=y, **ends)
    assert dds.verify(problem, proof).ok
    return found


def overambitious(problem):
    """With one more row, which asks for a better objective than there is."""
    lower, upper = row_bounds(problem)
    domain = dds.sets.Interval([*lower, -math.inf], [*upper, highs.optimum(problem) - 1])
    return dds.Problem(problem.c, np.vstack([problem.A.toarray(), problem.c]), domain)


@pytest.mark.parametrize("family", [awkward.rank_deficient, awkward.with_free_variables])
@pytest.mark.parametrize("seed", range(3))
def test_conflicts_are_minimal_in_any_layout(family, seed):
    problem = overambitious(family(seed))
    assert len(assert_minimal(problem)) < len(dds.solve(problem, presolve=False).conflict)
    assert_minimal(awkward.as_general(problem, seed))


def test_conflicts_that_presolve_finds():
    problems = [problem_of(reducible(seed)) for seed in range(100)]
    infeasible = [problem for problem in problems if dds.solve(problem).status == "infeasible"]
    assert len(infeasible) > 5
    for problem in infeasible:
        assert_minimal(problem)


def shortage():
    """Each of six like plants is short on its own."""
    names = {"row_names": [f"demand {k}" for k in range(6)], "column_names": list("abcdefghijkl")}
    return dds.lp(np.ones(12), np.kron(np.eye(6), [1, 1]), 3, None, 0, 1, **names)


def test_one_of_many_like_conflicts_is_named():
    found = assert_minimal(shortage(), presolve=False)
    plant = min(found).row
    assert sorted((name, multiplier) for _, name, multiplier in found) == sorted(
        [(f"demand {plant}", -1), ("acegik"[plant], 1), ("bdfhjl"[plant], 1)]
    )


def test_one_row_can_be_a_conflict():
    assert dds.minimal_conflict(dds.lp([1, 1], lower=1, upper=0)) == [(0, "x[0]", 0)]
    assert len(assert_minimal(dds.lp([1], [[0], [0]], 1, None), presolve=False)) == 1


def test_a_feasible_problem_has_none():
    assert dds.minimal_conflict(awkward.degenerate(0)) == []
    assert dds.minimal_conflict(dds.lp([1])) == []


def test_the_objective_may_be_quadratic_but_the_rows_must_be_linear():
    assert len(assert_minimal(dds.qp(np.eye(2), [0, 0], [[1, 1]], 3, None, 0, 1))) == 3
    with pytest.raises(ValueError, match="needs linear constraints.*SecondOrder"):
        dds.minimal_conflict(dds.Problem([1, 0], np.eye(2), dds.sets.SecondOrder(2)))
    with pytest.raises(TypeError, match="must be a dds.Problem"):
        dds.minimal_conflict("model.mps")


def test_an_unproven_solve_is_not_taken_for_feasible():
    with pytest.raises(RuntimeError, match="not known.*iteration_limit"):
        dds.minimal_conflict(awkward.degenerate(0), max_iter=1)


def test_at_the_time_limit_the_whole_proof_comes_with_a_warning(monkeypatch):
    readings = iter(range(0, 10**6, 10**4))
    monkeypatch.setattr(conflict, "perf_counter", lambda: next(readings))
    with pytest.warns(RuntimeWarning, match="may not be minimal: the time limit"):
        found = dds.minimal_conflict(shortage(), presolve=False, time_limit=1000)
    assert found == dds.solve(shortage(), presolve=False).conflict
