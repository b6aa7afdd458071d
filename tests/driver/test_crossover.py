"""`solve(crossover=True)`: optimal bases, what happens without one, and crossover as a remedy."""

import math
import pickle
import signal
from time import perf_counter

import numpy as np
import pytest

import dds
from dds import sets
from dds._data.intervals import row_bounds
from dds._driver import crossover, monitor
from dds._driver.run import Run
from tests.support.generators import multicommodity_flow, sparse_lp
from tests.support.reducible import problem_of, reducible
from tests.support.solving import logged
from tests.support.vertices import awkward, highs

pytestmark = pytest.mark.filterwarnings("error")

INF = math.inf
FAMILIES = [
    awkward.degenerate,
    awkward.rank_deficient,
    awkward.with_free_variables,
    awkward.symmetric,
]


def vertex_of(problem, **settings):
    """Checked here as well as by `verify`, and to the last digits."""
    result = dds.solve(problem, crossover=True, **settings)
    assert result.status == "optimal" and dds.verify(problem, result).ok
    basis, held = result.basis, np.flatnonzero(result.basis)
    assert basis.dtype == np.int8 and not result.y[basis == 0].any()
    A = problem.A[held].toarray()
    assert len(held) == len(problem.c) == (np.linalg.matrix_rank(A) if len(held) else 0)
    targets = np.select([basis == -1, basis == 1], row_bounds(problem), 0.0)[held]
    terms = np.abs(A) @ np.abs(result.x) + np.abs(problem.b[held]) + 1
    assert (np.abs(A @ result.x + problem.b[held] - targets) <= 1e-14 * terms).all()
    return result


def assert_matches_highs(problem, **settings):
    expected = pytest.approx(highs.optimum(problem), rel=1e-11, abs=1e-11)
    assert vertex_of(problem, **settings).objective == expected


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(8))
def test_bases_of_awkward_problems_in_any_layout(family, seed):
    assert_matches_highs(family(seed), presolve=seed % 4 > 0)
    assert_matches_highs(awkward.as_general(family(seed), seed))


def test_bases_after_every_reduction_of_presolve():
    problems = [problem_of(reducible(seed)) for seed in range(80)]
    solvable = [problem for problem in problems if dds.solve(problem).status == "optimal"]
    assert len(solvable) > 40
    for problem in solvable:
        assert_matches_highs(problem)


@pytest.mark.parametrize("problem", [sparse_lp(150), multicommodity_flow(6)])
@pytest.mark.parametrize("settings", [{}, {"tol": 1e-2}, {"method": "classic"}])
def test_bases_of_larger_problems_from_any_interior_answer(problem, settings):
    assert_matches_highs(problem, **settings)


def test_a_folded_answer_is_unfolded_to_a_vertex():
    edges = np.eye(100) + np.roll(np.eye(100), 1, axis=1)
    cover = dds.lp(np.ones(100), edges, 1, None, lower=0)
    assert np.allclose(dds.solve(cover).x, 0.5)
    assert sorted(vertex_of(cover).x) == [0] * 50 + [1] * 50


def dispatch(load):
    return dds.lp([30, 80, 1e9], [[1, 1, 1]], load, load, 0, [100, 100, INF])


@pytest.mark.parametrize("presolve", [True, False])
def test_a_price_is_exact_beside_a_huge_penalty(presolve):
    result = vertex_of(dispatch(150), presolve=presolve)
    assert result.x.tolist() == [100, 50, 0] and result.y[0] == -80
    assert result.basis.tolist() == [-1, 1, 0, -1] and result.objective == 7000


def test_small_costs_are_told_apart_while_the_penalty_is_paid_elsewhere():
    costs, loads = [30, 80, 1e9, 30, 30.001, 1e9], [250, 150]
    A = np.kron(np.eye(2), np.ones(3))
    result = vertex_of(dds.lp(costs, A, loads, loads, 0, [100, 100, INF] * 2), presolve=False)
    assert result.x.tolist() == [100, 100, 50, 100, 50, 0]
    assert result.y[:2].tolist() == [-1e9, -30.001]


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_do_not_matter(factor):
    problem = awkward.nondegenerate(0)
    (lower, upper), basis = row_bounds(problem), vertex_of(problem).basis
    for cost, size in ((factor, 1), (1, factor)):
        other = dds.Problem(cost * problem.c, problem.A, sets.Interval(size * lower, size * upper))
        assert np.array_equal(vertex_of(other).basis, basis)


def test_without_an_objective_the_answer_is_a_vertex_all_the_same():
    result = vertex_of(dds.lp([0, 0, 0], [[1, 1, 1]], 1, 1, 0, None))
    assert sorted(result.x) == [0, 0, 1] and not result.y.any()


def test_a_free_variable_goes_to_a_vertex_if_there_is_one():
    assert vertex_of(dds.lp([0, 0], [[1, 1], [1, -1]], [2, -4], None)).x.tolist() == [-1, 3]


def test_a_free_row_is_held_at_zero_where_nothing_else_can_be():
    result = vertex_of(dds.lp([1, 0], None, lower=[2, -INF]))
    assert result.basis.tolist() == [-1, 2] and result.x.tolist() == [2, 0]
    domain = sets.Interval([1, -INF], INF)
    result = vertex_of(dds.Problem([1, 1], [[1, 1], [1, -1]], domain, [0, 3]))
    assert result.basis.tolist() == [-1, 2] and result.x.tolist() == [-1, 2]


