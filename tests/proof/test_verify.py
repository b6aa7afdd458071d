"""`verify` and the judge: they accept true certificates in any units, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets
from dds._proof.judge import Judge
from tests.support.planted import (
    STATUSES,
    UNITS,
    Planted,
    planted,
    planted_entropy,
    planted_gp,
    planted_lp,
)
from tests.support.set_list import BUILT_IN, CONTACTS


def judged(case):
    """The judge's error, and the result that the solver would report with it."""
    judge = Judge(case.problem)
    if case.status == "optimal":
        found = judge.solution(case.x, case.y)
        objectives = {"objective": found.objective, "dual_objective": found.dual_objective}
        return found.error, case.result(y=found.y, **objectives)
    if case.status == "infeasible":
        found = judge.farkas(case.y)
        return found.error, case.result(y=found.y)
    found = judge.ray(case.ray)
    return max(found.error, judge.feasibility(case.x)), case.result(ray=found.ray)


def assert_accepted(case):
    assert case.fault(case.result()) is None
    error, result = judged(case)
    assert error <= 1e-8
    assert dds.verify(case.problem, result).ok


def assert_refused(case):
    assert not dds.verify(case.problem, case.result()).ok
    assert judged(case)[0] > 1e-8


def claim(problem, status, x=None, y=None, ray=None):
    m, n = problem.A.shape
    x, y, ray = (
        np.zeros(size) if given is None else np.array(given, dtype=float)
        for given, size in ((x, n), (y, m), (ray, n))
    )
    return Planted(problem, status, x, y, ray)


def noisy(case, seed, size):
    rng = np.random.default_rng(seed)

    def shaken(vector):
        return vector + size * np.abs(vector).max() * rng.normal(size=len(vector))

    ray = None if case.ray is None else shaken(case.ray)
    return replace(case, x=shaken(case.x), y=shaken(case.y), ray=ray)


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("kind", CONTACTS)
def test_planted_certificates_of_each_set_pass(kind, status):
    for seed in range(2):
        assert_accepted(planted(seed, status, (kind,), degenerate=bool(seed)))


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("units", UNITS)
def test_planted_certificates_pass_in_any_units(units, status):
    for case in (planted_lp(0, status), planted_gp(0, status), planted(0, status, BUILT_IN)):
        assert_accepted(UNITS[units](case))


@pytest.mark.parametrize("units", UNITS)
@pytest.mark.parametrize("make", [planted_lp, planted_gp, planted_entropy])
def test_tampering_fails_in_any_units(make, units):
    for seed in range(3):
        case, other = UNITS[units](make(seed)), make(seed)
        moved = UNITS[units](replace(other, x=other.x * 1.2))
        assert_refused(replace(case, x=moved.x))
        assert_refused(replace(case, y=case.y * 1.01))
        assert_refused(replace(case, y=-case.y))
        assert_refused(replace(case, status="infeasible"))
        assert_refused(replace(case, status="unbounded", ray=case.x))


@pytest.mark.parametrize("status", STATUSES)
def test_what_the_judge_accepts_at_the_very_edge_verify_accepts(status):
    accepted = 0
    for seed in range(12):
        kinds = np.random.default_rng(seed).choice(BUILT_IN, 2)
        for case in (planted_gp(seed, status), planted(seed, status, ("Interval", *kinds))):
            error, result = judged(noisy(case, seed, 1e-10))
            if error < 1e-3:
                accepted += 1
                assert dds.verify(case.problem, result, tol=max(error, 1e-13)).ok
    assert accepted >= 22


