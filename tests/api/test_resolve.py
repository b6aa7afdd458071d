"""Updates and warm starts give what a fresh solve gives."""

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from tests.support.generators import gate_sizing, power_control, sparse_lp
from tests.support.planted import planted, planted_lp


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
