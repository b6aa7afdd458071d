"""`benchmarks.check`, and its changes of units."""

import numpy as np
import pytest

import dds
from benchmarks import check
from benchmarks.problems import units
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


def test_spread_coefficients_keep_the_cost():
    case = planted_gp(0)
    problem = units.with_spread_coefficients(case.problem, 300, seed=0)
    assert np.abs(problem.b).max() > 100
    assert dds.solve(problem).objective == pytest.approx(case.objective, abs=1e-6)
