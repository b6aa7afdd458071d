"""`benchmarks.check`, and its changes of units."""

import numpy as np
import pytest

import dds
from benchmarks import check
from benchmarks.problems import quadratic, units
from benchmarks.running.solvers import SOLVERS
from benchmarks.tests.folders import write_folder
from tests.support.planted import planted_gp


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


def test_check_takes_the_settings_of_the_classic_rule(tmp_path, capsys):
    flags = ["--method", "classic", "--xi", "3", "--no-presolve", "--verbose"]
    assert check.main([write_folder(tmp_path), *flags]) == 0
    assert "Omega" in capsys.readouterr().err


def test_changes_of_units_carry_the_quadratic_objective():
    problem = quadratic.portfolio(5)
    changed = units.rescaled(units.shifted(problem, 3, seed=0), seed=0, decades=1)
    changed = units.with_scaled_bounds(units.with_scaled_objective(changed, 2), 5)
    first, second = (SOLVERS["clarabel"].prepare(each)().objective for each in (problem, changed))
    assert second == pytest.approx(10 * first, abs=1e-6)


def test_a_stored_gp_is_loaded(tmp_path, capsys):
    """Minimize x + 1 / y with x = y."""
    F = {"F_row": [0, 1], "F_col": [0, 1], "F_data": [1, -1]}
    A = {"A_row": [0, 0], "A_col": [0, 1], "A_data": [1, -1]}
    np.savez(tmp_path / "a.npz", K=[2], g=[0, 0], b=[0], n=2, **F, **A)
    table = f"file\tstatus\tobjective\ttolerance\na.npz\toptimal\t{np.log(2)}\t1e-6\n"
    (tmp_path / "reference.tsv").write_text(table)
    assert check.main([str(tmp_path)]) == 0


def test_spread_coefficients_keep_the_cost():
    case = planted_gp(0)
    problem = units.with_spread_coefficients(case.problem, 300, seed=0)
    assert np.abs(problem.b).max() > 100
    assert dds.solve(problem).objective == pytest.approx(case.objective, abs=1e-6)
