"""MPS: what each section means, the dialects, and the errors."""

import math
import pickle
import re
import shutil
import subprocess

import numpy as np
import pytest

import dds
from tests.support.file_samples import MPS, assert_same, bounds_of, changed, read_content

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INF = math.inf


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_content(tmp_path, ".mps", text, **options)


def one_row(kind, sections):
    return f"NAME\nROWS\n N c\n {kind} r\nCOLUMNS\n x c 1 r 1\n{sections}\nENDATA\n"


def test_sample(read):
    rows = [[1, 1, 0], [1, 0, 0], [0, -1, 1]]
    expected = dds.lp(
        [1.5, 2, -1], rows, [1.5, 1, 7], [4, INF, 7], [0, -1, 0], [4, 1, INF], constant=2.5
    )
    problem = read(MPS)
    assert_same(problem, expected)
    assert list(problem.row_names) == ["LIMIT", "NEED", "BALANCE", "X", "Y", "Z"]
    assert list(pickle.loads(pickle.dumps(problem)).column_names) == ["X", "Y", "Z"]
    assert problem.column_names[-1] == "Z"


SPELLINGS = {
    "free": re.sub(" +", " ", MPS),
    "tabs": re.sub(" +", "\t", MPS),
    "no indent": re.sub("(?m)^ +", "", MPS),
    "all indented": re.sub("(?m)^", "  ", MPS),
    "lower case": MPS.lower(),
    "blank lines and comments": MPS.replace("\n", "\n\n* ROWS\n \t\n   * note\n"),
    "trailing comments": re.sub("(?m)^( .*)$", r"\1 $ LIMIT 3", MPS),
    "Fortran exponents": changed(changed(MPS, "1.5", "15D-1"), "7.0", ".7d+01"),
    "no vector names": re.sub("RHS  |RNG  |BND  ", "     ", MPS),
    "no vector names, free": re.sub(" +", " ", re.sub("RHS  |RNG  |BND  ", "     ", MPS)),
    "blank repeated name": changed(MPS, "X         NEED", "          NEED"),
    "card numbers": "".join(f"{line:72}{i:08}\n" for i, line in enumerate(MPS.splitlines())),
    "blanks in names": MPS.replace("LIMIT", "L M T").replace("X  ", "X 1"),
    "keywords as names": re.sub("X(?= )", "RHS", MPS).replace("NEED", "BOUNDS"),
    "numbers as names": MPS.replace("LIMIT", "1").replace("NEED", "4.0").replace("X", "2"),
    "comment signs in names": MPS.replace("LIMIT", "$L").replace("X", "*X"),
    "scattered column": changed(
        changed(MPS, "    X         NEED               1.0\n", ""), "RHS\n", " X NEED 1\nRHS\n"
    ),
    "second N row": changed(changed(MPS, " L  L", " N  IDLE\n L  L"), "RHS\n", " Z IDLE 3\nRHS\n"),
    "OBJNAME": changed(MPS, "ROWS\n", "OBJNAME\n COST\nROWS\n N  IDLE\n"),
    "1e30": changed(MPS, "ENDATA", " UP BND Z 1e30\nENDATA"),
    "Infinity": changed(MPS, "ENDATA", " UP BND Z +Infinity\nENDATA"),
    "empty QUADOBJ": changed(MPS, "ENDATA", "QUADOBJ\nENDATA"),
    **{
        heading: changed(MPS.replace("NEED", "3   "), " E  BAL", f"{heading}\n E  BAL")
        for heading in ("LAZYCONS", "LAZYCONS 3", "USERCUTS", "DELAYEDROWS", "MODELCUTS")
    },
    "some no-break spaces": MPS.replace("    ", "\xa0 \xa0 "),
    "no NAME, notes at the end": MPS.split("\n", 1)[1] + "optimum: unknown",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_agree(read, spelling):
    assert_same(read(SPELLINGS[spelling]), read(MPS))


def test_blanks_stay_in_names(read):
    problem = read(SPELLINGS["blanks in names"])
    assert (problem.row_names[0], problem.column_names[0]) == ("L M T", "X 1")


@pytest.mark.parametrize("sense", ["OBJSENSE MAX", "OBJSENSE\n    MAXIMIZE", "objsense\nmax"])
def test_maximizing_keeps_the_costs(read, sense):
    problem = read(changed(MPS, "ROWS", sense + "\nROWS"))
    assert (problem.maximize, problem.c[0], problem.constant) == (True, 1.5, 2.5)


@pytest.mark.parametrize(
    ("kind", "span", "expected"),
    [
        ("L", 2, (3, 5)),
        ("L", -2, (3, 5)),
        ("G", 2, (5, 7)),
        ("G", -2, (5, 7)),
        ("E", 2, (5, 7)),
        ("E", -2, (3, 5)),
        ("L", 0, (5, 5)),
        ("E", -1e30, (-INF, 5)),
        ("N", 2, (0, INF)),  # the row is dropped, which leaves the variable's bounds first
    ],
)
def test_ranges(read, kind, span, expected):
    assert bounds_of(read(one_row(kind, f"RHS\n b r 5\nRANGES\n g r {span}")))[0] == expected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("UP b x 0", (0, 0)),
        ("FX b x -3", (-3, -3)),
        ("FR b x", (-INF, INF)),
        ("FR x", (-INF, INF)),
        ("FR x 0", (-INF, INF)),
        ("FR b x 0", (-INF, INF)),
        ("MI b x", (-INF, INF)),
        ("MI b x\n UP b x -1", (-INF, -1)),
        ("PL b x", (0, INF)),
        ("LO b x -1e30", (-INF, INF)),
        ("UP b x -1\n LO b x 0", (0, -1)),
        ("BV b x", (0, 1)),
        ("LI b x 2\n UI b x 5", (2, 5)),
    ],
)
def test_bounds(read, lines, expected):
    assert bounds_of(read(one_row("L", f"BOUNDS\n {lines}"), relax=True))[1] == expected


