"""The benchmark commands, on problems small enough to take no time."""

import json
import os
import time

import numpy as np
import pytest

import dds
from benchmarks import check, compare, generators, units
from benchmarks.isolation import Limits, measure
from benchmarks.results import Results, speedup
from benchmarks.solvers import SOLVERS, Answer, Entry
from benchmarks.suite import matrices, programs
from benchmarks.targets import targets
from tests.planted import planted, planted_gp, planted_lp

# Minimize x + 2 y + 1 with x + y >= 2 and 0 <= x <= 1.5.
LP = """NAME SMALL
ROWS
 N COST
 G NEED
COLUMNS
 X COST 1 NEED 1
 Y COST 2 NEED 1
RHS
 RHS NEED 2 COST -1
BOUNDS
 UP BND X 1.5
ENDATA
"""


def write_folder(folder, objective=3.5):
    folder.mkdir(exist_ok=True)
    (folder / "small.mps").write_text(LP)
    header = "file\tstatus\tobjective\ttolerance\tsource\n"
    (folder / "reference.tsv").write_text(f"{header}small.mps\toptimal\t{objective}\t1e-6\tnone\n")
    return str(folder)


@pytest.mark.parametrize(
    "flags",
    ["", "--rescale 1", "--scale-objective 1e3 --scale-bounds 1e2", "--idle-bounds 1e9 --shift 50"],
)
def test_check_accepts_right_answers_in_any_units(tmp_path, capsys, flags):
    assert check.main([write_folder(tmp_path), *flags.split()]) == 0
    assert "1 of 1 right" in capsys.readouterr().out


def test_check_tells_wrong_from_missed(tmp_path, capsys):
    assert check.main([write_folder(tmp_path, objective=3.6)]) == 1
    assert "0 missed, 1 wrong" in capsys.readouterr().out
    assert check.main([write_folder(tmp_path), "--max-iter", "1", "--no-presolve"]) == 1
    assert "1 missed, 0 wrong" in capsys.readouterr().out


def test_spread_coefficients_keep_the_cost():
    case = planted_gp(0)
    problem = units.with_spread_coefficients(case.problem, 300, seed=0)
    assert np.abs(problem.b).max() > 100
    assert dds.solve(problem).objective == pytest.approx(case.objective, abs=1e-6)


@pytest.mark.parametrize(
    ("solvers", "case"),
    [
        ("ipx hipo simplex clarabel ecos", planted_lp(3)),
        ("clarabel ecos", planted_gp(3)),
        ("clarabel ecos", planted(3, kinds=("RotatedSecondOrder", "SecondOrder", "ExpCone"))),
        ("clarabel", planted(3, kinds=("Semidefinite", "PowerCone", "Interval"), members=8)),
    ],
)
def test_other_solvers_get_the_same_problem(solvers, case):
    for solver in solvers.split():
        answer = SOLVERS[solver].prepare(case.problem)()
        assert answer.status == "optimal"
        assert answer.objective == pytest.approx(case.objective, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(
    "family",
    [programs.SparseLP, programs.MulticommodityFlow, programs.GateSizing, programs.PowerControl],
)
def test_generated_problems_have_the_optimum_that_clarabel_finds(family):
    benchmark = family()
    benchmark.setup(family.params[0])
    assert benchmark.track_iterations(family.params[0]) > 0
    theirs = SOLVERS["clarabel"].prepare(benchmark.problem)().objective
    assert dds.solve(benchmark.problem).objective == pytest.approx(theirs, rel=1e-6, abs=1e-6)


def test_a_matrix_norm_and_its_semidefinite_form_agree():
    answers = []
    for benchmark in (matrices.MatrixNorm(), matrices.MatrixNormAsSemidefinite()):
        benchmark.setup(12)
        answers.append(dds.solve(benchmark.problem).objective)
    assert answers[0] == pytest.approx(answers[1], rel=1e-6)


def test_generators_repeat():
    first, second = (generators.power_control(20, seed=4) for _ in range(2))
    np.testing.assert_array_equal(first.b, second.b)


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


def test_wrong_answers_cost_the_limit_and_the_best_peer_counts_per_file():
    times = {"a": (0.09, 0.39, 0.99), "b": (0.99, 0.001, 15.99), "c": (0.09, 0.001, 0.001)}
    records = {
        ("gp-large", name, solver): {"seconds": seconds, "right": seconds > 0.001, "limit": 99.99}
        for name, row in times.items()
        for solver, seconds in zip(("dds", "clarabel", "ecos"), row, strict=True)
    }
    expected = ((0.4 * 16 * 100) ** (1 / 3) - 0.01) / ((0.1 * 1 * 0.1) ** (1 / 3) - 0.01)
    results = Results(records)
    assert speedup(results.runs("gp-large", ["dds", "clarabel", "ecos"])) == pytest.approx(expected)
    assert [target.value for target in targets(results)] == pytest.approx([100, expected])
