"""Limits and Ctrl-C end a step that is under way, and leave the last iterate whole."""

import signal
from itertools import count

import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets
from dds.sksparse import Cholmod


def dense_cut(order=110):
    weights = np.random.default_rng(0).normal(size=(order, order))
    identity = sets.svec(np.eye(order))
    diagonal = sp.csr_array(sp.identity(len(identity)))[:, np.flatnonzero(identity)]
    return dds.Problem(np.ones(order), diagonal, [sets.Semidefinite(order)], sets.svec(weights))


def dense_lp(rows=260):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(rows, 2 * rows))
    sides = A @ rng.random(2 * rows)
    return dds.lp(rng.random(2 * rows), A, sides, sides, 0, np.inf)


every_kind = pytest.mark.parametrize("make", [dense_cut, dense_lp])


@pytest.fixture(autouse=True)
def eager_watch(monkeypatch):
    monkeypatch.setattr("dds._driver.run._SECONDS_BETWEEN_LOOKS", 0.0)


def readings(monkeypatch, solver):
    """The result on a clock that ticks whenever it is read."""
    monkeypatch.setattr("dds._driver.monitor.perf_counter", count().__next__)
    return solver.solve(warm_start=False)


@every_kind
def test_the_time_limit_ends_a_step_anywhere(make, monkeypatch):
    problem = make()
    history = readings(monkeypatch, dds.Solver(problem, max_iter=3)).history
    begin, end = int(history[2].time), int(history[3].time)
    assert end - begin > 4  # the step itself reads the clock
    before = dds.solve(problem, max_iter=2)
    for limit in np.unique(np.linspace(begin + 2, end - 1, 6).round()):
        result = readings(monkeypatch, dds.Solver(problem, time_limit=limit))
        assert (result.reason, result.iterations) == ("time_limit", 2)
        assert np.array_equal(result.x, before.x) and np.array_equal(result.y, before.y)


@every_kind
def test_no_limit_makes_a_start_worse_than_none(make, monkeypatch):
    problem = make()
    first = int(readings(monkeypatch, dds.Solver(problem, max_iter=0)).history[0].time)
    for limit in range(max(first - 12, 0), first - 1, 2):
        result = readings(monkeypatch, dds.Solver(problem, time_limit=limit))
        assert (result.status, result.reason) == ("unknown", "time_limit")
        assert np.isfinite(result.x).all() and np.isfinite(result.y).all()


@every_kind
def test_ctrl_c_ends_a_step_and_leaves_the_solver_usable(make, monkeypatch):
    problem, rows = make(), []

    def checkpoint(monitor):
        if len(rows) == 3:
            rows.append(None)
            signal.default_int_handler(signal.SIGINT, None)

    monkeypatch.setattr("dds._driver.monitor.Monitor.checkpoint", checkpoint)
    solver = dds.Solver(problem, callback=rows.append)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    assert (solver.result.reason, solver.result.iterations) == ("interrupted", 2)
    assert np.array_equal(solver.result.x, dds.solve(problem, max_iter=2).x)
    again = solver.solve(warm_start=False)
    assert again.status == "optimal" and dds.verify(problem, again).ok


def test_a_step_that_calls_scikit_sparse_is_not_cut_short(monkeypatch):
    problem = dense_cut()
    solver = dds.Solver(problem, max_iter=3, linear_solver=Cholmod())
    history = readings(monkeypatch, solver).history
    assert history[3].time - history[2].time < 4


def test_a_signal_handler_may_solve_within_a_step(monkeypatch):
    problem, inner, depth = dense_cut(), dense_cut(104), []
    expected = [dds.solve(each, max_iter=1).x for each in (problem, inner)]

    def checkpoint(monitor):
        if len(monitor.history) == 1 and not depth:
            depth.append(None)
            depth.append(dds.solve(inner, max_iter=1).x)

    monkeypatch.setattr("dds._driver.monitor.Monitor.checkpoint", checkpoint)
    assert np.array_equal(dds.solve(problem, max_iter=1).x, expected[0])
    assert np.array_equal(depth[1], expected[1])


def test_a_limit_does_not_wait_for_a_slow_check_of_a_poor_point(monkeypatch):
    problem = dense_cut()
    limit = readings(monkeypatch, dds.Solver(problem, max_iter=2)).history[2].time + 2
    judged = readings(monkeypatch, dds.Solver(problem, time_limit=limit))
    monkeypatch.setattr("dds._driver.findings._SLOW_MATRIX_ROWS", 1000)
    result = readings(monkeypatch, dds.Solver(problem, time_limit=limit))
    assert (result.status, result.reason) == ("unknown", "time_limit")
    assert np.array_equal(result.x, judged.x) and result.objective == pytest.approx(
        judged.objective
    )
    assert np.isnan(result.gap) and np.isfinite(judged.gap)
