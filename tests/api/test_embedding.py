"""The solver as a guest in a larger program."""

import io
import logging
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import dds
from tests.support.generators import gate_sizing, multicommodity_flow, sparse_lp

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def problem():
    return sparse_lp(300)


def run_python(code):
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_silent_by_default(problem, capfd):
    dds.solve(problem)
    assert capfd.readouterr() == ("", "")


def test_the_log_goes_where_it_is_sent(problem, capfd, caplog):
    result = dds.solve(problem, verbose=True)
    out, err = capfd.readouterr()
    assert out == "" and f"optimal (converged) after {result.iterations} iterations" in err
    stream = io.StringIO()
    dds.solve(problem, verbose=stream)
    with caplog.at_level(logging.INFO):
        dds.solve(problem, verbose=logging.getLogger("host"))
    assert len(stream.getvalue().splitlines()) == len(caplog.records) == len(err.splitlines())
    assert capfd.readouterr() == ("", "")


def test_a_callback_sees_every_iteration(problem):
    seen = []
    result = dds.solve(problem, callback=seen.append)
    assert [row.iteration for row in seen] == list(range(result.iterations + 1))
    assert seen[-1].objective == pytest.approx(result.objective)


def test_a_callback_stops_the_solve(problem):
    result = dds.solve(problem, callback=lambda row: row.iteration == 3)
    assert (result.status, result.reason, result.iterations) == ("unknown", "callback", 3)
    assert result.objective == pytest.approx(problem.c @ result.x)


def test_an_exception_in_a_callback_leaves_the_solver_usable(problem):
    failures = [ZeroDivisionError()]

    def fail_once(row):
        if row.iteration == 2 and failures:
            raise failures.pop()

    solver = dds.Solver(problem, callback=fail_once)
    with pytest.raises(ZeroDivisionError):
        solver.solve()
    assert solver.solve().status == "optimal"


@pytest.mark.parametrize("limit", [0, 4])
def test_the_iteration_limit(problem, limit):
    result = dds.solve(problem, max_iter=limit)
    assert (result.reason, result.iterations) == ("iteration_limit", limit)
    assert result.status == "unknown" and np.isfinite(result.x).all()


def test_a_nearly_finished_solve_is_inaccurate(problem):
    full = dds.solve(problem)
    result = dds.solve(problem, max_iter=full.iterations - 1)
    assert result.status == "inaccurate"
    assert result.objective == pytest.approx(full.objective, rel=1e-4)


def test_the_time_limit_in_every_phase(problem, monkeypatch):
    """On a clock that ticks whenever it is read, each limit ends the solve somewhere else."""
    ends = set()
    for limit in range(0, 40, 2):
        ticks = iter(range(10**6))
        monkeypatch.setattr("dds._driver.monitor.perf_counter", ticks.__next__)
        result = dds.solve(problem, time_limit=limit, presolve=False)
        assert result.reason == "time_limit" or result.status == "optimal"
        assert result.x.shape == problem.c.shape and result.y.shape == problem.b.shape
        ends.add(len(result.history))
    assert {0, 1, 2, 3} <= ends


def test_ctrl_c_keeps_the_best_iterate(problem):
    def interrupt(row):
        if row.iteration == 5:
            os.kill(os.getpid(), signal.SIGINT)

    solver = dds.Solver(problem, callback=interrupt)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.solve()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert solver.result.reason == "interrupted"
    assert np.array_equal(solver.result.x, dds.solve(problem, max_iter=4).x)


def test_threads_give_the_bits_of_serial_solves():
    problems = [sparse_lp(600, 1), gate_sizing(400), multicommodity_flow(14), sparse_lp(600, 2)] * 2
    serial = [dds.solve(each) for each in problems]
    with ThreadPoolExecutor(4) as pool:
        for one, other in zip(serial, pool.map(dds.solve, problems), strict=True):
            assert np.array_equal(one.x, other.x) and np.array_equal(one.y, other.y)


