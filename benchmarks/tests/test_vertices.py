"""`benchmarks.vertices`, and the witness that it calls on conflicts."""

import dds
from benchmarks import vertices
from benchmarks.tests.folders import LP, write_folder
from tests.support.vertices.highs import faults_of_conflict


def test_a_basis_is_checked_against_the_reference(tmp_path, capsys):
    assert vertices.main([write_folder(tmp_path), "--accuracy", "1e-14"]) == 0
    assert vertices.main([write_folder(tmp_path, objective=3.5 + 1e-7), "--accuracy", "1e-9"]) == 1
    assert "misses the reference" in capsys.readouterr().out


def test_a_conflict_is_checked(tmp_path, capsys):
    (tmp_path / "a.mps").write_text(LP.replace("ENDATA", " UP BND Y 0.25\nENDATA"))
    (tmp_path / "reference.tsv").write_text(
        "file\tstatus\tobjective\ttolerance\na.mps\tinfeasible\t\t\n"
    )
    assert vertices.main([str(tmp_path)]) == 0
    assert "3 rows" in capsys.readouterr().out


def test_too_few_rows_and_too_many_are_faults():
    problem = dds.lp([0], [[1], [1]], [2, 3], None, 0, 1)
    assert faults_of_conflict(problem, [0, 2]) == []
    assert faults_of_conflict(problem, [0, 1]) == ["all rows: optimal"]
    assert faults_of_conflict(problem, [0, 1, 2]) == [
        "without row 0: infeasible",
        "without row 1: infeasible",
    ]
