"""Fallbacks and checks cost no more than the solve that they serve can justify."""

import math
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets
from dds._common.budget import Allowance, Budget, Need
from dds._core.linalg.plan import accurate_system
from dds._core.path.progress import Progress
from dds._proof import cleaning
from dds._proof.certificates import Certifier
from dds._proof.judge import Judge
from tests.support.generators import gate_sizing
from tests.support.planted import planted, planted_gp, planted_lp
from tests.support.solving import logged, proven

ACCURATE = "switching to a more accurate factorization"
CHANGE = "switching to better conditioned coordinates"
WEIGHTS = np.array([1.0, 2.0, 3.0, 5.0])


def cubes(total):
    """The least sum of |x|³ with WEIGHTS·x = total, over the pairs (x, t)."""
    A = np.vstack([np.eye(8), np.kron(WEIGHTS, [1, 0])])
    return dds.Problem([0, 1] * 4, A, [sets.Power(3, 4), sets.Zero(1)], [0] * 8 + [-total])


def refuse(monkeypatch, *needs):
    """Leave nothing for these needs."""
    plain = Budget.__getitem__
    monkeypatch.setattr(
        Budget,
        "__getitem__",
        lambda self, need: Allowance(deadline=-math.inf) if need in needs else plain(self, need),
    )


def counted(monkeypatch, owner, name):
    spy = Mock(wraps=getattr(owner, name))
    monkeypatch.setattr(owner, name, lambda *arguments: spy(*arguments))
    return spy


def test_an_allowance_grows_with_the_work_and_shrinks_only_by_its_own_need():
    budget, cost = Budget(math.inf), 1e12
    assert not budget[Need.LAST_CHANCE].affords(cost)
    budget.earn(cost)
    assert budget[Need.HUNCH].buy(cost) and not budget[Need.HUNCH].buy(cost)
    assert budget[Need.TROUBLE].affords(Need.TROUBLE.value * cost)


def test_nothing_is_begun_that_would_end_after_the_deadline(monkeypatch):
    monkeypatch.setattr("dds._common.budget.perf_counter", lambda: 9.0)
    allowance = Allowance(deadline=10.0)
    assert allowance.affords(0.5e9) and not allowance.affords(2e9)


def test_the_time_limit_reaches_the_remedies(monkeypatch):
    monkeypatch.setattr("dds._driver.run._POOR_SOLVES", 0)
    monkeypatch.setattr("dds._common.budget.perf_counter", lambda: 1e30)
    problem = planted_gp(0).problem
    assert "switching" in logged(problem)[1]
    assert "switching" not in logged(problem, time_limit=1e6)[1]


@pytest.mark.parametrize("total", [1e5, 1e7, 1e9])
def test_a_large_optimum_is_not_polished_as_a_certificate(total, monkeypatch):
    measures = counted(monkeypatch, Certifier, "farkas")
    projections = counted(monkeypatch, cleaning, "least_change")
    result = proven(cubes(total), "optimal")
    assert result.objective == pytest.approx(total**3 / np.sum(WEIGHTS**1.5) ** 2, rel=1e-7)
    assert measures.call_count <= 10 and projections.call_count == 0


def test_without_an_allowance_a_certificate_is_only_measured(monkeypatch):
    measures = counted(monkeypatch, Certifier, "ray")
    judge = Judge(dds.Problem([-1, 0], [[1, -1], [1, 1]], [sets.Entropy(1)]))
    rough = np.array([1, 0.97])
    assert judge.ray(rough, Allowance(0.0)).error > 1e-8 and measures.call_count == 1
    assert judge.ray(rough).error <= 1e-8


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("seed", range(4))
def test_cleaning_that_was_put_off_is_done_before_the_run_is_given_up(seed, status, monkeypatch):
    refuse(monkeypatch, Need.HUNCH, Need.TROUBLE)
    for case in planted_lp(seed, status), planted_gp(seed, status):
        result, log = logged(case.problem, presolve=False)
        assert case.fault(result) is None and log.count("form of order") == 1


@pytest.mark.parametrize(("gates", "is_changed"), [(10, True), (1500, False)])
def test_a_sparse_problem_is_made_dense_only_if_it_is_small(gates, is_changed, monkeypatch):
    monkeypatch.setattr("dds._driver.run._POOR_SOLVES", 0)
    monkeypatch.setattr("dds._driver.run.accurate_system", lambda *_: None)
    result, log = logged(gate_sizing(gates))
    assert result.status == "optimal" and (CHANGE in log) == is_changed


@pytest.mark.parametrize(("n", "is_affordable"), [(500, True), (50_000, False)])
def test_rotations_are_priced_by_their_paths_in_the_tree(n, is_affordable):
    # A chain's factor is sparse, but each term passes through much of it.
    steps = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    solver = dds.Solver(dds.lp(np.ones(n), steps, -1, 1, 0), presolve=False, max_iter=0)
    solver.solve()
    iterate = solver._memory.workspace.iterate
    system = accurate_system(iterate.problem, iterate.blocks, Allowance(Need.TROUBLE.value), 5)
    assert (system is not None) == is_affordable


@pytest.mark.parametrize("kind", ["LogSumExp", "SecondOrder", "ExpCone", "Entropy"])
@pytest.mark.parametrize("seed", range(3))
def test_rotations_follow_the_same_path_as_sums(kind, seed, monkeypatch):
    case = planted(seed, kinds=(kind, "Zero", "Interval"), members=8)
    summed = dds.solve(case.problem, presolve=False)
    monkeypatch.setattr("dds._driver.run._POOR_SOLVES", 0)
    monkeypatch.setattr("dds._driver.run._REBASES", 0)
    rotated, log = logged(case.problem, presolve=False)
    assert ACCURATE in log and case.fault(rotated) is None
    assert rotated.history[1].objective == pytest.approx(summed.history[1].objective, rel=1e-3)
    assert abs(rotated.iterations - summed.iterations) <= 2


@pytest.mark.parametrize("was_near", [True, False])
def test_a_run_that_has_lost_its_residuals_is_given_up(was_near):
    solver = dds.Solver(planted_gp(0).problem, presolve=False)
    assert solver.solve().status == "optimal"
    rule, progress = solver._memory.workspace.rule, Progress(False, 0.0, 0.0, False)

    def has_stalled():
        progress.measure(rule, 0, 0.0)
        return progress.has_stalled(rule, math.inf)

    assert not (was_near and has_stalled())
    rule.start()
    verdicts = [has_stalled() for _ in range(12)]
    assert not any(verdicts[:5]) and verdicts[-1] == was_near


def test_a_second_run_keeps_the_cheap_form_if_the_other_is_too_dear(monkeypatch):
    def forms():
        lines = logged(gate_sizing(50), presolve=False)[1].splitlines()
        return [line.split("; ")[1] for line in lines if "form of order" in line]

    monkeypatch.setattr("dds._driver.run._IDLE_STEPS", -1)
    first, second = forms()[:2]
    assert first != second
    refuse(monkeypatch, Need.LAST_CHANCE)
    assert forms()[:2] == [first, first]
