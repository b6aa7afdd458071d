"""The command line: streams, exit codes and files."""

import json
import math
import os
import subprocess
import sys

import pytest

import dds
from dds._cli import main
from tests.support.file_samples import EO, MPS, changed

OPTIMUM = -2.5  # of MPS


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.mps").write_text(MPS)

    def run(*arguments):
        return main(arguments), *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_log_and_result_keep_apart(run):
    code, out, err = run("solve", "a.mps")
    assert code == 0 and "optimal" in out and "X = " in out and err
    assert run("solve", "a.mps", "--quiet") == (0, out, "")


def test_json_and_output_agree(run, tmp_path):
    code, out, _ = run("solve", "a.mps", "--json", "--output", "a.json")
    answer = strict_json(out)
    assert (code, answer["status"]) == (0, "optimal")
    assert answer["objective"] == pytest.approx(OPTIMUM)
    assert answer["x"] == pytest.approx([1, 0.5, 7.5])
    assert answer["column_names"] == ["X", "Y", "Z"]
    assert len(answer["y"]) == len(answer["row_names"]) == 6
    assert (tmp_path / "a.json").read_text() == out


def test_geometric_program(run, tmp_path):
    (tmp_path / "a.eo").write_text(EO)
    answer = strict_json(run("solve", "a.eo", "--json")[1])
    assert answer["cost"] == pytest.approx(2 * math.sqrt(3))
    assert answer["variables"] == pytest.approx([math.sqrt(3) / 2, math.sqrt(3)], rel=1e-3)


@pytest.mark.parametrize(
    ("problem", "status"),
    [(dds.lp([1], [[1]], 2, None, 0, 1), "infeasible"), (dds.lp([-1], lower=0), "unbounded")],
)
def test_json_stays_valid_without_an_optimum(run, problem, status):
    dds.write(problem, "b.mps")
    code, out, _ = run("solve", "b.mps", "--json")
    answer = strict_json(out)
    assert (code, answer["status"], answer["objective"]) == (0, status, None)
    assert (answer["ray"] is not None) == (status == "unbounded")


def test_settings_reach_the_solver(run):
    flags = ["--max-iter", "1", "--no-presolve", "--tol", "1e-9", "--threads", "1"]
    code, out, _ = run("solve", "a.mps", "--json", *flags)
    answer = strict_json(out)
    assert (code, answer["reason"], answer["tol"]) == (1, "iteration_limit", 1e-9)


def test_relax_and_warnings(run, tmp_path):
    (tmp_path / "b.mps").write_text(changed(MPS, "ENDATA", " UI BND Z 1e20\nENDATA"))
    code, _, err = run("solve", "b.mps")
    assert code == 2 and "--relax" in err
    code, _, err = run("solve", "b.mps", "--relax", "--quiet")
    assert code == 0
    assert err == "dds: warning: b.mps: line 22: a limit of 1e20 or more is read as infinite\n"


def test_plot(run, tmp_path):
    assert run("solve", "a.mps", "--plot", "a.PNG")[0] == 0
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required"),
        ("solve", "FILE"),
        ("solve absent.mps", "absent.mps: No such file"),
        ("solve .", "directory"),
        ("solve broken.mps", "broken.mps: line 8: expected a number"),
        ("solve huge.cbf", "huge.cbf: line 4: the file declares"),
        ("solve a.mps --speed 3", "--speed"),
        ("solve a.mps --tol small", "--tol"),
        ("solve a.mps --tol -1", "tol"),
        ("solve a.mps --method simplex", "method"),
        ("solve a.mps --output absent/a.json", "does not exist"),
        ("solve a.mps --method classic --xi 0.5", "xi"),
        ("solve a.mps --output .", "is a folder"),
        ("solve a.mps --output ./a.mps", "named twice"),
        ("solve a.mps --plot a.doc", "image format"),
    ],
)
def test_bad_input_gives_one_line(run, tmp_path, arguments, cause):
    (tmp_path / "broken.mps").write_text(changed(MPS, "1.5", "1.5.1"))
    (tmp_path / "huge.cbf").write_text("VER\n3\nVAR\n9000000000 1\n")
    code, out, err = run(*arguments.split())
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


def test_missing_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    code, _, err = run("solve", "a.mps", "--plot", "a.png")
    assert code == 2 and "[plot]" in err


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (MemoryError, (2, "", "dds: error: out of memory\n")),
        (KeyboardInterrupt, (130, "", "dds: interrupted\n")),
    ],
)
def test_a_failed_solve_keeps_the_old_output(run, tmp_path, monkeypatch, error, expected):
    def fail(*arguments, **settings):
        raise error

    monkeypatch.setattr(dds, "solve", fail)
    (tmp_path / "a.json").write_text("old")
    assert run("solve", "a.mps", "--output", "a.json") == expected
    assert (tmp_path / "a.json").read_text() == "old"


def test_module_reads_a_pipe_in_an_ascii_locale():
    done = subprocess.run(
        [sys.executable, "-m", "dds", "solve", "/dev/stdin"],
        input=MPS.replace("X ", "Ö ").encode(),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
    )
    assert done.returncode == 0 and rb"\xd6 = 1" in done.stdout


def test_crossover_adds_the_basis_to_the_keys_of_the_json(run):
    plain, vertex = (
        strict_json(run("solve", "a.mps", "--json", *flags)[1]) for flags in ([], ["--crossover"])
    )
    assert list(vertex) == [*plain, "basis"]
    assert vertex["objective"] == OPTIMUM and sum(map(abs, vertex["basis"])) == 3


def test_ranging_as_a_table_and_as_json(run, tmp_path):
    tea = dds.lp([1, 2], [[1, 1]], 3, None, 0, 2, row_names=["cup"], column_names=["tea", "milk"])
    dds.write(tea, tmp_path / "tea.mps")
    code, out, _ = run("solve", "tea.mps", "--ranging", "--output", "tea.json")
    lines = [line.split() for line in out.splitlines()]
    assert code == 0 and ["tea", "2", "1", "-inf", "2"] in lines
    assert ["cup", "3", "lower", "-2", "2", "4"] in lines
    ranges = strict_json((tmp_path / "tea.json").read_text())["ranges"]
    assert ranges["cost_lower"] == [None, 1] and ranges["bound_upper"] == [4, 3, 1]


def test_a_minimal_conflict_as_a_table_and_as_json(run, tmp_path):
    short = dds.lp([1, 2], [[1, 1]], 5, None, 0, 2, row_names=["cup"], column_names=["tea", "milk"])
    dds.write(short, tmp_path / "tea.mps")
    code, out, _ = run("solve", "tea.mps", "--minimal-conflict", "--ranging", "--output", "a.json")
    lines = [line.split() for line in out.splitlines()]
    assert code == 0 and ["cup", "lower", "-1"] in lines and ["milk", "upper", "1"] in lines
    answer = strict_json((tmp_path / "a.json").read_text())
    assert {"row": 0, "name": "cup", "multiplier": -1} in answer["minimal_conflict"]
    assert answer["basis"] is None and answer["ranges"] is None
    assert run("solve", "a.mps", "-q", "--minimal-conflict") == run("solve", "a.mps", "-q")


@pytest.mark.parametrize("flag", ["--crossover", "--ranging", "--minimal-conflict"])
def test_vertices_and_conflicts_are_refused_on_a_gp(run, tmp_path, flag):
    (tmp_path / "a.eo").write_text(EO)
    code, out, err = run("solve", "a.eo", flag)
    assert (code, out) == (2, "") and "needs linear constraints" in err
