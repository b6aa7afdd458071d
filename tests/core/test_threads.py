"""A solve that is split among threads."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import dds
from tests.support.generators import gate_sizing, multicommodity_flow, power_control, sparse_lp

# Large enough for the factorization, the solves and the loops to be shared.
PROBLEMS = {
    "sparse LP": lambda: sparse_lp(2500),
    "flow": lambda: multicommodity_flow(24),
    "gates": lambda: gate_sizing(2000),
    "links": lambda: power_control(1500),
}


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr("dds._driver.threads._cores", lambda: 8)


def native_threads():
    return len(os.listdir("/proc/self/task"))


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("threads", [2, 3])
def test_the_answer_is_that_of_one_thread_and_its_bits_repeat(name, threads):
    problem = PROBLEMS[name]()
    alone = dds.solve(problem)
    first, second = (dds.solve(problem, threads=threads) for _ in range(2))
    assert first.status == "optimal" and dds.verify(problem, first).ok
    assert first.objective == pytest.approx(alone.objective, rel=1e-7)
    assert abs(first.iterations - alone.iterations) <= 2
    assert np.array_equal(first.x, second.x) and np.array_equal(first.y, second.y)


@pytest.mark.parametrize("name", ["flow", "gates"])
def test_a_solver_survives_a_change_in_the_number_of_cores(monkeypatch, name):
    problem = PROBLEMS[name]()
    solver, objective = dds.Solver(problem, threads=3), dds.solve(problem).objective
    for cores in (2, 1, 3):
        monkeypatch.setattr("dds._driver.threads._cores", lambda cores=cores: cores)
        result = solver.solve(warm_start=False)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(objective, rel=1e-7)


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads through /proc")
@pytest.mark.parametrize("fails", [False, True])
def test_the_threads_end_with_the_solve(fails):
    problem, seen = PROBLEMS["flow"](), []

    def callback(line):
        seen.append(native_threads())
        if fails and line.iteration == 2:
            raise ZeroDivisionError

    before = native_threads()
    if fails:
        with pytest.raises(ZeroDivisionError):
            dds.solve(problem, threads=2, callback=callback)
    else:
        dds.solve(problem, threads=2, callback=callback)
    assert max(seen) == before + 1
    # The system lists a joined thread a moment longer.
    assert any(native_threads() <= before or threading.Event().wait(0.01) for _ in range(500))


def test_overlapping_solves_have_their_own_threads():
    problem = PROBLEMS["flow"]()
    alone = dds.solve(problem, threads=2)
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: dds.solve(problem, threads=2), range(2)))
    assert all(np.array_equal(result.x, alone.x) for result in results)


def test_a_callback_may_solve_another_problem():
    problem, inner = PROBLEMS["flow"](), []
    result = dds.solve(
        problem, threads=2, callback=lambda _: inner.append(dds.solve(sparse_lp(20)).status)
    )
    assert set(inner) == {"optimal"}
    assert np.array_equal(result.x, dds.solve(problem, threads=2).x)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_during_another_threads_solve_has_the_hosts_blas():
    def counts():
        return {
            p["filepath"]: p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"
        }

    def fork_and_count():
        if (child := os.fork()) == 0:
            os._exit(0 if counts() == hosts else 1)
        return os.waitpid(child, 0)[1]

    statuses = []
    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        # Another package may have loaded a BLAS that has no threads.
        hosts = counts()
        assert 2 in hosts.values()
        dds.solve(
            sparse_lp(300),
            max_iter=1,
            callback=lambda _: statuses.append(pool.submit(fork_and_count).result()),
        )
    assert set(statuses) == {0}
