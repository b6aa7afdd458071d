"""Solves of random problems, against their planted answers and against other solvers."""

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets
from tests.support import stress
from tests.support.planted import STATUSES, planted, planted_entropy, planted_gp, planted_lp
from tests.support.set_list import BUILT_IN, CONTACTS, built_in_before


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("make", [planted_lp, planted_gp])
def test_linear_and_geometric_programs(make, status, degenerate, presolve):
    for seed in range(8):
        case = make(seed, status, degenerate=degenerate)
        assert case.fault(dds.solve(case.problem, presolve=presolve)) is None, seed


@pytest.mark.parametrize("status", STATUSES)
@pytest.mark.parametrize("kind", CONTACTS)
def test_each_set_beside_linear_rows(kind, status):
    for seed in range(2):
        case = planted(seed, status, (kind, "Interval"))
        assert case.fault(dds.solve(case.problem)) is None, seed


@pytest.mark.parametrize("status", STATUSES)
def test_all_sets_at_once(status):
    case = planted(0, status, BUILT_IN)
    assert case.fault(dds.solve(case.problem)) is None


@pytest.mark.parametrize("seed", range(5))
def test_data_down_to_1e_minus_14(seed):
    for case in (planted_entropy(seed), planted_gp(seed, decades=14)):
        assert case.fault(dds.solve(case.problem)) is None


def test_a_slice_of_the_stress_run():
    failures = [outcome for outcome in stress.run(range(200)) if outcome.fault]
    assert [outcome.verdict for outcome in failures] in ([], ["unproven"]), failures


def test_sensitivities_predict_the_change_of_the_cost():
    def solved(most_area, ratio):
        # Minimize 1/(uv) + u, with u + v + uv <= most_area and u/v = ratio.
        F = [[-1, -1], [1, 0], [1, 0], [0, 1], [1, 1]]
        g = -np.log([1, 1, most_area, most_area, most_area])
        return dds.solve(dds.gp([2, 3], F, g, [[1, -1]], [np.log(ratio)]), tol=1e-10)

    result, step = solved(2, 3), 1e-4
    u, v = result.variables
    assert (result.cost, u + v + u * v, u / v) == pytest.approx((1 / (u * v) + u, 2, 3))
    moved = solved(2 * np.exp(step), 3), solved(2, 3 * np.exp(step))
    slopes = [(result.objective - other.objective) / step for other in moved]
    assert result.sensitivities == pytest.approx(slopes, abs=1e-3)


def test_linear_programs_against_highs():
    highspy = pytest.importorskip("highspy")
    seen = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        m, n = rng.integers(5, 40, 2)
        A = sp.csr_array(rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < 0.2), dtype=float)
        c, row_upper = rng.integers(-2, 5, n), rng.integers(-1, 12, m)
        row_lower = row_upper - rng.choice([0, 12, np.inf], m, p=[0.1, 0.3, 0.6])
        lower, upper = rng.choice([0, -np.inf], n, p=[0.9, 0.1]), rng.choice([4, np.inf], n)
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.addVars(n, lower, upper)
        highs.changeColsCost(n, np.arange(n), c)
        highs.addRows(m, row_lower, row_upper, A.nnz, A.indptr[:-1], A.indices, A.data)
        highs.run()
        result = dds.solve(dds.lp(c, A, row_lower, row_upper, lower, upper))
        assert result.status == highs.modelStatusToString(highs.getModelStatus()).lower(), seed
        if result.status == "optimal":
            assert result.objective == pytest.approx(highs.getObjectiveValue(), 1e-7, 1e-7), seed
        seen.add(result.status)
    assert seen == set(STATUSES)


@pytest.mark.parametrize("seed", range(8))
def test_posynomials_with_linear_rows_against_clarabel(seed):
    cp = pytest.importorskip("cvxpy")
    rng = np.random.default_rng(seed)
    n, sizes = 6, rng.integers(1, 6, 5)
    F, g = rng.normal(size=(sizes.sum(), n)), -2 - rng.random(sizes.sum())
    c, G = rng.normal(size=n), rng.normal(size=(n + 2, n))
    domain = [sets.LogSumExp(sizes), sets.Interval(np.full(n + 2, -1), 2)]
    result = dds.solve(dds.Problem(c, np.vstack([F, G]), domain, np.pad(g, (0, n + 2))))

    x, groups = cp.Variable(n), np.split(np.arange(len(g)), sizes.cumsum()[:-1])
    posynomials = [cp.log_sum_exp(F[rows] @ x + g[rows]) <= 0 for rows in groups]
    peer = cp.Problem(cp.Minimize(c @ x), [*posynomials, G @ x >= -1, G @ x <= 2])
    assert result.objective == pytest.approx(peer.solve(solver="CLARABEL"), 1e-6, 1e-6)
    expected = [float(constraint.dual_value) for constraint in posynomials]
    assert [result.y[rows].sum() for rows in groups] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", [255, 2740])
def test_a_ray_does_not_carry_an_infeasible_point_to_where_it_looks_feasible(seed, monkeypatch):
    monkeypatch.setattr(stress, "BUILT_IN", built_in_before("GeneralizedPowerCone"))
    _, case = stress.generate(seed)
    assert case.status == "infeasible"
    assert case.fault(dds.solve(case.problem)) is None
