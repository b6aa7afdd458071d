"""Every solver gets the same problem, and the generated problems are sound."""

import numpy as np
import pytest

import dds
from benchmarks.running.solvers import SOLVERS
from benchmarks.suite import files, matrices, programs
from tests.support import generators
from tests.support.file_samples import assert_same
from tests.support.planted import planted, planted_gp, planted_lp


@pytest.mark.parametrize(
    ("solvers", "case"),
    [
        ("ipx hipo simplex piqp clarabel ecos", planted_lp(3)),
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


def test_qics_gets_every_cone_that_it_has():
    pytest.importorskip("qics")
    case = planted(3, kinds=("Semidefinite", "ExpCone", "SecondOrder", "Interval"))
    answer = SOLVERS["qics"].prepare(case.problem)()
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(case.objective, rel=1e-5))


@pytest.mark.parametrize(
    "family",
    [
        programs.SparseLP,
        programs.MulticommodityFlow,
        programs.Portfolio,
        programs.Tracking,
        programs.GateSizing,
        programs.PowerControl,
        matrices.SparseSemidefinite,
    ],
)
def test_generated_problems_have_the_optimum_that_clarabel_finds(family):
    benchmark = family()
    benchmark.setup(family.params[0])
    assert benchmark.track_iterations(family.params[0]) > 0
    theirs = SOLVERS["clarabel"].prepare(benchmark.problem)().objective
    assert dds.solve(benchmark.problem).objective == pytest.approx(theirs, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("solver", ["highs", "qpasm", "hipo", "piqp", "clarabel"])
@pytest.mark.parametrize("sign", [1, -1])
def test_other_solvers_get_the_quadratic_objective(solver, sign):
    P, c = sign * np.array([[2, 1], [1, 4]]), sign * np.array([-4, -9])
    problem = dds.qp(P, c, [[1, 1]], None, 2, constant=1, maximize=sign < 0)
    answer = SOLVERS[solver].prepare(problem)()
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(1 - sign * 10.125))


def test_a_matrix_norm_and_its_semidefinite_form_agree():
    answers = []
    for benchmark in (matrices.MatrixNorm(), matrices.MatrixNormAsSemidefinite()):
        benchmark.setup(12)
        answers.append(dds.solve(benchmark.problem).objective)
    assert answers[0] == pytest.approx(answers[1], rel=1e-6)


@pytest.mark.parametrize("suffix", files.Files.params)
def test_the_files_of_the_suite_hold_the_problem(suffix):
    benchmark = files.Files()
    benchmark.steps = 3
    benchmark.setup(suffix)
    benchmark.time_write(suffix)
    assert_same(dds.read(benchmark.path), benchmark.problem)
    benchmark.teardown(suffix)


def test_generators_repeat():
    first, second = (generators.power_control(20, seed=4) for _ in range(2))
    np.testing.assert_array_equal(first.b, second.b)


@pytest.mark.parametrize(
    ("problem", "objective"),
    [
        (dds.lp([1, 2], [[1, 1], [1, 0]], None, [3, np.inf], 0, 2, constant=1, maximize=True), 6),
        (dds.lp([1, 2], [[1, 1]], 3, 3, 0), 3),
        (dds.lp([1, -1], lower=0, upper=2), -2),
    ],
    ids=["a free row and no equality", "only an equality", "no rows"],
)
def test_piqp_gets_every_kind_of_row(problem, objective):
    answer = SOLVERS["piqp"].prepare(problem)()
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(objective, abs=1e-6))