def test_judge_and_verify_measure_alike():
    for seed in range(10):
        case = noisy(planted(seed, kinds=BUILT_IN), seed, 1e-5)
        found = Judge(case.problem).solution(case.x, case.y)
        measures = dds.verify(case.problem, case.result(y=found.y)).measures
        for name in ("primal_residual", "dual_residual", "gap"):
            assert measures[name] == pytest.approx(getattr(found, name), rel=1e-4, abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"objective": 1e3}, "objective_error"),
        ({"objective": np.nan}, "objective_error"),
        ({"dual_objective": None}, "dual_objective_error"),
        ({"x": np.full(10, np.nan)}, "NaN"),
        ({"y": np.full(18, np.inf)}, "inf"),
        ({"x": np.full(10, 1e308)}, "overflows"),
        ({"x": np.zeros(3)}, "x has length 3"),
        ({"y": None}, "y is missing"),
        ({"status": dds.Status.UNBOUNDED}, "ray is missing"),
        ({"status": dds.Status.INACCURATE}, "claims nothing"),
        ({"status": dds.Status.UNKNOWN}, "claims nothing"),
    ],
)
def test_a_report_says_what_failed(changes, message):
    case = planted_lp(0)
    report = dds.verify(case.problem, case.result(**changes))
    assert not report.ok and not report
    assert message in repr(report)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e308])
def test_the_judge_refuses_numbers_out_of_range(bad):
    case = planted(0, kinds=BUILT_IN)
    judge, x, y = Judge(case.problem), np.full_like(case.x, bad), np.full_like(case.y, bad)
    assert judge.solution(x, case.y).error > 1e-2
    assert judge.solution(case.x, y).error > 1e-2
    assert min(judge.farkas(y).error, judge.ray(x).error, judge.feasibility(x)) > 1e-2


@pytest.mark.parametrize("tol", [1.0, 1e9, np.inf, np.nan, None])
def test_a_result_cannot_loosen_its_own_check(tol):
    case = noisy(planted_lp(0), 0, 1e-6)
    assert not dds.verify(case.problem, case.result(tol=tol)).ok
    assert dds.verify(case.problem, case.result(tol=1e-3)).ok
    assert not dds.verify(case.problem, case.result(tol=1e-3), tol=1e-8).ok


def test_bad_arguments_are_refused():
    case = planted_lp(0)
    with pytest.raises(TypeError, match="problem must be"):
        dds.verify(case.result(), case.problem)
    with pytest.raises(ValueError, match="tol"):
        dds.verify(case.problem, case.result(), tol=0)


def test_a_multiplier_of_the_wrong_sign_fails_where_it_moves_nothing():
    problem = dds.lp([1], [[0]], 0, None, lower=0)
    assert_accepted(claim(problem, "optimal", y=[-5, -1]))
    assert not dds.verify(problem, claim(problem, "optimal", y=[5, -1]).result()).ok


def test_idle_data_does_not_excuse_a_violation():
    in_bounds = dds.lp([0, 0], lower=[1, -1e15], upper=1e15)
    in_offsets = dds.Problem([0, 0], np.eye(2), [sets.Nonnegative(2)], [-1, 1e15])
    for problem in (in_bounds, in_offsets):
        assert_refused(claim(problem, "optimal", x=[0.999, 3]))


def test_large_data_in_one_row_does_not_excuse_another():
    assert_refused(claim(dds.lp([0, 0], lower=[1e12, 1]), "optimal", x=[1e12, 0.999]))
    problem = dds.lp([1e12, 1], lower=[0, None])
    assert_refused(claim(problem, "optimal", y=[-1e12, 0]))


def test_a_rough_ray_is_projected_onto_an_exact_one():
    # Along a ray the argument of the entropy must stand still.
    problem = dds.Problem([-1, 0], [[1, -1], [1, 1]], [sets.Entropy(1)])
    rough = claim(problem, "unbounded", ray=[1, 0.97])
    assert not dds.verify(problem, rough.result()).ok
    error, result = judged(rough)
    assert error <= 1e-8 and result.ray[0] == pytest.approx(result.ray[1], rel=1e-12)


@pytest.mark.parametrize("copies", [1, 300])
def test_rough_multipliers_are_projected_onto_exact_ones(copies):
    case = planted_lp(0, "infeasible")
    lower, upper = (
        np.tile(np.concatenate([getattr(part, side) for part in case.problem.domain]), copies)
        for side in ("lower", "upper")
    )
    A = sp.block_diag([case.problem.A] * copies)
    problem = dds.Problem(np.zeros(A.shape[1]), A, [sets.Interval(lower, upper)])
    y = np.tile(case.y * (1 + 1e-5 * np.arange(len(case.y))), copies)
    rough = claim(problem, "infeasible", y=y)
    assert not dds.verify(problem, rough.result()).ok
    error, result = judged(rough)
    assert error <= 1e-8 and dds.verify(problem, result).ok


