"""`solve_many` on each kind of executor."""

import multiprocessing
import os
import sys
import threading
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager, nullcontext

import pytest
from numpy.testing import assert_array_equal

import dds
from tests.support.planted import STATUSES, planted_gp, planted_lp

CASES = [make(0, status) for make in (planted_lp, planted_gp) for status in STATUSES]
PROBLEMS = [case.problem for case in CASES]


@contextmanager
def dask_cluster():
    distributed = pytest.importorskip("distributed")
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


EXECUTORS = {
    "serial": nullcontext,
    "threads": lambda: ThreadPoolExecutor(2),
    "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    "dask": dask_cluster,
}


@pytest.mark.parametrize("kind", EXECUTORS)
def test_results_come_in_order_and_a_failure_keeps_its_place(kind):
    with EXECUTORS[kind]() as executor:
        results = dds.solve_many(
            iter([*PROBLEMS[:2], "no problem", *PROBLEMS[2:]]), executor, tol=1e-9
        )
    assert isinstance(results.pop(2), TypeError)
    for case, result in zip(CASES, results, strict=True):
        assert case.fault(result) is None
        assert_array_equal(result.y, dds.solve(case.problem, tol=1e-9).y)
    assert results[3].cost > 0


def test_an_executor_that_refuses_work_loses_no_place():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    assert [type(error) for error in dds.solve_many(PROBLEMS[:2], executor)] == [RuntimeError] * 2


class Fatal:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


class OnlyIfPrepared:
    """A problem that needs the pool's initializer to have run."""

    def __reduce__(self):
        return prepared_problem, ()


def prepare(index):
    os.environ["DDS_TEST_PROBLEM"] = index


def prepared_problem():
    return PROBLEMS[int(os.environ["DDS_TEST_PROBLEM"])]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_dead_worker_fails_its_own_problem_alone(workers, capsys):
    pytest.importorskip("tqdm")
    problems = [PROBLEMS[0], Fatal(), *PROBLEMS[1:5], Fatal(), OnlyIfPrepared()]
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    with ProcessPoolExecutor(workers, context, prepare, ("5",)) as executor:
        results = dds.solve_many(problems, executor, progress=True)
        assert isinstance(dds.solve_many(PROBLEMS[:1], executor)[0], BrokenExecutor)
    assert isinstance(results.pop(6), BrokenExecutor) and isinstance(results.pop(1), BrokenExecutor)
    assert [case.fault(result) for case, result in zip(CASES, results, strict=True)] == [None] * 6
    assert set(multiprocessing.active_children()) <= others
    assert "8/8" in capsys.readouterr().err


def test_an_executor_that_is_shut_down_keeps_what_finished():
    executor, submitted = ThreadPoolExecutor(1), threading.Event()
    submit = executor.submit

    def submit_and_tell(task, problem):
        future = submit(task, problem)
        if problem is PROBLEMS[-1]:
            submitted.set()
        return future

    def shut_down(_):
        assert submitted.wait(60)
        executor.shutdown(wait=False, cancel_futures=True)

    executor.submit = submit_and_tell
    first, *rest = dds.solve_many(PROBLEMS, executor, callback=shut_down)
    assert CASES[0].fault(first) is None
    assert [type(error) for error in rest] == [CancelledError] * 5


def test_a_closed_dask_client_keeps_what_finished():
    distributed = pytest.importorskip("distributed")
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as closer,
    ):
        executor, futures = client.get_executor(), []
        submit = executor.submit

        def submit_one_that_can_run(task, problem):
            needs = {"resources": {"absent": 1}} if futures else {}
            futures.append(submit(task, problem, **needs))
            if len(futures) == 3:
                closer.submit(lambda: (futures[0].result(60), client.close()))
                return Future()  # as Dask leaves one that it has not begun to watch
            return futures[-1]

        executor.submit = submit_one_that_can_run
        first, *rest = dds.solve_many(PROBLEMS[:3], executor)
    assert CASES[0].fault(first) is None
    assert isinstance(rest[0], BrokenExecutor | CancelledError)
    assert isinstance(rest[1], BrokenExecutor) and "client was closed" in str(rest[1])


def test_mistakes_of_the_caller_are_raised():
    with pytest.raises(TypeError, match="tolerance"):
        dds.solve_many(PROBLEMS, tolerance=1)
    with pytest.raises(TypeError, match="executor"):
        dds.solve_many(PROBLEMS, 4)
    with pytest.raises(TypeError, match="problems"):
        dds.solve_many(PROBLEMS[0])


@pytest.mark.parametrize("kind", ["serial", "threads"])
def test_the_progress_bar_is_optional(kind, capsys):
    pytest.importorskip("tqdm")
    with EXECUTORS[kind]() as executor:
        assert dds.solve_many([], executor) == []
        dds.solve_many(PROBLEMS, executor)
        assert capsys.readouterr() == ("", "")
        dds.solve_many(PROBLEMS, executor, progress=True)
    assert "6/6" in capsys.readouterr().err


def test_a_missing_progress_bar_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"dds-solver\[progress\]"):
        dds.solve_many(PROBLEMS, progress=True)