def test_the_tightest_of_several_bounds_is_held():
    domain = sets.Interval([1, -INF, -INF, 0], [INF, -6, 9, 1])
    result = vertex_of(dds.Problem([1], [[1], [-2], [1], [0]], domain))
    assert result.basis.tolist() == [0, 1, 0, 0] and result.y.tolist() == [0, 0.5, 0, 0]


def test_a_problem_without_variables_has_an_empty_basis():
    assert vertex_of(dds.lp([], np.zeros((1, 0)), -1, 1)).basis.tolist() == [0]


def test_there_is_no_basis_unless_it_is_asked_for_and_optimal():
    result = dds.solve(dispatch(150))
    assert result.basis is None and "crossover" not in result.times
    infeasible, unbounded = dds.lp([1], [[1]], 2, None, 0, 1), dds.lp([1])
    for problem, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        result = dds.solve(problem, crossover=True)
        assert result.status == status and result.basis is None
    assert dds.solve(sparse_lp(50), crossover=True, max_iter=2).basis is None


def test_the_log_the_times_and_a_pickle_show_it():
    result, log = logged(sparse_lp(50), crossover=True)
    assert "crossover reached a vertex" in log
    assert 0 < result.times["crossover"] < result.times["total"]
    assert np.array_equal(pickle.loads(pickle.dumps(result)).basis, result.basis)


def test_each_solve_of_a_solver_ends_at_a_vertex():
    solver = dds.Solver(dispatch(150), crossover=True, presolve=False)
    assert solver.solve().y[0] == -80
    solver.update(c=[90, 80, 1e9])
    assert solver.solve().x.tolist() == [50, 100, 0] and solver.result.y[0] == -90


def test_only_a_linear_program_is_taken():
    cone = dds.Problem([1, 0], np.eye(2), sets.SecondOrder(2))
    with pytest.raises(ValueError, match="crossover needs linear constraints.*SecondOrder"):
        dds.solve(cone, crossover=True)
    with pytest.raises(ValueError, match="crossover needs a linear objective"):
        dds.solve(dds.qp([[1]], [1]), crossover=True)
    with pytest.raises(TypeError, match="crossover must be True or False"):
        dds.solve(dispatch(150), crossover="on")


def assert_interior_answer_stands(problem, cause, **settings):
    with pytest.warns(RuntimeWarning, match=f"crossover found no basis: .*{cause}") as caught:
        result = dds.solve(problem, crossover=True, **settings)
    assert caught[0].filename == __file__
    assert result.status == "optimal" and result.basis is None
    assert np.array_equal(result.x, dds.solve(problem).x)


def test_a_problem_with_a_line_has_no_vertex():
    problem = dds.Problem([1, 1], [[1, 1], [2, 2]], sets.Interval([1, 0], INF))
    assert_interior_answer_stands(problem, "no vertex")


def when_crossover_begins(monkeypatch, action):
    begin = crossover.Crossover

    def begin_late(*arguments):
        action()
        return begin(*arguments)

    monkeypatch.setattr(crossover, "Crossover", begin_late)


@pytest.fixture(scope="module")
def laborious():
    """Nothing is unique, and the basis is dense: crossover reaches many checkpoints."""
    A = np.random.default_rng(0).uniform(size=(100, 1000))
    return dds.lp(A.sum(axis=0), A, A.sum(axis=1), A.sum(axis=1), 0, None)


def test_the_time_limit_ends_it(monkeypatch, laborious):
    now = [0.0]
    monkeypatch.setattr(monitor, "perf_counter", lambda: perf_counter() + now[0])
    when_crossover_begins(monkeypatch, lambda: now.insert(0, 1e4))
    assert_interior_answer_stands(laborious, "time limit", time_limit=1e3)


def test_a_lack_of_memory_ends_it(monkeypatch):
    def refuse():
        raise MemoryError

    when_crossover_begins(monkeypatch, refuse)
    assert_interior_answer_stands(dispatch(150), "out of memory")


def test_a_vertex_that_misses_the_tolerance_is_not_returned(monkeypatch):
    class Careless(crossover.Crossover):
        def vertex(self):
            x, y, basis = super().vertex()
            return x + 1e-3, y, basis

    monkeypatch.setattr(crossover, "Crossover", Careless)
    assert_interior_answer_stands(dispatch(150), "above tol")


def test_ctrl_c_keeps_the_interior_answer(monkeypatch):
    when_crossover_begins(monkeypatch, lambda: signal.default_int_handler(signal.SIGINT, None))
    solver = dds.Solver(dispatch(150), crossover=True)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    assert solver.result.status == "optimal" and solver.result.basis is None


@pytest.fixture
def stalling(monkeypatch):
    """Every run ends a little short of the tolerance."""
    step = Run._step
    monkeypatch.setattr(Run, "_step", lambda run: run.error > 5e-5 and step(run))


@pytest.mark.parametrize("wants_basis", [False, True])
def test_a_run_that_ends_close_is_finished_by_crossover(stalling, wants_basis):
    problem = sparse_lp(100)
    result, log = logged(problem, crossover=wants_basis)
    assert log.count("reduced to") == log.count("crossover reached a vertex") == 1
    assert (result.status, result.reason) == ("optimal", "converged")
    assert dds.verify(problem, result).ok and (result.basis is not None) == wants_basis
    assert result.objective == pytest.approx(highs.optimum(problem), rel=1e-11)


def test_a_run_that_ends_close_on_an_infeasible_problem_is_not_made_optimal(stalling):
    problem = dds.lp([1, 2], [[1, 1], [1, 1]], [1, -INF], [INF, 1 - 1e-6], 0, None)
    result, log = logged(problem, presolve=False)
    assert "crossover failed" in log and result.status != "optimal"
