"""The change of coordinates and the ray search happen where they are needed, and help.

Nothing forces either remedy. If a better first run makes a case here easy, find a harder one.
"""

import numpy as np
import pytest

import dds
from dds import sets
from dds._driver.recession import straightened
from tests.support.planted import planted, rescaled
from tests.support.solving import logged

CHANGE = "switching to better conditioned coordinates"
SEARCH = "searching for a ray"


def lyapunov(order, decades):
    """The least P in Frobenius norm with MP + PM ⪰ I, where M's eigenvalues span `decades`.

    Returns the problem over (t, svec P), and its optimal value, at which P is the inverse of 2M.
    """
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(order, order)))[0]
    rates = np.logspace(0, decades, order)
    M, identity = (basis * rates) @ basis.T, sets.svec(np.eye(order))
    size = len(identity)
    images = [sets.svec(M @ P + P @ M) for P in map(sets.smat, np.eye(size))]
    A = np.vstack([np.eye(size + 1), np.column_stack([np.zeros(size), *images])])
    domain = [sets.SecondOrder(size + 1), sets.Semidefinite(order)]
    problem = dds.Problem(np.eye(size + 1)[0], A, domain, np.append(np.zeros(size + 1), -identity))
    return problem, np.linalg.norm(0.5 / rates)


def nearly_parallel(seed, decades):
    """A planted problem in variables whose columns have the condition 10^decades."""
    case = planted(seed, kinds=("Semidefinite", "SecondOrder"))
    old, n = case.problem, len(case.x)
    basis = np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]
    mix = (basis * np.logspace(0, -decades, n)) @ basis.T
    problem = dds.Problem(
        old.c @ mix, old.A @ mix, old.domain, old.b, constant=old.constant, maximize=old.maximize
    )
    return problem, case.objective


def assert_needed(result, without):
    assert without.status != result.status or without.iterations > 1.5 * result.iterations


@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        lyapunov(6, 7),
        lyapunov(6, 8),
        nearly_parallel(3, 6),
        nearly_parallel(0, 6),
    ],
    ids=["lyapunov 1e7", "lyapunov 1e8", "parallel 3", "parallel 0"],
)
def test_a_change_of_coordinates_saves_the_first_run(problem, objective, monkeypatch):
    result, log = logged(problem)
    assert CHANGE in log and sum(row.step == 0 for row in result.history) == 1
    assert result.status == "optimal" and dds.verify(problem, result).ok
    assert result.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)

    monkeypatch.setattr("dds._driver.run.rebased", lambda *_: None)
    without, log = logged(problem)
    assert CHANGE not in log
    assert_needed(result, without)


@pytest.mark.parametrize("decades", [7, 8])
def test_the_last_centring_steps_follow_a_change_of_coordinates(decades, monkeypatch):
    problem, _ = lyapunov(6, decades)
    result, log = logged(problem)
    assert CHANGE in log
    assert result.status == "optimal" and dds.verify(problem, result).ok

    monkeypatch.setattr("dds._driver.run._SETTLING_STEPS", 0)
    rough, log = logged(problem)
    assert CHANGE in log and rough.iterations < result.iterations
    for row in result.history[len(rough.history) :]:
        assert row.mu == pytest.approx(rough.history[-1].mu, rel=0.5)


@pytest.mark.parametrize("kind", ["Entropy", "Power"])
def test_a_straightened_problem_has_the_rays_of_the_given_one(kind):
    case = planted(180, "unbounded", (kind, "MatrixNorm", "Zero"))
    found = dds.solve(straightened(case.problem))
    assert found.status == "unbounded"
    assert dds.verify(case.problem, case.result(ray=found.ray))


def test_the_search_finds_a_ray_that_the_first_run_only_nears(monkeypatch):
    exact = planted(156, "unbounded", ("Entropy", "MatrixNorm", "Zero"), members=5)
    # With lucky rounding the first run gets there alone, so the costs' last bits are varied.
    for bits in range(4):
        case = rescaled(exact, 0, 0, costs=1 + bits * 1e-15)
        result, log = logged(case.problem)
        assert case.fault(result) is None
        if SEARCH in log:
            break
    assert SEARCH in log and log.index(SEARCH) < log.index("found a ray")

    monkeypatch.setattr("dds._driver.runs.straightened", lambda _: None)
    without, log = logged(case.problem)
    assert SEARCH not in log
    assert_needed(result, without)
