"""Written files read back to the same problem, here and in HiGHS."""

import math
import os
import stat
import warnings

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import dds
from dds import sets
from tests.support.file_samples import CBF, assert_same, bounds_of, kinds_of, read_content

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INF = math.inf
SIDES = [(-INF, INF), (-INF, -2), (0, INF), (0.1, INF), (3, 3), (0, 0), (-0.5, 4), (-7, -1), (0, 2)]


def copied(problem, path):
    dds.write(problem, path)
    return dds.read(path)


def every_kind_of_bound(**names):
    rng = np.random.default_rng(0)
    n = len(SIDES)
    A = rng.standard_normal((n, n)) * 10.0 ** rng.integers(-6, 6, (n, n))
    A[2], A[:, 3] = 0, 0
    c = rng.standard_normal(n) * A[0]
    lower, upper = np.transpose(SIDES)
    return dds.lp(c, A, lower, upper, lower, upper, constant=1 / 3, maximize=True, **names)


def in_sets(domain):
    rows = sum(part.rows for part in domain)
    rng = np.random.default_rng(rows)
    A, b = rng.standard_normal((rows, 3)), rng.standard_normal(rows)
    return dds.Problem([1, 0, -2], A, domain, b, constant=-1.5)


@pytest.mark.parametrize("name", ["a.mps", "A.MPS.GZ", "a.mps.bz2", "a.mps.xz"])
def test_mps_is_exact(tmp_path, name):
    problem = every_kind_of_bound()
    assert_same(copied(problem, tmp_path / name), problem)
    assert (tmp_path / name).read_bytes().startswith(b"NAME") == (name == "a.mps")