def test_noise_on_an_idle_bound_is_dropped():
    problem = dds.lp([1, 0], lower=[1, 0], upper=1e15)
    assert judged(claim(problem, "optimal", x=[1, 1], y=[-1, 1e-16]))[0] <= 1e-8


def test_residuals_may_not_hide_an_error_in_the_objective():
    # The gap is zero and the violation tiny, but the objective is 1e-3 below the optimum.
    problem = dds.lp([1e6, 0], lower=0, upper=[None, 1])
    assert_refused(claim(problem, "optimal", x=[-1e-9, 0], y=[-1e6, 1e-3]))


def growth_chain(n):
    return np.eye(n) - 10 * np.eye(n, k=-1), np.eye(n)[0], 0.1 ** np.arange(n)


def test_a_far_optimum_is_not_infeasible():
    A, first, y = growth_chain(30)
    assert_refused(claim(dds.Problem(first, A, [sets.Nonnegative(30)], -first), "infeasible", y=-y))
    assert_refused(claim(dds.lp([1], [[1e-12]], 1), "infeasible", y=[-1, 0]))
    assert_refused(claim(dds.lp([1], lower=1e12), "infeasible", y=[-1]))
    twice = dds.lp([1, 0], [[1, -1], [1, -1]], 0, 0, lower=[1e9, None])
    assert_refused(claim(twice, "infeasible", y=[1, -1, -1e-12, 0]))
    domain = [sets.Exp(1), sets.Interval(50, None)]
    steep = dds.Problem([0, 1], [[1, 0], [0, 1], [1, 0]], domain)
    assert_refused(claim(steep, "infeasible", y=[1, -1e-18, -1]))


def test_a_far_optimum_is_not_unbounded():
    A, first, ray = growth_chain(30)
    assert_refused(claim(dds.lp(-first, A.T, None, 1), "unbounded", ray=ray))
    assert_refused(claim(dds.lp([-1], [[1e-12]], None, 1), "unbounded", ray=[1]))
    assert_refused(claim(dds.lp([-1], upper=1e15), "unbounded", ray=[1]))


def test_noise_in_the_data_is_no_contradiction():
    problem = dds.lp([1], [[1], [1]], [0, 1e-17], [0, 1e-17], upper=1)
    assert_refused(claim(problem, "infeasible", y=[1, -1, 0]))
    assert_accepted(claim(problem, "optimal", y=[-1, 0, 0]))


def test_a_ray_needs_a_feasible_point():
    problem = dds.lp([-1, -1], [[1, -1], [1, -1]], [1, None], [None, 0])
    for distance in (0, 1e9, 1e12, 1e18):
        assert_refused(claim(problem, "unbounded", x=[distance, distance], ray=[1, 1]))


def test_crossed_bounds_prove_themselves():
    problem = dds.lp([1], lower=1 + 1e-12, upper=1)
    assert_accepted(claim(problem, "infeasible"))
    assert_refused(claim(problem, "optimal", x=[1], y=[-1]))


@pytest.mark.parametrize("noise", [0.0, 1e-9, 1e-3])
def test_exponential_cones_alone_are_judged_as_verify_does(noise):
    for seed in range(10):
        problem = planted(seed, kinds=("Interval", "ExpCone")).problem
        result = dds.solve(problem, tol=1e-4, presolve=False)
        rng = np.random.default_rng(seed)
        result.x, result.y = (v + noise * rng.normal(size=len(v)) for v in (result.x, result.y))
        verdict = Judge(problem).solution(result.x, result.y)
        result.y = verdict.y
        measures = dds.verify(problem, result).measures
        for name in ("primal_residual", "dual_residual", "gap"):
            assert getattr(verdict, name) == pytest.approx(measures[name], rel=1e-3, abs=1e-13)
