"""Solves with a quadratic objective, against planted answers and closed forms."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import dds
from dds import sets
from tests.support import planted, stress
from tests.support.set_list import BUILT_IN, built_in_before
from tests.support.solving import logged, proven

SIZES = [10.0**power for power in range(-6, 13, 3)]


def planted_qp(seed, status="optimal", shape=None, degenerate=False):
    case = planted.planted_lp(seed, status, 12, 15, degenerate=degenerate)
    return planted.curved(case, seed, shape)


@pytest.mark.parametrize("presolve", [True, False])
@pytest.mark.parametrize("shape", planted.SHAPES)
@pytest.mark.parametrize("status", planted.STATUSES)
def test_planted_qps(status, shape, presolve):
    for seed in range(6):
        case = planted_qp(seed, status, shape, degenerate=seed % 2)
        assert case.fault(dds.solve(case.problem, presolve=presolve)) is None, seed


@pytest.mark.parametrize("units", planted.UNITS)
def test_units_do_not_matter(units):
    for seed in range(6):
        case = planted.UNITS[units](planted_qp(seed))
        assert case.fault(dds.solve(case.problem)) is None, seed


@pytest.mark.parametrize("kind", BUILT_IN)
@pytest.mark.parametrize("status", planted.STATUSES)
def test_beside_each_set(status, kind):
    case = planted.curved(planted.planted(3, status, [kind, "Interval"], members=2), 3)
    assert case.fault(dds.solve(case.problem)) is None


def test_the_first_seeds_of_the_stress_run():
    verdicts = [outcome.verdict for outcome in stress.run(range(50), is_quadratic=True)]
    assert verdicts == ["proven"] * 50


@pytest.mark.parametrize("seed", [8507, 9496])
def test_the_multipliers_of_a_search_for_a_ray_are_not_taken_for_a_proof(seed, monkeypatch):
    monkeypatch.setattr(stress, "BUILT_IN", built_in_before("GeneralizedPowerCone"))
    _, case = stress.generate(seed, is_quadratic=True)
    result, log = logged(case.problem)
    assert "searching for a ray" in log and case.fault(result) is None


@pytest.mark.parametrize(("status", "seed"), [("optimal", 1), ("infeasible", 1), ("unbounded", 8)])
def test_the_classic_rule_takes_the_epigraph(status, seed):
    case = planted_qp(seed, status)
    assert case.fault(dds.solve(case.problem, method="classic", max_iter=1000)) is None


def test_the_classic_rule_centres_until_x_agrees_with_the_multipliers():
    assert proven(dds.qp([[2]], [-1]), "optimal", "classic").x == pytest.approx([0.5], abs=1e-8)


def test_a_conflict_ignores_the_objective_and_crossover():
    problem = dds.qp(np.eye(2), [0, 0], [[1, 1]], row_lower=3, upper=1)
    assert {row for row, _, _ in dds.minimal_conflict(problem, crossover=True)} == {0, 1, 2}


def test_the_cone_of_a_quadratic_row_has_no_side_in_a_conflict(tmp_path):
    path = tmp_path / "disc.lp"
    path.write_text("min\n x\nst\n c: [ x^2 ] <= 4\n d: x >= 3\nend\n")
    text = repr(dds.solve(dds.read(path)))
    assert "d (lower side)" in text and "c (" not in text


def test_the_classic_rule_starts_where_it_is_told():
    problem = dds.qp([[2, 1], [1, 2]], [-6, 0], lower=0)
    result = proven(problem, "optimal", "classic", z0=[1, 2])
    assert result.objective == pytest.approx(-9, rel=1e-7)


def test_a_factorization_by_scikit_sparse_gets_P():
    from dds.sksparse import Cholmod

    case = planted_qp(2, shape="dense")
    assert case.fault(dds.solve(case.problem, linear_solver=Cholmod())) is None


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    "bounds", [{}, {"lower": 0}, {"lower": -1}, {"lower": -1e15, "upper": 1e15}]
)
def test_a_parabola_of_any_width(size, bounds):
    result = proven(dds.qp([[1 / size]], [-1], **bounds), "optimal")
    assert result.x[0] == pytest.approx(size, rel=1e-6)


@pytest.mark.parametrize("wealth", SIZES)
def test_a_portfolio_in_money(wealth):
    risk, returns = np.array([[0.08, 0.012], [0.012, 0.18]]) / wealth, np.array([0.05, 0.1])
    system = np.block([[risk, np.ones((2, 1))], [np.ones((1, 2)), np.zeros((1, 1))]])
    expected = np.linalg.solve(system, [*returns, wealth])[:2]
    problem = dds.qp(-risk, returns, [[1, 1]], wealth, wealth, lower=0, maximize=True)
    assert proven(problem, "optimal").x == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("size", SIZES)
def test_least_squares_whose_constant_cancels_the_rest(size):
    rng = np.random.default_rng(0)
    A, x = rng.normal(size=(20, 5)), size * (1 + rng.random(5))
    b = A @ x
    result = proven(dds.qp(2 * A.T @ A, -2 * A.T @ b, lower=0, constant=b @ b), "optimal")
    assert result.x == pytest.approx(x, rel=1e-6)


def test_equations_alone_take_at_most_a_step():
    rng = np.random.default_rng(0)
    A, b = rng.normal(size=(5, 12)), rng.normal(size=5)
    result = proven(dds.qp(np.eye(12), np.zeros(12), A, b, b), "optimal")
    assert result.iterations <= 1
    assert result.x == pytest.approx(np.linalg.pinv(A) @ b, abs=1e-8)


@pytest.mark.parametrize("least", [1e-9, 1e-11, 1e-13])
def test_a_definite_matrix_has_no_ray(least):
    turn = scipy.linalg.hadamard(4) / 2
    problem = dds.qp(turn @ np.diag([1, 1, 1, least]) @ turn, turn[3])
    assert dds.solve(problem).status != "unbounded"
    claim = planted.Planted(problem, "unbounded", np.zeros(4), np.zeros(4), -turn[3])
    assert not dds.verify(problem, claim.result())


def test_verify_sees_the_quadratic_terms():
    case = planted_qp(0, shape="dense")
    assert dds.verify(case.problem, case.result())
    problem, flat = case.problem, planted_qp(0, "unbounded", "low rank")
    doubled = dds.Problem(problem.c, problem.A, problem.domain, P=2 * problem.P)
    assert "dual_residual" in str(dds.verify(doubled, case.result()).failures)
    assert dds.verify(flat.problem, flat.result())
    curved = dds.Problem(flat.problem.c, flat.problem.A, flat.problem.domain, P=np.eye(15))
    assert "the ray proves nothing" in str(dds.verify(curved, flat.result()).failures)


def test_presolve_fixes_and_merges_quadratic_variables():
    # x3 is fixed, and x0 = 2 x1 + 1.
    P = np.eye(4) + 0.5
    A, inf = [[1, -2, 0, 0], [1, 1, 1, 1]], np.inf
    problem = dds.qp(P, [1, -8, -9, 2], A, [1, -inf], [1, 7], [0, 0, 0, 3], [9, 9, 9, 3])
    result, log = logged(problem)
    plain = proven(problem, "optimal", presolve=False)
    assert "reduced to 2 variables" in log
    assert dds.verify(problem, result)
    assert result.x == pytest.approx(plain.x, abs=1e-6)
    assert result.y == pytest.approx(plain.y, abs=1e-6)


def test_curvature_that_presolve_cancels_leaves_a_ray():
    problem = dds.qp(0.1 * np.array([[9, -3], [-3, 1]]), [-1, 0], [[3, -1]], 2, 2)
    proven(problem, "unbounded")


def test_presolve_does_not_march_across_a_grid():
    side = 40
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side))
    is_edge = np.pad(np.zeros((side - 2, side - 2), dtype=bool), 1, constant_values=True).ravel()
    A = sp.csr_array(sp.kronsum(line, line))[np.flatnonzero(~is_edge)]
    targets = np.random.default_rng(0).random(side * side) * is_edge
    problem = dds.qp(sp.diags(is_edge * 1.0), -targets, A, 0, 0, 0, 1)
    result = proven(problem, "optimal")
    assert result.iterations <= 15
    assert result.objective == pytest.approx(-targets @ targets / 2, rel=1e-7)


@pytest.mark.parametrize("kinds", [planted.LINEAR, ("SecondOrder", "Exp", "Interval")])
def test_updates_of_P_and_warm_starts(kinds):
    case = planted.curved(planted.planted(5, kinds=kinds, members=8), 5, "dense")
    P, solver = case.problem.P, dds.Solver(case.problem)
    cold = solver.solve()
    solver.update(P=1.001 * P)
    assert solver.solve().iterations < cold.iterations
    for matrix in (1e4 * P, sp.diags(P.diagonal()), P):
        solver.update(P=matrix)
        result = solver.solve()
        assert dds.verify(solver.problem, result)
        assert result.objective == pytest.approx(dds.solve(solver.problem).objective, rel=1e-6)
    with pytest.raises(ValueError, match="is not con"):
        solver.update(c=np.zeros(P.shape[0]), P=-P)
    assert np.array_equal(solver.problem.c, case.problem.c)
    solver.update(P=0 * P)
    assert solver.problem.P is None


def test_two_threads_repeat_their_bits():
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (70, 70))
    problem = dds.qp(sp.kronsum(line, line), np.full(4900, 1e-2), lower=-1)
    first, second = (proven(problem, "optimal", threads=2) for _ in range(2))
    assert np.array_equal(first.x, second.x)
    assert first.objective == pytest.approx(dds.solve(problem).objective, rel=1e-8)


def test_a_projection_onto_a_disc():
    # The point of the unit disc nearest to (3, 4).
    disc = np.vstack([np.zeros(2), np.eye(2)]), [sets.SecondOrder(3)], [1, 0, 0]
    result = proven(dds.Problem([-6, -8], *disc, constant=25, P=2 * np.eye(2)), "optimal")
    assert result.objective == pytest.approx(16, rel=1e-7)
    assert result.x == pytest.approx([0.6, 0.8], abs=1e-6)
