"""The quadratic sections of MPS, and quadratic objectives and cones in every written format."""

import re

import numpy as np
import pytest

import dds
from dds import sets
from tests.support.file_samples import QPS, assert_same, changed, kinds_of, read_content

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TRIANGLE = QPS[QPS.index("QUADOBJ") : QPS.index("QCMATRIX")]
BOWL = QPS[QPS.index("QCMATRIX") : QPS.index("QCMATRIX      CONE")]
SQUARE = "\n X X 2\n X Y 1\n Y X 1\n Y Y 4\n"


@pytest.fixture
def read(tmp_path):
    return lambda text: read_content(tmp_path, ".qps", text)


def test_the_sample(read):
    problem = read(QPS)
    assert problem.P.toarray()[:2, :2].tolist() == [[2, 1], [1, 4]] and problem.P.nnz == 4
    kinds = [("Interval", 1), ("SecondOrder", 2), ("RotatedSecondOrder", 4), ("Interval", 4)]
    assert kinds_of(problem) == kinds
    assert list(problem.row_names) == ["LIMIT", *["CONE"] * 2, *["BOWL"] * 4, *"XYTU"]
    # The optimum has x = t = u = 0 and y = √3.
    result = dds.solve(problem)
    assert result.objective == pytest.approx(7 - 9 * 3**0.5, abs=1e-6)


SPELLINGS = {
    "the other triangle": changed(QPS, "X         Y                  1.0", "Y X 1"),
    "QMATRIX": changed(QPS, TRIANGLE, "QMATRIX" + SQUARE),
    "QCMATRIX of the objective": changed(QPS, TRIANGLE, "QCMATRIX COST" + SQUARE),
    "QSECTION": changed(QPS, "QUADOBJ", "QSECTION"),
    "QSECTION of the objective": changed(QPS, "QUADOBJ", "qsection COST"),
    "QSECTION of a row": changed(QPS, BOWL, "QSECTION BOWL\n X X 2\n Y X 1\n Y Y 2\n"),
    "two entries a line": changed(QPS, TRIANGLE, "QUADOBJ\n X X 2 Y 1 $ so\n * so\n Y Y 4\n"),
    "a blank name": changed(QPS, "X         Y                  1.0", "          Y    1.0"),
    "before the bounds": QPS.replace(TRIANGLE, "").replace("BOUNDS", TRIANGLE + "BOUNDS"),
    "another N row": QPS.replace(" L  LIMIT", " N  IDLE\n L  LIMIT").replace(
        "ENDATA", "QCMATRIX IDLE\n X X -1\nENDATA"
    ),
    "indented": QPS.replace("\n", "\n "),
    "not indented": QPS.replace("\n    ", "\n").replace("Y ", "RHS "),
    "blanks in names": QPS.replace("BOWL", "B WL").replace("Y  ", "Y Y"),
    "numbers as names": re.sub(r"(?<= )(X|LIMIT|RHS|BND)\b", "1", QPS),
}


@pytest.mark.parametrize("way", SPELLINGS)
def test_spellings_agree(read, way):
    assert_same(read(SPELLINGS[way]), read(QPS))


@pytest.mark.parametrize(
    "sections", ["QUADOBJ\n X X 2\n X Y .5\n Y X .5\n Y Y 4\n", f"{TRIANGLE}QMATRIX\n T T 0\n"]
)
def test_repeated_entries_are_added_up(read, sections):
    with pytest.warns(UserWarning, match=r"line \d+: .*added up"):
        assert_same(read(changed(QPS, TRIANGLE, sections)), read(QPS))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("QUADOBJ", "QMATRIX", "line 20: the matrix is not symmetric"),
        ("Y         Y                  4.0", "Y Y -4", "line 19: the objective is not convex"),
        ("Y         Y                  4.0", "Y W 4", "line 21: the column 'W'"),
        ("Y         Y                  4.0", "Y 4", "line 21: expected two columns and a value"),
        ("Y         Y                  4.0", "Y Y inf", "line 21: .*not finite"),
        ("QCMATRIX      BOWL", "QCMATRIX", "line 22: QCMATRIX must name its row"),
        ("QCMATRIX      BOWL", "QCMATRIX PLATE", "line 22: the row 'PLATE'"),
        ("COLUMNS", "QUADOBJ\nCOLUMNS", "line 7: .*before COLUMNS"),
        (" L  BOWL", " E  BOWL", "line 23: the quadratic row 'BOWL' is an equation"),
        (" L  BOWL", " G  BOWL", "line 23: the quadratic row 'BOWL' is not convex"),
        ("BOUNDS", "RANGES\n R BOWL 1\nBOUNDS", "line 25: the quadratic row 'BOWL' has two sides"),
    ],
)
def test_errors_name_the_line(read, old, new, message):
    with pytest.raises(ValueError, match=f"sample.qps: {message}"):
        read(changed(QPS, old, new))


def test_a_conflict_names_the_quadratic_row(tmp_path):
    text = "min x\nst\n ball: [ x^2 + y^2 ] <= 1\n far: x + y >= 2\nend"
    result = dds.solve(read_content(tmp_path, ".lp", text))
    assert result.status == "infeasible" and {"ball", "far"} <= {c.name for c in result.conflict}


def singular_qp(sign):
    rng = np.random.default_rng(1)
    F, c, A = rng.normal(size=(2, 5)), rng.normal(size=5), rng.normal(size=(2, 5))
    return dds.qp(sign * F.T @ F, c, A, None, 1, -2, 3, constant=0.5, maximize=sign < 0)


@pytest.mark.parametrize("name", ["a.qps", "a.mps.gz", "a.lp", "a.lp.xz"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_qp_reads_back_bit_for_bit(tmp_path, name, sign):
    dds.write(singular_qp(sign), tmp_path / name)
    assert_same(dds.read(tmp_path / name), singular_qp(sign))


@pytest.mark.parametrize("suffix", [".qps", ".lp", ".cbf"])
@pytest.mark.parametrize("sign", [1, -1, 0])
def test_cones_read_back_to_the_same_optimum(tmp_path, suffix, sign):
    rng = np.random.default_rng(2)
    domain = [sets.RotatedSecondOrder([2, 4]), sets.Interval([-1], [2]), sets.SecondOrder([1, 6])]
    A, b = rng.normal(size=(14, 5)), np.array([9, 8, 3, 2, 1, 0, 0, 9, 2, 0, 0, 1, 0, 0])
    P = sign * singular_qp(1).P
    problem = dds.Problem(rng.normal(size=5), A, domain, b, constant=2, maximize=sign < 0, P=P)
    dds.write(problem, path := tmp_path / f"a{suffix}")
    result, again = dds.solve(problem), dds.solve(dds.read(path))
    assert result.status == again.status == "optimal"
    assert again.objective == pytest.approx(result.objective, abs=1e-6)
    np.testing.assert_allclose(again.x[:5], result.x, atol=1e-3)


def test_cbf_takes_a_matrix_of_single_precision(tmp_path):
    P = singular_qp(1).P.toarray().astype(np.float32)
    dds.write(dds.qp(P, np.ones(5)), tmp_path / "a.cbf")
    F = dds.read(tmp_path / "a.cbf").A.toarray()[7:, :5]
    np.testing.assert_allclose(F.T @ F, P, 1e-4)
