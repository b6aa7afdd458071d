"""The reader of the LP format."""

import math

import numpy as np
import pytest

import dds
from dds._cli import main
from tests.support.file_samples import LP, QPS, assert_same, bounds_of, changed, read_content

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INF = math.inf
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_content(tmp_path, ".lp", text, **options)


def test_it_reads_as_the_same_model_in_qps(read, tmp_path):
    problem, other = read(LP), read_content(tmp_path, ".qps", QPS)
    assert_same(problem, other)
    assert (problem.row_names, problem.column_names) == (other.row_names, other.column_names)


SPELLINGS = {
    "no blanks": LP.replace(" ", "").replace("SubjectTo", "st").replace("Xfree", "X free"),
    "one line": " ".join(LP.splitlines()[1:]),
    "a word a line": LP.partition("\n")[2].replace(" ", "\n").replace("Subject\nTo", "s.t."),
    "other keywords": LP.replace("Minimize", "MINIMUM").replace("Subject To", "such  that:"),
    "other senses": LP.replace("<= 2", "=< 2").replace("<= 3", "< 3").replace(">=", "=>"),
    "no labels": LP.replace("COST:", "").replace("LIMIT:", "").replace("BOWL:", ""),
    "odd labels": LP.replace("COST", "end").replace("LIMIT", "1-a").replace("BOWL:", "st :"),
    "comments": LP.replace("\n", " \\* End *\\\n"),
    "several signs": changed(LP, "- 4 X - 9", "+ -4 * X - - -9"),
    "repeated terms": changed(LP, "X + Y <=", "3 X + Y + 0 T - 2 X <="),
    "constants": changed(LP, "- 4 X", "3 - 4 X - 3"),
    "exponents": changed(LP, "- 4 X - 9 Y", "-.4e1X -900E-2Y"),
    "products": changed(LP, "2 X ^2 + 2 X * Y", "2 X * X + X * Y + Y * X"),
    "a sign before brackets": changed(LP, "[ - X ^2 + T ^2 ]", "- [ 2 X ^2 - 2 T ^2 ] / 2"),
    "no brackets": changed(LP, "[ X ^2 + X * Y + Y ^2 ]", "X^2 + X*Y + Y^2"),
    "lazy rows": changed(LP, " BOWL", "Lazy Constraints\n BOWL"),
    "empty sections": changed(LP, "End", "bin\ngen\nsemi\nSemi-continuous\nSOS\nend"),
    "typeset": LP.replace("- 4", "\u22124").replace("- 9", "\u2013 9").replace(" ", "\xa0"),
}


@pytest.mark.parametrize("way", SPELLINGS)
def test_spellings_agree(read, way):
    assert_same(read(SPELLINGS[way]), read(LP))


@pytest.mark.parametrize(
    ("row", "sides", "entry"),
    [
        ("x >= -1", (-1, INF), 1),
        ("-x == +2", (2, 2), -1),
        ("x <-5", (-INF, -5), 1),
        ("x <= 1e30", (-INF, INF), 1),
        ("x >= - Infinity", (-INF, INF), 1),
        ("-1 <= 2 x <= 3", (-1, 3), 2),
        ("r: 3 >= -x >= -inf", (-INF, 3), -1),
        ("r: >= 1", (1, INF), 0),
        ("r: 0 >= -1", (-1, INF), 0),
        ("x + [ x ^2 - x * x ] = 1", (1, 1), 1),
    ],
)
def test_rows(read, row, sides, entry):
    problem = read(f"min x\nst\n {row}\n - x <= 7\nend")
    assert bounds_of(problem) == [sides, (-INF, 7), (0, INF)]
    assert problem.A.toarray().ravel().tolist() == [entry, -1, 1]
    assert problem.row_names[1] == "c2"


@pytest.mark.parametrize(
    ("section", "bounds"),
    [
        ("bounds\n x <= 2", (0, 2)),
        ("bounds\n -2 <= x", (-2, INF)),
        ("bounds\n x = -2", (-2, -2)),
        ("bounds\n x Free\n x <= -2", (-INF, -2)),
        ("bounds\n inf >= x >= -1", (-1, INF)),
        ("bounds\n -inf <= x <= +1e30", (-INF, INF)),
        ("general\n x", (0, INF)),
        ("binary\n x", (0, 1)),
        ("bounds\n -3 <= x <= 5\nbinary\n x", (0, 1)),
        ("binary\n x\nbounds\n x = 1", (1, 1)),
    ],
)
def test_bounds(read, section, bounds):
    assert bounds_of(read(f"min x\nst\n{section}\nend", relax=True)) == [bounds]


NAMES = "gen bin end st max bounds inf free e1 S1 x[a-b,1] x(a+b)(2) x(y a.b/c#1 größe x[a:b]"


@pytest.mark.parametrize("name", NAMES.split())
@pytest.mark.parametrize("indent", ["", " "])
def test_a_column_may_have_any_name(read, name, indent):
    """PuLP does not indent, and Pyomo writes its headings in lower case."""
    text = "Maximize\n_o: 2 @ + y\nSubject To\n_@ + y <= 4\nBounds\n_@ <= 3\nBinaries\n_@\n_y\nEnd"
    text = (text.lower() if indent else text).replace("_", indent).replace("@", name)
    problem = read(text, relax=True)
    assert list(problem.column_names) == [name, "y"]
    assert bounds_of(problem) == [(-INF, 4), (0, 1), (0, 1)]


