"""Updates and warm starts give what a fresh solve gives."""

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds._data.update import updated
from dds._driver.change import change_between
from tests.support.conic_disguise import in_conic_form
from tests.support.generators import gate_sizing, power_control, sparse_lp
from tests.support.planted import planted, planted_gp, planted_lp


def bounds_of(problem):
    intervals = [part for part in problem.domain if isinstance(part, dds.sets.Interval)]
    return (
        np.concatenate([part.lower for part in intervals]),
        np.concatenate([part.upper for part in intervals]),
    )


def nudged(rng, values, size=0.01):
    return values * (1 + size * rng.uniform(-1, 1, len(values)))


def assert_as_fresh(solver, result):
    fresh = dds.solve(solver.problem)
    assert result.status == fresh.status
    assert dds.verify(solver.problem, result).ok
    assert result.objective == pytest.approx(fresh.objective, rel=1e-6, abs=1e-6)
    return fresh


def random_update(rng, problem):
    lower, upper = bounds_of(problem)
    match rng.integers(6):
        case 0:
            return {"c": nudged(rng, problem.c, rng.choice([0.01, 3]))}
        case 1:
            return {"b": problem.b + rng.choice([0.01, 1]) * rng.normal(size=len(problem.b))}
        case 2:
            return {"upper": np.where(rng.random(len(upper)) < 0.2, np.inf, upper)}
        case 3:
            fixed = (rng.random(len(lower)) < 0.1) & np.isfinite(upper)
            return {"lower": np.where(fixed, upper, lower)}
        case 4:
            A = problem.A.copy()
            A.data = nudged(rng, A.data) * rng.choice([1, 1e3])
            return {"A": A}
    return {"A": problem.A + sp.random_array(problem.A.shape, density=0.02, rng=rng)}


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_any_run_of_updates(seed, presolve):
    rng = np.random.default_rng(seed)
    kinds = ("Interval", "Zero", "LogSumExp", "SecondOrder")
    case = planted_lp(seed) if seed % 2 else planted(seed, kinds=kinds)
    solver = dds.Solver(case.problem, presolve=presolve)
    solver.solve()
    for _ in range(6):
        solver.update(**random_update(rng, solver.problem))
        assert_as_fresh(solver, solver.solve())


def test_warm_starts_save_iterations():
    rng = np.random.default_rng(0)
    ratios = []
    for seed in range(4):
        lp, gp = sparse_lp(200, seed), (gate_sizing, power_control)[seed % 2](60, seed)
        lower, upper = bounds_of(lp)
        factor = nudged(rng, np.ones(len(lower)))
        for problem, change in (
            (lp, {"c": nudged(rng, lp.c)}),
            (lp, {"lower": lower * factor, "upper": upper * factor}),
            (gp, {"b": gp.b + np.log(nudged(rng, np.ones(len(gp.b))))}),
        ):
            solver = dds.Solver(problem)
            solver.solve()
            solver.update(**change)
            warm = solver.solve()
            ratios.append(warm.iterations / assert_as_fresh(solver, warm).iterations)
    assert np.exp(np.mean(np.log(ratios))) <= 0.65


def warm_ratio(problem, change):
    solver = dds.Solver(problem)
    solver.solve()
    solver.update(**change)
    warm = solver.solve()
    return warm.iterations / assert_as_fresh(solver, warm).iterations


def test_a_change_that_the_bounds_absorb_still_gets_room():
    """The dual of an L1 regression has boxes on all its variables, so any costs are feasible."""
    rng = np.random.default_rng(0)
    A, ratios = rng.normal(size=(20, 2000)), []
    for _ in range(3):
        problem = dds.lp(rng.normal(size=2000), A, 0, 0, -1, 1)
        ratios.append(warm_ratio(problem, {"c": nudged(rng, problem.c)}))
    assert np.mean(ratios) <= 0.65


