"""No control character of a name or a file reaches the terminal."""

import pytest

import dds
from dds._cli import main
from tests.support.file_samples import CBF, MPS, SAMPLES, changed, read_content

# Clears the screen, rings, starts a sequence of eight bits, deletes, and turns the text around.
NAME = "a\x1b[2J\x07\x9b\x7f\u202eb"
SHOWN = r"a\x1b[2J\x07\x9b\x7f\u202eb"


def assert_harmless(text):
    assert text.replace("\n", "").isprintable() and r"\x1b[2" in text


@pytest.mark.parametrize(("row_lower", "upper"), [(0, 1), (2, 1), (0, None)])
def test_problems_and_results(row_lower, upper):
    names = {"row_names": [NAME + "\n"], "column_names": [NAME]}
    problem = dds.lp([-1], [[1]], row_lower, None, 0, upper, **names)
    for text in (repr(problem), str(dds.solve(problem))):
        assert_harmless(text)
        assert SHOWN in text
    assert problem.column_names[0] == NAME


def test_the_report_of_verify():
    problem = dds.lp([1], lower=1, column_names=[NAME])
    result = dds.solve(problem)
    result.x = result.x - 1
    report = dds.verify(problem, result)
    assert "primal_residual" in report.failures[0] and " at " in report.failures[0]
    assert_harmless(repr(report))


def test_letters_of_any_script_are_shown():
    assert "größe[北]" in repr(dds.lp([1], column_names=["größe[北]"]))


@pytest.mark.parametrize(
    ("suffix", "text"),
    [(suffix, NAME + text) for suffix, text in SAMPLES.items()]
    + [(".cbf", changed(CBF, "@0:POW", f"@{NAME}:POW"))],
)
def test_errors_of_the_readers(tmp_path, suffix, text):
    with pytest.raises(ValueError) as error:
        read_content(tmp_path, suffix, text)
    assert str(error.value).isprintable()


def test_errors_and_warnings_of_the_writer(tmp_path):
    with pytest.raises(ValueError) as error:
        dds.write(dds.lp([1], upper=1e25, column_names=[NAME]), tmp_path / "a.mps")
    with pytest.warns(UserWarning) as caught:
        dds.write(dds.lp([1], column_names=[NAME]), tmp_path / "\x1b[2J.mps")
    assert_harmless(str(error.value))
    assert_harmless(str(caught[0].message))


@pytest.mark.parametrize("more", [[], ["--json"], ["--\x1b[2J"], ["--output", "\x1b[2J/a"]])
def test_the_command(tmp_path, capsys, more):
    path = tmp_path / "\x1b[2J.mps"
    path.write_bytes(changed(MPS, "ENDATA", " UP BND Z 1e20\nENDATA").replace("Z", NAME).encode())
    main(["solve", str(path), *more])
    assert_harmless("".join(capsys.readouterr()))