MARKED = changed(one_row("L", ""), " x c", " m 'MARKER' 'INTORG'\n x c")


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        (one_row("L", "BOUNDS\n UP b x -1"), "'x': a negative upper", [(-INF, 0), (-INF, -1)]),
        (one_row("L", "BOUNDS\n UP b x 1e20"), "line 8: a limit of 1e20", [(-INF, 0), (0, INF)]),
        (one_row("L", "BOUNDS\n UP b x 1\n UP b x 2"), "the last", [(-INF, 0), (0, 2)]),
        (one_row("L", "BOUNDS\n UP a x 1\n LO b x 2"), "first named", [(-INF, 0), (0, 1)]),
        (one_row("L", "RHS\n a r 1\n b r 2"), "line 9: only the first", [(-INF, 1), (0, INF)]),
        (one_row("L", "RHS\n a r 1 r 2"), "the first is read", [(-INF, 1), (0, INF)]),
        (one_row("L", " x r 9"), "repeated coefficients", [(-INF, 0), (0, INF)]),
        (MARKED, "between 0 and 1", [(-INF, 0), (0, 1)]),
        ("*SENSE:Maximize\n" + one_row("L", ""), "add OBJSENSE MAX", [(-INF, 0), (0, INF)]),
    ],
)
def test_disputed_readings_warn(read, text, message, expected):
    with pytest.warns(UserWarning, match=message):
        problem = read(text, relax=True)
    assert (bounds_of(problem), problem.A[0, 0], problem.maximize) == (expected, 1, False)


@pytest.mark.parametrize("text", [MARKED, one_row("L", "BOUNDS\n BV b x")])
def test_integers_need_relax(read, text):
    with pytest.raises(ValueError, match=r"line \d+: .*integer.*relax=True"):
        read(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ENDATA", "INDICATORS\n IF NEED X 1\nENDATA", "line 23: the section 'INDICATORS'"),
        ("ENDATA", "CSECTION cone 0 QUAD\n X\nENDATA", "line 23: the section 'CSECTION'"),
        ("ENDATA", "SOS\n S1 s\nENDATA", "line 23: the section 'SOS'"),
        ("ENDATA", "ENDATA\nNAME\nQUADOBJ\n X X 1\nENDATA", "line 24: .*follows ENDATA"),
        ("ENDATA", "PRICES\nENDATA", "line 22: unknown section"),
        (" N  COST", " N  COST 2 1 1e-06 0", "line 3: objectives with priorities"),
        ("ENDATA", "SCENARIOS 1\nSOS\n S1 s\nENDATA", "line 24: the section 'SOS'"),
        ("RHS\n", " m 'MARKER' 'SOSORG'\nRHS\n", "line 13: the marker"),
        (" UP BND       X", " SC BND       X", "line 19: semi-continuous"),
        (" UP BND       X", " XX BND       X", "line 19: unknown bound type"),
        (" UP BND       X", " UP BND       W", "line 19: the column 'W'"),
        ("X                  4.0", "X", "line 19: .*lacks"),
        ("Y                 -1.0", "Y                 1e30", "line 20: .*infinite bound"),
        (" G  NEED", " Q  NEED", "line 5: expected a row type"),
        (" G  NEED", " G  LIMIT", "line 5: .*declared twice"),
        ("X         NEED ", "X         NEEDS", "line 9: the row 'NEEDS'"),
        ("NEED               1.0\n", "NEED\n", "line 9: expected a column"),
        ("1.5", "1,5", "line 8: expected a number, found '1,5'"),
        ("1.5", "nan", "line 8: expected a number"),
        ("1.5", "inf", "line 8: .*not finite"),
        (" 7.0", "1e30", "line 15: .*infinite right-hand side"),
        ("ROWS", "OBJSENSE UP\nROWS", "line 2: expected MIN or MAX"),
        ("ROWS", "OBJNAME NEED\nROWS", "no N row"),
    ],
)
def test_errors_name_the_line(read, old, new, message):
    with pytest.raises(ValueError, match=f"sample.mps: .*{message}"):
        read(changed(MPS, old, new), relax=True)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("name", ["a\xa0b", "a\xa0long\xa0name", "\xa0a\xa0"])