def test_the_gil_is_free_during_a_step():
    """With no forced switches, another thread runs only while the solve has let go."""
    problem, turns, seen, done = sparse_lp(1500), [0], [], threading.Event()

    def count():
        while not done.wait(1e-5):
            turns[0] += 1

    interval, other = sys.getswitchinterval(), threading.Thread(target=count)
    sys.setswitchinterval(1000)
    other.start()
    try:
        dds.solve(problem, callback=lambda row: seen.append(turns[0]))
    finally:
        done.set()
        other.join()
        sys.setswitchinterval(interval)
    assert seen[-1] > seen[0]


def test_two_threads_on_one_solver_get_an_error(problem):
    errors = []

    def intrude(row):
        with ThreadPoolExecutor(1) as pool:
            errors.append(pool.submit(solver.solve).exception())
            errors.append(pool.submit(solver.update, c=problem.c).exception())

    solver = dds.Solver(problem, callback=intrude)
    assert solver.solve().status == "optimal"
    assert errors and all("in use" in str(error) for error in errors)


def test_the_hosts_thread_settings_come_back(problem):
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    during = []
    with threadpool_limits(2):
        before = counts()
        dds.solve(problem, max_iter=1, callback=lambda row: during.append(counts()))
        assert counts() == before
        with pytest.raises(ZeroDivisionError):
            dds.solve(problem, callback=lambda row: 1 / 0)
        assert counts() == before
        with ThreadPoolExecutor(1) as pool:
            pool.submit(dds.solve, problem, callback=lambda row: during.append(counts())).result()
        assert counts() == before
    assert all(1 in seen for seen in during)


def test_two_threads_give_the_same_answer(problem):
    assert dds.solve(problem, threads=2).objective == pytest.approx(dds.solve(problem).objective)


@pytest.mark.memory
def test_memory_stays_flat():
    growth = run_python("""
import gc, resource, dds
from tests.support.generators import power_control, sparse_lp
gc.disable()
gp, lp = power_control(3), sparse_lp(25)
solver = dds.Solver(lp)
def rounds(count):
    for k in range(count):
        dds.solve(lp if k % 5 == 0 else gp)
        solver.update(c=lp.c * (1 + k % 3 / 100))
        solver.solve()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
before = rounds(200)
print(rounds(5000) - before)
""")
    assert int(growth) < 1000  # kB


@pytest.mark.memory
def test_a_factor_that_cannot_fit_is_refused():
    out = run_python("""
import resource, numpy as np, scipy.sparse as sp, dds
rng, n = np.random.default_rng(0), 60_000
A = sp.csr_array((rng.random(8 * n), (np.repeat(np.arange(n), 8), rng.integers(n, size=8 * n))))
problem = dds.lp(-np.ones(A.shape[1]), A, None, 1, 0, 1)
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**29,) * 2)
try:
    dds.solve(problem, presolve=False)
except MemoryError as error:
    print(error)
print(dds.solve(dds.lp([1], [[1]], 2)).status)
""")
    assert "factor of the Newton system needs" in out and "optimal" in out


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"tolerance": 1e-6}, TypeError, "unknown setting 'tolerance'"),
        ({"maxiter": 5}, TypeError, "did you mean 'max_iter'"),
        ({"tol": 0}, ValueError, "tol"),
        ({"tol": float("nan")}, ValueError, "tol"),
        ({"tol": "tight"}, TypeError, "tol"),
        ({"max_iter": -1}, ValueError, "max_iter"),
        ({"max_iter": 2.5}, TypeError, "max_iter"),
        ({"time_limit": -1}, ValueError, "time_limit"),
        ({"threads": 0}, ValueError, "threads"),
        ({"presolve": "off"}, TypeError, "presolve"),
        ({"method": "simplex"}, ValueError, "method"),
        ({"verbose": "yes"}, TypeError, "verbose"),
        ({"callback": 3}, TypeError, "callback"),
        ({"linear_solver": "cholmod"}, TypeError, "linear_solver"),
    ],
)
def test_bad_settings_are_named(problem, settings, error, words):
    for entry in (dds.solve, dds.Solver):
        with pytest.raises(error, match=words):
            entry(problem, **settings)


def test_only_a_problem_is_solved():
    with pytest.raises(TypeError, match="dds.Problem, not str"):
        dds.solve("afiro.mps")