def test_a_warm_qp_saves_iterations():
    rng, ratios = np.random.default_rng(0), []
    for seed in range(4):
        lp = sparse_lp(200, seed)
        P = sp.diags(rng.uniform(0, 2, len(lp.c)))
        problem = dds.Problem(lp.c, lp.A, lp.domain, lp.b, P=P)
        ratios.append(warm_ratio(problem, {"c": nudged(rng, lp.c), "P": 1.01 * P}))
    assert np.mean(ratios) <= 0.65


@pytest.mark.parametrize("seed", range(3))
def test_a_gp_starts_warm_in_conic_form_too(seed):
    problem = in_conic_form(planted_gp(seed).problem, seed)
    assert warm_ratio(problem, {"c": 1.001 * problem.c}) < 1


def test_a_change_is_measured_by_the_part_that_changed_most():
    problem = dds.lp([1, 2, 4, 0], [[1, 1, 1, 1]], 2, np.inf, 0, 8)
    x, y = np.ones(4), np.ones(5)
    for change, expected in (
        ({}, (0, 0)),
        ({"c": problem.c * 0.9}, (0.1, 0.1)),
        ({"c": [0.5, 2, 4, 0], "upper": 7.99}, (0.5 / 9, 0.5 / np.sqrt(3))),
        ({"P": np.eye(4)}, (1, 1)),
        ({"A": [[1, 1, 1, 1]], "b": np.zeros(5)}, (0, 0)),
    ):
        assert change_between(problem, updated(problem, **change), x, y) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_poor_warm_start_costs_a_few_iterations(seed):
    rng = np.random.default_rng(seed)
    problem = sparse_lp(150, seed) if seed % 2 else gate_sizing(50, seed)
    solver = dds.Solver(problem)
    solver.solve()
    if seed % 2:
        solver.update(c=problem.c * 10 ** rng.uniform(-2, 2, len(problem.c)))
    else:
        solver.update(b=problem.b - rng.uniform(0, 5, len(problem.b)))
    warm = solver.solve()
    assert warm.iterations <= assert_as_fresh(solver, warm).iterations + 6


def test_a_cold_solve_after_a_warm_one_repeats_the_first():
    solver = dds.Solver(sparse_lp(100))
    first = solver.solve()
    assert solver.solve().iterations < first.iterations
    assert np.array_equal(solver.solve(warm_start=False).x, first.x)


def test_the_workspace_is_kept_when_the_structure_is():
    solver = dds.Solver(sparse_lp(100), presolve=False)
    solver.solve()
    system = solver._memory.workspace.iterate.system
    solver.update(c=1.01 * solver.problem.c)
    solver.solve()
    assert solver._memory.workspace.iterate.system is system


def test_through_infeasible_and_unbounded_and_back():
    solver = dds.Solver(dds.lp([-1, -2], [[1, 1]], 1, 4, 0, 3), presolve=False)
    for change, status, objective in (
        ({}, "optimal", -7),
        ({"upper": [0.25, 0.25]}, "infeasible", np.inf),
        ({"upper": [np.inf] * 3}, "unbounded", -np.inf),
        ({"c": [1, 2]}, "optimal", 1),
    ):
        solver.update(**change)
        result = solver.solve()
        assert result.status == status
        assert result.objective == pytest.approx(objective, abs=1e-7)


@pytest.mark.parametrize(
    "bad", [{"b": [1.0]}, {"lower": [np.nan] * 3}, {"A": np.ones((2, 5))}, {"upper": "high"}]
)
def test_a_refused_update_changes_nothing(bad):
    solver = dds.Solver(dds.lp([-1, -2], [[1, 1]], 1, 4, 0, 3))
    before = solver.problem
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        solver.update(c=[5, 5], **bad)
    assert solver.problem is before
    assert solver.solve().objective == pytest.approx(-7)


def test_changing_a_result_does_not_reach_the_solver():
    solver = dds.Solver(sparse_lp(50))
    first = solver.solve()
    first.x[:] = np.nan
    assert solver.solve().objective == pytest.approx(first.objective)
