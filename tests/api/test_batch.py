"""`solve_many` on each kind of executor."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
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