def test_a_no_break_space_stays_in_a_name(read, name, encoding):
    problem = read(MPS.replace("LIMIT", name).replace("X ", f"{name} ").encode(encoding))
    assert_same(problem, read(MPS))
    assert problem.row_names[0] == problem.column_names[0] == name


def test_columns_that_differ_by_a_no_break_space(read):
    with pytest.warns(UserWarning, match="a no-break space makes it a column of its own"):
        assert_same(read(MPS.replace("Z ", "X\xa0")), read(MPS))


def test_scenarios_are_left_out(read):
    scenarios = "SCENARIOS 2\n NAME 0\n COLUMNS\n    X COST 3\n NAME 1\n RHS\n    R NEED 9\nENDATA"
    with pytest.warns(UserWarning, match="line 22: the scenarios are left out"):
        assert_same(read(changed(MPS, "ENDATA", scenarios)), read(MPS))


# What GLPK 5.0 writes for: minimize x + 7 with x >= 2.
GLPK_HEADER = """\
* Problem:
* Class:      LP
* Rows:       1
* Columns:    1
* Non-zeros:  1
* Format:     Free MPS
*
"""
GLPK_BODY = """\
NAME
ROWS
 N R0000000
 G c
COLUMNS
 x R0000000 1 c 1
RHS
 RHS1 R0000000 7 c 2
ENDATA
"""


@pytest.mark.parametrize(
    "header",
    [GLPK_HEADER, GLPK_HEADER.replace("Free", "Fixed"), "\n* mine\n* Format: Free MPS\r\n"],
)
def test_glpk_has_the_other_sign_for_the_constant(read, header):
    assert dds.solve(read(header + GLPK_BODY)).objective == pytest.approx(9)


@pytest.mark.parametrize("text", [GLPK_BODY, "* for glpsol\n" + GLPK_BODY.replace("RHS1", "b")])
def test_a_constant_that_may_be_glpks_warns(read, text):
    with pytest.warns(UserWarning, match="read as -7.0; if the file is GLPK's, it means 7.0"):
        assert read(text).constant == -7
    assert read(text.replace("R0000000 7 ", "")).constant == 0


def test_gurobis_constant_is_in_no_doubt(read):
    assert read(GLPK_BODY.replace("R0000000", "OBJ")).constant == -7


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs glpk-utils")
@pytest.mark.parametrize("flag", ["--wmps", "--wfreemps"])
def test_glpk_as_a_witness(tmp_path, flag):
    given, written, answer = (tmp_path / name for name in ("a.mps", "b.mps", "answer"))
    given.write_text(MPS)
    command = ["glpsol", "--freemps", given, flag, written, "--write", answer]
    subprocess.run(command, capture_output=True, check=True)
    theirs = float(re.search(r"(?m)^s .* (\S+)$", answer.read_text())[1])
    assert dds.solve(dds.read(written)).objective == pytest.approx(theirs)


def test_every_truncation_is_refused(read):
    for size in range(len(MPS) - 1):
        with pytest.raises(ValueError, match="sample.mps"):
            read(MPS[:size])


def test_many_names(read):
    count = 3000
    rows = "".join(f" L r{i}\n" for i in range(count))
    entries = "".join(f" x{i} r{count - 1 - i} {i + 1}\n" for i in range(count))
    problem = read(f"ROWS\n{rows}COLUMNS\n{entries}ENDATA")
    np.testing.assert_array_equal(problem.A.indices[:count], np.arange(count)[::-1])
    np.testing.assert_array_equal(problem.A.data[:count], np.arange(count, 0, -1))
    assert not problem.c.any()
