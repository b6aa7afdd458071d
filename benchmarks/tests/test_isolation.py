"""One measurement in a child process."""

import os
import time
from dataclasses import replace

import numpy as np
import pytest

import dds
from benchmarks.running.isolation import Limits, measure
from benchmarks.running.solvers import SOLVERS, Answer, Entry
from tests.support.generators import sparse_lp


@pytest.mark.parametrize(
    ("run", "status"),
    [
        (lambda: time.sleep(60), "time limit"),
        (lambda: os._exit(1), "crashed"),
        (lambda: 1 / 0, "error"),
    ],
)
def test_a_failing_solver_costs_only_its_own_run(run, status):
    limits = Limits(0.1 if status == "time limit" else 60.0, 1e6)
    assert measure(Entry("", "", lambda _: run), None, limits)["status"] == status


@pytest.mark.memory
@pytest.mark.skipif(not os.access("/proc/self/clear_refs", os.W_OK), reason="needs Linux")
def test_peak_memory_is_that_of_the_solve():
    entry = Entry("", "", lambda _: lambda: Answer("optimal", np.ones(10**7).sum()))
    assert 70 < measure(entry, None, Limits(60.0, 1e6))["added_mb"] < 160


def test_attempts_are_counted():
    def twice(problem):
        result = dds.solve(problem)
        result.history *= 2
        return lambda: Answer(result.status, result=result)

    for entry, attempts in ((SOLVERS["dds"], 1), (Entry("", "dds", twice), 2)):
        assert measure(entry, sparse_lp(30), Limits(60.0, 1e6))["attempts"] == attempts


def test_bits_that_do_not_repeat_are_noticed():
    def drifting(problem):
        result = dds.solve(problem)

        def run():
            nonlocal result
            result = replace(result, x=np.nextafter(result.x, np.inf))
            return Answer(result.status, result=result)

        return run

    steady = SOLVERS["dds"]._replace(checks_bits=True)
    for entry, same in ((steady, True), (steady._replace(prepare=drifting), False)):
        assert measure(entry, sparse_lp(30), Limits(60.0, 1e6))["same_bits"] is same
