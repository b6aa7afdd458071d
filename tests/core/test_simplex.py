"""The compiled crossover from poor starts, where the simplex methods and the factor do the work."""

import signal
import sys
import threading

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds._core.simplex.driver import Crossover, leeways
from dds._data.intervals import minimized_costs, row_bounds
from tests.support.generators import multicommodity_flow, sparse_lp
from tests.support.vertices import awkward, highs


def arrays(problem):
    return problem.A, problem.b, *row_bounds(problem), minimized_costs(problem)


def begun(problem, x=None, checkpoint=lambda cost: None):
    x = np.zeros(len(problem.c)) if x is None else x
    return Crossover(*arrays(problem), x, np.zeros(len(problem.b)), checkpoint)


def assert_solves(problem, crossover):
    assert crossover.clean_up() and crossover.error <= 1
    x, y, basis = crossover.vertex()
    value = problem.c @ x + problem.constant
    point = {"x": x, "y": y, "basis": basis, "objective": value, "dual_objective": value}
    report = dds.verify(problem, dds.Result(status="optimal", reason="converged", **point))
    assert report.ok and "basis_residual" in report.measures
    assert value == pytest.approx(highs.optimum(problem), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(
    "family", [awkward.rank_deficient, awkward.with_free_variables, awkward.symmetric]
)
@pytest.mark.parametrize("seed", range(5))
def test_any_start_leads_to_the_optimum(family, seed):
    problem = family(seed)
    assert_solves(problem, begun(problem))
    assert_solves(problem, begun(problem, np.random.default_rng(seed).normal(size=len(problem.c))))


@pytest.mark.parametrize("problem", [sparse_lp(400), multicommodity_flow(8)])
def test_more_updates_than_the_factor_has_room_for(problem):
    crossover = begun(problem)
    assert_solves(problem, crossover)
    assert crossover.steps > 500


def test_a_dense_basis_of_several_panels_with_dependent_rows():
    problem = awkward.degenerate(0, rows=160, columns=150, repeated=30, density=0.9)
    assert_solves(problem, begun(problem, np.full(150, 0.5)))


def test_long_rows_are_eliminated_in_linear_work():
    """A cycle that three rows and columns border. The last row is a sum, so its entries cancel."""
    n, rng, costs = 20_000, np.random.default_rng(0), []
    cycle = sp.eye(n) - 0.5 * (sp.eye(n, k=1) + sp.eye(n, k=1 - n))
    long_rows = rng.integers(0, 3, (2, n))
    long_rows = sp.csr_array(np.vstack([long_rows, (np.arange(n) % 3 == 0) @ cycle]))
    A = sp.bmat([[cycle, sp.csr_array(rng.uniform(size=(n, 3)))], [long_rows, None]])
    x = rng.uniform(1, 2, n + 3)
    crossover = begun(dds.lp(0 * x, A, A @ x, A @ x, 0, None), x, costs.append)
    assert crossover.clean_up() and crossover.steps == 0
    assert np.allclose(crossover.vertex()[0], x, rtol=1e-8) and sum(costs) < 1e4 * n


def test_stalling_comes_to_an_end():
    A, ones = awkward.assignment(np.zeros((60, 60)))
    costs = np.random.default_rng(0).integers(0, 2, 3600)
    for c in (costs, -costs, 0 * costs):
        problem = dds.lp(c, A, ones, ones, 0, None)
        assert_solves(problem, begun(problem))


def test_a_recurrence_is_not_followed_in_its_unstable_direction():
    """x[k] = 1 + x[k + 1] / 2, with one variable too many. Backwards, errors grow like 2^200."""
    n = 200
    A = sp.csr_array(np.eye(n, n + 1) - 0.5 * np.eye(n, n + 1, 1))
    for order in (np.arange(n + 1), np.arange(n + 1)[::-1]):
        problem = dds.lp(np.zeros(n + 1), A[:, order], 1, 1, 0, 5)
        crossover = begun(problem, np.full(n + 1, 2.0))
        assert_solves(problem, crossover)
        assert crossover.steps <= 3


def test_errors_that_cannot_be_removed_are_reported():
    infeasible, unbounded = dds.lp([1, 1], [[1, 1]], 3, None, 0, 1), dds.lp([1, 1], [[1, -1]], 0, 1)
    for problem in (infeasible, unbounded):
        crossover = begun(problem)
        assert crossover.clean_up() and crossover.error > 1e6


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_wild_start_ends(value):
    problem = awkward.degenerate(0)
    x, y = np.full(len(problem.c), value), np.full(len(problem.b), value)
    crossover = Crossover(*arrays(problem), x, y, lambda cost: None)
    crossover.clean_up()
    assert np.count_nonzero(crossover.vertex()[2]) == len(problem.c)


def test_dependent_rows_are_no_basis():
    problem = dds.lp([1, 1], [[1, 2], [2, 4]], 0, None)
    for basis in ([-1, -1, 0, 0], [-1, 0, 0, 0], [-1, -1, 2, 0]):
        assert leeways(*arrays(problem), np.array(basis, np.int8), lambda cost: None) is None


def test_wrong_shapes_are_refused():
    problem = awkward.degenerate(0)
    with pytest.raises(ValueError, match="shape"):
        begun(problem, np.zeros(3))
    with pytest.raises(ValueError, match="shape"):
        leeways(*arrays(problem), np.zeros(3, np.int8), lambda cost: None)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_another_thread_runs_meanwhile_and_its_ctrl_c_is_obeyed():
    """With no forced switches, the other thread runs only while the steps have let go."""
    costs, go, main = [], threading.Event(), threading.get_ident()
    # No Python code runs in this checkpoint, so only the compiled code can see the signal.
    crossover = begun(sparse_lp(3000), checkpoint=costs.append)
    other = threading.Thread(target=lambda: go.wait() and signal.pthread_kill(main, signal.SIGINT))
    interval = sys.getswitchinterval()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    other.start()
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(KeyboardInterrupt):
            go.set()
            crossover.clean_up()
    finally:
        sys.setswitchinterval(interval)
        other.join()
        signal.signal(signal.SIGINT, handler)
    assert crossover.error > 1
