"""`benchmarks.compare`: which runs it makes, and how long it lets them take."""

import json
import math
import time
from functools import partial
from pathlib import Path

import pytest

import dds
from benchmarks import compare
from benchmarks.running import baseline
from benchmarks.running.isolation import Limits
from benchmarks.running.solvers import SOLVERS, prepare_dds
from benchmarks.tests.folders import write_folder
from tests.support.generators import sparse_lp


@pytest.fixture
def compared(tmp_path):
    """Runs the command on a set of one LP, and returns the last record of each solver."""

    def compared(suite, flags, *more):
        write_folder(tmp_path / suite)
        results = tmp_path / "results.jsonl"
        arguments = [str(tmp_path), "--sets", suite, "--results", str(results)]
        compare.main([*arguments, "--memory-limit", "1e6", *flags.split(), *more])
        return {r["solver"]: r for r in map(json.loads, results.read_text().splitlines())}

    return compared


@pytest.fixture
def delay(monkeypatch):
    def delay(solver, seconds):
        def prepare(problem):
            return lambda: time.sleep(seconds) or prepare_dds(problem)()

        monkeypatch.setitem(SOLVERS, solver, SOLVERS[solver]._replace(prepare=prepare))

    return delay


@pytest.fixture
def other_checkout(tmp_path):
    """A package that is this dds, but says that every solve took 77 iterations."""
    package, own = tmp_path / "other" / "dds", Path(dds.__file__)
    package.mkdir(parents=True)
    for path in own.parent.iterdir():
        if path.name not in (own.name, "__pycache__"):
            (package / path.name).symlink_to(path)
    marked = """
def solve(problem, _solve=solve, **settings):
    result = _solve(problem, **settings)
    result.iterations = 77
    return result
"""
    (package / own.name).write_text(own.read_text() + marked)
    (package.parent / "benchmarks.py").write_text("raise ImportError('not to be used')")
    return package.parent


def test_compare_reports_and_resumes(tmp_path, capsys):
    write_folder(tmp_path / "netlib")
    results = tmp_path / "results.jsonl"
    arguments = [str(tmp_path), "--sets", "netlib", "--results", str(results), "--resume"]
    arguments += ["--memory-limit", "1e6"]
    compare.main([*arguments, "--solvers", "dds"])
    compare.main([*arguments, "--solvers", "dds", "clarabel", "--files"])
    records = [json.loads(line) for line in results.read_text().splitlines()]
    assert [(r["solver"], r["right"]) for r in records] == [("dds", True), ("clarabel", True)]
    assert "| netlib | speed against Clarabel | 1 |" in capsys.readouterr().out
    assert results.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_a_peer_is_stopped_and_charged_what_it_was_given(compared, delay, capsys):
    delay("ipx", 60)
    compared("lp-real", "--solvers dds")
    records = compared("lp-real", "--solvers ipx piqp --stop-at 8")
    assert (records["ipx"]["status"], records["ipx"]["seconds"]) == ("stopped", 1.0)
    assert records["piqp"]["right"] and not records["ipx"]["right"]
    assert "| HiGHS IPX | 0 of 1 | 0 | 0 | 1 | ≥ 1,000 |" in capsys.readouterr().out


def test_a_peer_that_meets_the_limit_first_has_missed(compared, delay):
    delay("ipx", 60)
    records = compared("lp-huge", "--solvers dds ipx --stop-at 8 --time-limit 0.2")
    assert records["dds"]["right"] and records["ipx"]["status"] == "time limit"


def test_only_a_peer_is_stopped_and_only_after_a_right_answer():
    ours = {"right": True, "seconds": 3.0}
    assert compare.seconds_given(ours, "simplex", 8) == 24
    assert compare.seconds_given(ours, "simplex", None) == math.inf
    assert compare.seconds_given(ours, "baseline", 8) == math.inf
    assert compare.seconds_given(ours | {"right": False}, "simplex", 8) == math.inf
    assert compare.seconds_given(None, "simplex", 8) == math.inf


def test_dds_may_pass_the_limit_on_huge_programs(compared, delay):
    delay("dds", 0.4)
    assert compared("lp-real", "--solvers dds --time-limit 0.1")["dds"]["status"] == "time limit"
    assert compared("lp-huge", "--solvers dds --time-limit 0.1")["dds"]["right"]


def test_two_threads_run_only_on_slow_programs(compared, monkeypatch):
    assert list(compared("lp-real", "--solvers dds dds-2")) == ["dds"]
    monkeypatch.setattr(compare, "THREADED_SECONDS", 0.0)
    record = compared("lp-real", "--solvers dds dds-2 --resume")["dds-2"]
    assert record["right"] and record["same_bits"]


def test_the_baseline_is_the_dds_of_the_other_checkout(compared, other_checkout):
    records = compared("netlib", "--solvers dds --baseline", str(other_checkout))
    assert records["baseline"]["right"]
    assert records["baseline"]["iterations"] == 77 != records["dds"]["iterations"]


def test_the_baseline_makes_a_generated_problem_itself(other_checkout):
    checkout = baseline.checkout_in(other_checkout)
    record = baseline.measure(checkout, partial(sparse_lp, 30), Limits(60.0, 1e6))
    assert record["iterations"] == 77
    assert record["objective"] == pytest.approx(dds.solve(sparse_lp(30)).objective)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--stop-at 0.5", "at least 1"),
        ("--stop-at nan", "at least 1"),
        ("--solvers baseline", "needs --baseline"),
        ("--baseline absent", "holds no built dds"),
    ],
)
def test_bad_options_are_named(compared, capsys, flags, cause):
    with pytest.raises(SystemExit):
        compared("netlib", flags)
    assert cause in capsys.readouterr().err