def test_gurobi_parts_words_by_blanks_alone(read):
    text = "Minimize\n wind-farm + 2t*x + a\xa0b\nSubject To\n q-1: [ wind-farm ^2 ] <= 1\nEnd"
    with pytest.warns(UserWarning, match="line 3 and 1 more: .*is one name"):
        assert list(read(GUROBI + text).column_names) == ["wind-farm", "2t*x", "a\xa0b"]
    assert list(read("min wind-farm\nend").column_names) == ["wind", "farm"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("X + Y <=", "X + Y - 1 <=", "line 6: a constant among a row's variables is ignored"),
        ("2 X ^2 + 2 X * Y + 4 Y ^2 ] / 2", "X^2 + X*Y + 2 Y^2 ]", "line 4: .* without / 2"),
        (" X free", " X free\n Y <= 1", "line 12: of repeated bounds"),
        (" X free", " X free\n U <= 1e20", "line 11: a limit of 1e20"),
        ("End", "Scenario a\nMinimize\n X\nBounds\n X = 1\nEnd", "line 12: the scenarios"),
        ("Subject", "\\* constant term = 5 *\\\nSubject", "line 5: a comment does not set"),
    ],
)
def test_disputed_readings_warn(read, old, new, message):
    with pytest.warns(UserWarning, match=message):
        assert_same(read(changed(LP, old, new)), read(LP))


def test_a_negative_upper_bound_leaves_the_lower_one(read):
    with pytest.warns(UserWarning, match="column 'x': a negative upper bound"):
        assert bounds_of(read("min x\nbounds\n x <= -1\nend")) == [(0, -1)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("End", "General\n X\nEnd", "line 13: .*integer.*relax=True"),
        ("End", "General\n X\nSemi-continuous\n Y\nEnd", "line 15: semi-continuous .*'Y'"),
        ("End", "SOS\n s: S1:: X:1 Y:2\nEnd", "line 13: SOS"),
        ("X + Y <= 2", "S2 :: X:1 Y:2", "line 6: SOS"),
        ("X + Y <= 2", "U = 1 -> X <= 2", "line 6: indicator"),
        ("X + Y <= 2", "U = 1 <-> X <= 2", "line 6: indicator"),
        ("End", "General Constraints\n g: U = MAX ( X )\nEnd", "line 12: .*'General Constraints'"),
        ("Minimize", "Minimize multi-objectives", "line 2: several objectives"),
        ("Bounds", "Maximize\n X\nBounds", "line 9: 'Maximize' starts a second objective"),
        ("Minimize", "max:", "line 2: .*lp_solve"),
        ("Minimize", "", "line 3: expected Minimize or Maximize, found 'COST'"),
        ("Subject To", "", "line 6: expected .*Subject To, found 'LIMIT'"),
        ("End", "End\n Y <= 1", "line 13: 'Y' follows End"),
        ("X + Y <= 2", "X Y <= 2", "line 6: expected .*, found 'Y'"),
        ("X + Y <= 2", "X + <= 2", "line 6: expected a number or a variable"),
        ("X + Y <= 2", "X <= Y", "line 6: expected a number, found 'Y'"),
        ("X + Y <= 2", "X <= 2 - Y", "line 6: the right-hand side must be one number"),
        ("X + Y <= 2", "X <= 2,5", "line 6: expected a number, found '2,5'"),
        ("X + Y <= 2", "X <= nan", "line 6: expected a number"),
        ("X + Y <= 2", "X <= -inf", "line 6: no value meets"),
        ("X + Y <= 2", "1 <= X >= 2", "line 6: a row with two sides"),
        ("X + Y <= 2", "1 <= X + 1 <= 2", "line 6: a constant stands"),
        ("X + Y <= 2", "3 <= 2", "line 6: a constant stands"),
        ("X + Y <= 2", "1e999 X <= 2", "line 6: .*not finite"),
        ("X + Y <= 2", "1e308 X + 1e308 X <= 2", "line 6: .*too large"),
        ("2 X ^2", "2 X ^3", "line 4: the only power is 2"),
        ("2 X ^2", "2 X", r"line 4: expected \^ 2"),
        ("2 X * Y", "2 X * Y * T", r"line 4: expected \+, - or \]"),
        ("/ 2", "/ 4", "line 4: only / 2"),
        ("X free", "X", "line 11: expected <=, >=, = or free"),
        ("0 <= Y <=", "0 <= Y >=", "line 11: a bound with two sides"),
        ("Minimize", "Maximize", "line 4: the objective is not concave"),
        ("<= 3", "= 3", "line 7: the quadratic row 'BOWL' is an equation"),
        ("<= 3", ">= 3", "line 7: the quadratic row 'BOWL' is not convex"),
        ("BOWL:", "BOWL: 1 <=", "line 7: the quadratic row 'BOWL' has two sides"),
        ("X free", "T free", "line 8: the quadratic row 'CONE' .* only if bounds keep"),
    ],
)
def test_errors_name_the_line(read, old, new, message):
    with pytest.raises(ValueError, match=f"sample.lp: {message}"):
        read(changed(LP, old, new))


def test_every_truncation_is_refused(read):
    for size in range(len(LP) - 1):
        with pytest.raises(ValueError, match="sample.lp"):
            read(LP[:size])


def test_many_names(read):
    count = 3000
    rows = "".join(f" {i + 1} x{count - 1 - i} <= 1\n" for i in range(count))
    problem = read(f"min {' + '.join(f'x{i}' for i in range(count))}\nst\n{rows}end")
    np.testing.assert_array_equal(problem.A.indices[:count], np.arange(count)[::-1])
    np.testing.assert_array_equal(problem.A.data[:count], np.arange(1, count + 1))


@pytest.mark.parametrize("suffix", [".lp.gz", ".qps"])
def test_the_command_solves_it(read, tmp_path, capsys, suffix):
    dds.write(read(LP), path := tmp_path / f"a{suffix}")
    assert main(["solve", str(path)]) == 0
    assert "optimal" in capsys.readouterr().out