def as_highs_reads(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    model = highs.getLp()
    entries = model.a_matrix_
    return dds.lp(
        model.col_cost_,
        sp.csc_array((entries.value_, entries.index_, entries.start_)),
        *(model.row_lower_, model.row_upper_, model.col_lower_, model.col_upper_),
        constant=model.offset_,
        maximize=model.sense_ == highspy.ObjSense.kMaximize,
        column_names=model.col_names_,
    )


AWKWARD = "name NAME OBJSENSE QSECTION qcmatrix CSECTION RHS RNG BND OBJ MAX ROWS ENDATA 1 * $x"


@pytest.mark.parametrize("name", AWKWARD.split())
@pytest.mark.parametrize("beside", ["plain", "a blank", "a longer one"])
def test_highs_reads_our_mps(tmp_path, name, beside):
    names = [beside, "a", "b", "c", "d", "e", name, "RHS_1", "BND_1"]
    for kind in ("row_names", "column_names"):
        problem = every_kind_of_bound(**{kind: names})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*a name was changed")
            assert_same(copied(problem, tmp_path / "a.mps"), problem)
        assert_same(as_highs_reads(tmp_path / "a.mps"), problem)


@pytest.mark.parametrize(
    ("cost", "names", "in_highs"),
    [
        (0.5, ["a b", "name"], ["a b", "name"]),
        (1 / 3, ["a b", "a_b"], ["a_b_1", "a_b"]),
        (0.5, ["name", "glpk"], ["name_1", "glpk"]),
        (1 / 3, ["by glpk", "x"], ["by_glpk", "x"]),
    ],
)
def test_names_that_highs_would_misread_get_aliases(tmp_path, cost, names, in_highs):
    rows = {"row_names": ["RHS", "name"], "constant": 2, "maximize": True}
    problem = dds.lp([1, cost], np.eye(2), 1, 3, 0, 4, column_names=names, **rows)
    assert list(copied(problem, tmp_path / "a.mps").row_names) == ["RHS", "name", *names]
    theirs = as_highs_reads(tmp_path / "a.mps")
    assert_same(theirs, problem)
    assert list(theirs.column_names) == in_highs


def test_fixed_numbers_that_overrun_their_field_are_still_read(tmp_path):
    lines = ["ROWS", " N  OBJ F", "COLUMNS", f"    a b       OBJ F     {1 / 3}"]
    lines += ["    #         OBJ F     2.0", "ENDATA"]
    assert read_content(tmp_path, ".mps", "\n".join(lines)).c.tolist() == [1 / 3, 2]


def test_mps_ranges_are_right_to_rounding(tmp_path):
    rng = np.random.default_rng(1)
    ends = np.sort(rng.standard_normal((2, 500)) * 10.0 ** rng.integers(-9, 9, (2, 500)), axis=0)
    rows = copied(dds.lp([1], np.ones((500, 1)), *ends), tmp_path / "a.mps").domain[0]
    np.testing.assert_allclose([rows.lower, rows.upper], ends, rtol=5e-16, atol=0)


def test_mps_folds_offsets_into_bounds(tmp_path):
    problem = dds.Problem([1], [[2], [3]], [sets.Nonnegative(1), sets.Zero(1)], [4, -5])
    assert bounds_of(copied(problem, tmp_path / "a.mps")) == [(-4, INF), (5, 5), (-INF, INF)]


def test_mps_keeps_crossed_variable_bounds(tmp_path):
    assert bounds_of(copied(dds.lp([1], lower=0, upper=-1), tmp_path / "a.mps")) == [(0, -1)]


@pytest.mark.parametrize(
    "names",
    [
        ["1e5", "007", "RHS", "ENDATA", "OBJ", "*", "$x", "größe[北]", "=1+" + "1" * 300],
        ["a b", "A$   1 1", "1 2 3", "RHS", "OBJ F", "#", "# y", "z", "12345678"],
    ],
)
def test_mps_keeps_names(tmp_path, names):
    problem = every_kind_of_bound(row_names=names, column_names=names[::-1])
    copy = copied(problem, tmp_path / "a.mps")
    assert_same(copy, problem)
    assert list(copy.row_names) == names + names[::-1]


def test_mps_changes_names_it_cannot_hold(tmp_path):
    names = ["a long name", "a_long_name", "x\nENDATA", "", "x", "x", "'MARKER'", "\ud800", "y"]
    problem = every_kind_of_bound(column_names=names)
    with pytest.warns(UserWarning, match="column 'a long name' and 5 more: a name was changed"):
        copy = copied(problem, tmp_path / "a.mps")
    assert_same(copy, problem)
    assert [copy.column_names[j] for j in (1, 2, 4, 8)] == ["a_long_name", "x_ENDATA", "x", "y"]


@pytest.mark.parametrize("name", ["a.mps", "a.cbf"])
@pytest.mark.parametrize("n", [0, 2])
def test_no_rows(tmp_path, name, n):
    copy = copied(dds.Problem(np.ones(n), np.zeros((0, n)), []), tmp_path / name)
    assert copy.c.tolist() == [1] * n
    assert set(bounds_of(copy)) <= {(-INF, INF)}


def test_cbf_is_exact_for_its_cones(tmp_path):
    problem = in_sets(
        [
            sets.Interval([0, 0, -INF, -INF], [0, INF, 0, INF]),
            sets.SecondOrder([3, 1]),
            sets.ExpCone(2),
            sets.RotatedSecondOrder(4),
            sets.PowerCone([0.1, 1 / 3, 0.1]),
        ]
    )
    copy = copied(problem, tmp_path / "a.cbf.gz")
    assert_same(copy, problem)
    assert copy.domain[1].dims.tolist() == [3, 1]
    assert copy.domain[4].alphas.tolist() == [0.1, 1 / 3, 0.1]


def test_cbf_puts_semidefinite_rows_last(tmp_path):
    problem = in_sets([sets.Semidefinite([3, 1]), sets.Zero(2)])
    copy = copied(problem, tmp_path / "a.cbf")
    assert kinds_of(copy) == [("Interval", 2), ("Semidefinite", 7)]
    np.testing.assert_allclose(np.roll(copy.A.toarray(), -2, 0), problem.A.toarray(), rtol=3e-16)
    np.testing.assert_allclose(np.roll(copy.b, -2), problem.b, rtol=3e-16)


def test_cbf_of_a_file_is_stable(tmp_path):
    once = copied(read_content(tmp_path, ".cbf", CBF), tmp_path / "a.cbf")
    assert_same(copied(once, tmp_path / "b.cbf"), once)


# Each set, the values of all rows but one, that row, and its least value in the set.
@pytest.mark.parametrize(
    ("part", "values", "row", "least"),
    [
        (sets.Interval([1, -2], [3, 5]), [2, 0], 1, -2),
        (sets.Exp(2), [0, 2, 1.5, 0], 3, math.exp(1.5)),
        (sets.Entropy(1), [3, 0], 1, 3 * math.log(3)),
        (sets.NegLog(1), [3, 0], 1, -math.log(3)),
        (sets.Power([2.5, 1]), [-2, 0, 1, 2], 1, 2**2.5),
        (sets.Power([2.5, 1]), [1, 2, -3, 0], 3, 3),
        (sets.RelativeEntropy(2, 2), [9, 1, 1, 1, 1, 0, 1, 2, 3, 1], 5, math.log(4 / 3)),
    ],
)
def test_cbf_rewrites_other_sets(tmp_path, part, values, row, least):
    problem = dds.Problem([1], np.eye(part.rows)[:, [row]], [part], values)
    assert dds.solve(copied(problem, tmp_path / "a.cbf")).objective == pytest.approx(least)


def test_cbf_keeps_upper_sides(tmp_path):
    problem = dds.lp([1, 1], [[1, 2]], 1, 4, -1, 3, maximize=True)
    assert dds.solve(copied(problem, tmp_path / "a.cbf")).objective == pytest.approx(3.5)


def test_cbf_rewrites_a_geometric_program(tmp_path):
    problem = dds.gp([2, 2], [[1, 0], [0, 1], [-1, 0], [0, -1]], np.log([1, 1, 1, 4]))
    result = dds.solve(copied(problem, tmp_path / "a.cbf"))
    assert result.objective == pytest.approx(math.log(9))
    np.testing.assert_allclose(np.exp(result.x[:2]), [3, 6], rtol=1e-3)


@pytest.mark.parametrize(
    ("problem", "name", "message"),
    [
        (in_sets([sets.ExpCone(1)]), "a.mps", "not ExpCone"),
        (in_sets([sets.Semidefinite(2)]), "a.lp", "not Semidefinite"),
        (dds.lp([1], [[1]], -9e19, 9e19), "a.mps", "row 0 has a finite range"),
        (dds.lp([1], [[1]], 1e20), "a.lp", "row 0 has a finite limit"),
        (dds.qp(np.full((2, 2), 1e308), [0, 0]), "a.lp", "too large to be doubled"),
        (dds.lp([1], [[1]], 2, 1, row_names=["r"]), "a.mps", "r has crossed bounds"),
        (dds.lp([1], upper=1e25, column_names=["x"]), "a.mps.gz", "x has a finite limit"),
        (in_sets([sets.QuantumEntropy(2)]), "a.cbf", "no cone for the set QuantumEntropy"),
        (dds.lp([1]), "a.eo", "unknown format"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, problem, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=message):
        dds.write(problem, tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]


def test_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space left on device: .*a.mps'"):
        dds.write(dds.lp([1]), tmp_path / "a.mps")
    assert list(tmp_path.iterdir()) == []


def test_links_and_permissions_survive(tmp_path):
    target, link = tmp_path / "target.mps", tmp_path / "link.mps"
    target.touch(0o600)
    link.symlink_to(target)
    dds.write(dds.lp([7]), link)
    assert link.is_symlink() and stat.S_IMODE(target.stat().st_mode) == 0o600
    assert dds.read(target).c.tolist() == [7]


def test_swapped_arguments(tmp_path):
    with pytest.raises(TypeError, match="problem must be"):
        dds.write(tmp_path / "a.mps", dds.lp([1]))
