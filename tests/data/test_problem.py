"""Building problems: what is accepted, what is refused, and what they keep."""

import copy
import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import dds
from dds._data.problem import layout_of
from dds._data.update import updated
from dds.sets import Interval, LogSumExp, Nonnegative, Zero

INF, NAN = np.inf, np.nan
DENSE = np.array([[1.0, 0.0, 2.0], [0.0, 0.0, 0.0], [3.0, 4.0, 0.0], [0.0, 5.0, 0.0]])
FORMATS = ("csr", "csc", "coo", "bsr", "lil", "dok", "dia")


def with_matrix(A):
    return dds.Problem([1, 2, 3], A, [Nonnegative(4)])


def read_only(array):
    array = array.copy()
    array.setflags(write=False)
    return array


def wide_indices():
    matrix = sp.csr_array(DENSE)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def untidy():
    """Unsorted, with repeats, a stored zero and a pair that cancels."""
    data, indices = [2, 0.5, 0.5, 0, 7, -7, 4, 3, 5], [2, 0, 0, 1, 2, 2, 1, 0, 1]
    return sp.csr_array((data, indices, [0, 3, 6, 8, 9]), shape=(4, 3))


MATRICES = {
    "list": DENSE.tolist,
    "tuples": lambda: tuple(map(tuple, DENSE)),
    "uint8": lambda: DENSE.astype(np.uint8),
    "float16": lambda: DENSE.astype(np.float16),
    "float32": lambda: DENSE.astype(np.float32),
    "big-endian": lambda: DENSE.astype(">f8"),
    "objects": lambda: [[Fraction(entry) for entry in row] for row in DENSE],
    "read-only": lambda: read_only(DENSE),
    "strided": lambda: np.repeat(DENSE[::-1], 2, axis=1)[::-1, ::2],
    "fortran": lambda: np.asfortranarray(DENSE),
    "np.matrix": lambda: sp.csr_matrix(DENSE).todense(),
    "data frame": lambda: pytest.importorskip("pandas").DataFrame(DENSE, index=list("dcba")),
    "nullable frame": lambda: pytest.importorskip("pandas").DataFrame(DENSE, dtype="Int64"),
    "int64 indices": wide_indices,
    "untidy": untidy,
    "untidy coo": lambda: untidy().tocoo(),
    "blocks": lambda: sp.bsr_array(DENSE, blocksize=(2, 3)),
    **{f"{name}_array": lambda name=name: sp.csr_array(DENSE).asformat(name) for name in FORMATS},
    **{
        f"{name}_matrix": lambda name=name: sp.csr_matrix(DENSE.astype(np.int16)).asformat(name)
        for name in FORMATS
    },
}


@pytest.mark.parametrize("name", MATRICES)
def test_every_form_of_a_matrix_gives_the_same_problem_and_is_left_alone(name):
    given = MATRICES[name]()
    before = pickle.dumps(given)
    A = with_matrix(given).A
    assert pickle.dumps(given) == before
    assert isinstance(A, sp.csr_array)
    assert (A.data.dtype, A.indices.dtype, A.indptr.dtype) == (np.float64, np.int32, np.int32)
    assert A.data.tolist() == [1, 2, 3, 4, 5]
    assert A.indices.tolist() == [0, 2, 0, 1, 1]
    assert A.indptr.tolist() == [0, 2, 2, 4, 5]


@pytest.mark.parametrize(
    "make",
    [
        lambda: range(1, 4),
        lambda: [[1], [2], [3]],
        lambda: np.array([[1, 2, 3]], dtype=np.float32),
        lambda: np.array([3.0, 0, 2, 0, 1])[::-2],
        lambda: read_only(np.array([1.0, 2, 3])),
        lambda: sp.csc_matrix([[1], [2], [3]]),
        lambda: np.ma.array([1, 2, 3]),
        lambda: pytest.importorskip("pandas").Series([1, 2, 3], index=[2, 1, 0]),
    ],
)
def test_every_form_of_a_vector_gives_the_same_problem(make):
    problem = dds.Problem(make(), np.eye(3), [Interval(make(), make())], make())
    for vector in (problem.c, problem.b, problem.domain[0].lower, problem.domain[0].upper):
        assert vector.dtype == np.float64 and vector.flags.c_contiguous
        assert vector.tolist() == [1, 2, 3]


def test_repeated_entries_are_summed_in_double_precision():
    repeated = sp.coo_array((np.array([100, 100], dtype=np.int8), ([0, 0], [0, 0])), shape=(4, 3))
    assert with_matrix(repeated).A.data.tolist() == [200]


def test_a_problem_keeps_its_own_frozen_copy():
    c, A, b = np.ones(3), sp.csr_array(DENSE), np.ones(4)
    problem = dds.Problem(c, A, [Interval(b, None)], b)
    c[:], A.data[:], b[:] = 0, 0, 0
    for kept in (problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        for array in (kept.c, kept.A.data, kept.b, kept.domain[0].lower):
            assert array.all() and not array.flags.writeable
    with pytest.raises(AttributeError):
        problem.c = c


@pytest.mark.parametrize(
    ("name", "attribute", "at", "value"),
    [
        ("csr", "indices", 1, 3),
        ("csr", "indices", 1, -1),
        ("csr", "indptr", 0, 1),
        ("csr", "indptr", 1, 4),
        ("csr", "indptr", 4, 10**6),
        ("csc", "indices", 0, 4),
        ("csc", "indptr", 1, -5),
        ("bsr", "indices", 0, 10**6),
        ("coo", "row", 0, 4),
        ("coo", "col", 0, -1),
        ("lil", "rows", 0, [0, 7]),
        ("lil", "rows", 0, [0, 1, 2]),
    ],
)
def test_corrupt_index_arrays_are_refused(name, attribute, at, value):
    matrix = sp.csr_array(DENSE).asformat(name)
    getattr(matrix, attribute)[at] = value
    with pytest.raises(ValueError, match="A is a corrupt sparse matrix"):
        with_matrix(matrix)


@pytest.mark.parametrize("attribute", ["data", "indices", "indptr"])
def test_truncated_sparse_arrays_are_refused(attribute):
    matrix = sp.csr_array(DENSE)
    setattr(matrix, attribute, getattr(matrix, attribute)[:-1])
    with pytest.raises(ValueError, match="corrupt"):
        with_matrix(matrix)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: with_matrix(DENSE + 0j), TypeError, "A must hold real numbers"),
        (lambda: with_matrix(sp.csr_array(DENSE * 1j)), TypeError, "complex"),
        (lambda: with_matrix(DENSE[:, :2]), ValueError, "2 columns for 3 variables"),
        (lambda: with_matrix(DENSE[:3]), ValueError, r"4 rows \(Nonnegative: 4\), but A has 3"),
        (lambda: with_matrix([1, 2, 3]), ValueError, "A must be a matrix"),
        (lambda: with_matrix([[1, 2, 3], [1]]), ValueError, "ragged"),
        (lambda: with_matrix(np.where(DENSE == 4, NAN, DENSE)), ValueError, r"\(2, 1\) is NaN"),
        (lambda: dds.lp([1, INF]), ValueError, "c must be finite, but entry 1 is inf"),
        (lambda: dds.lp([1, None]), ValueError, "c must be finite"),
        (lambda: dds.lp(["1"]), TypeError, "not text"),
        (lambda: dds.lp([1j, None]), TypeError, "not complex"),
        (lambda: dds.lp(np.ma.array([1, 2], mask=[0, 1])), ValueError, "masked"),
        (lambda: dds.lp(np.eye(2)), ValueError, "c must be a vector"),
        (lambda: dds.lp([1], lower=NAN), ValueError, "lower .* NaN"),
        (lambda: dds.lp([1], upper=-INF), ValueError, "upper must be finite or inf"),
        (lambda: dds.lp([1, 1], lower=[0]), ValueError, "lower has length 1"),
        (lambda: dds.lp([1], constant=NAN), ValueError, "constant"),
        (lambda: dds.lp([1], maximize="no"), TypeError, "maximize"),
        (lambda: dds.lp([1], column_names="x"), TypeError, "column_names"),
        (lambda: dds.lp([1], row_names=["r"]), ValueError, "row_names has length 1"),
        (lambda: dds.Problem([1], [[1]], [Zero]), TypeError, "domain must list sets"),
        (lambda: dds.Problem([1], [[1]], [Zero(1)], [1, 2]), ValueError, "b has length 2"),
        (lambda: dds.gp([0, 1], [[1]], [0]), ValueError, "objective"),
        (lambda: dds.gp([2], [[1]], [0]), ValueError, "2 terms, but F has 1 rows"),
        (lambda: dds.gp([1], [[1]], [0], b=[1]), ValueError, "without A"),
        (lambda: dds.gp([1], [[1]], [-INF]), ValueError, "g must be finite"),
        (lambda: Interval([0, 0], [1, 1, 1]), ValueError, "Interval: 2 lower bounds but 3"),
        (lambda: Nonnegative(-1), ValueError, "Nonnegative"),
        (lambda: Zero(1.5), TypeError, "Zero"),
        (lambda: LogSumExp([1.5]), ValueError, "LogSumExp"),
        (lambda: LogSumExp([2**30, 2**30]), ValueError, "LogSumExp"),
    ],
)
def test_bad_data_is_refused_by_name(build, error, message):
    with pytest.raises(error, match=message):
        build()


def named_lp():
    names = {"row_names": ["cap"], "column_names": ["u", "v"]}
    return dds.lp([1, 2], [[3, 4]], None, 5, 0, [6, None], maximize=True, constant=7, **names)


def test_lp_has_its_rows_then_one_per_variable():
    for problem in (named_lp(), pickle.loads(pickle.dumps(named_lp()))):
        assert_array_equal(problem.A.toarray(), [[3, 4], [1, 0], [0, 1]])
        assert [part.lower.tolist() for part in problem.domain] == [[-INF], [0, 0]]
        assert [part.upper.tolist() for part in problem.domain] == [[5], [6, INF]]
        assert list(problem.row_names) == ["cap", "u", "v"]
        assert (problem.constant, problem.maximize) == (7, True)


def test_gp_divides_the_objective_by_a_last_variable():
    problem = dds.gp([2, 0, 1], [[1, 0], [0, 0], [2, 3]], [4, 5, 6], [[7, 8]], [9])
    assert_array_equal(problem.A.toarray(), [[1, 0, -1], [0, 0, -1], [2, 3, 0], [7, 8, 0]])
    assert (problem.c.tolist(), problem.b.tolist()) == ([0, 0, 1], [4, 5, 6, -9])
    assert repr(problem.domain) == "(LogSumExp([2, 0, 1]), Zero(1))"


def test_replace_takes_all_bounds_or_those_of_the_variables():
    problem = named_lp()
    changed = updated(problem, lower=[-1, -2], upper=[8, 9, -3], A=[[0, 1]])
    assert [part.lower.tolist() for part in changed.domain] == [[-INF], [-1, -2]]
    assert [part.upper.tolist() for part in changed.domain] == [[8], [9, -3]]
    assert_array_equal(changed.A.toarray(), [[0, 1], [1, 0], [0, 1]])
    assert changed.c is problem.c and changed.column_names == ("u", "v")
    assert (layout_of(problem).crossed, layout_of(changed).crossed) == ((), (2,))
    for bad in ({"lower": [0]}, {"c": [1]}, {"b": [1]}, {"A": np.eye(2)}, {"upper": [NAN, 1]}):
        with pytest.raises(ValueError, match=next(iter(bad))):
            updated(problem, **bad)


def test_replace_takes_the_coefficients_of_a_gp_alone():
    problem = dds.gp([1], [[1]], [2], [[1]], [3])
    assert updated(problem, b=[5]).b.tolist() == [5, -3]


def test_geometry_of_an_interval():
    part = Interval([0, None, 1], [None, 2, 1])
    assert part._near_point(np.array([-1.0, -5, 3])).tolist() == [0, -5, 1]
    assert part._near_ray(np.array([1.0, 1, 1])).tolist() == [1, 0, 0]
    near, support = part._near_dual(np.array([1.0, 3, -2]), None)
    assert (near.tolist(), support) == ([0, 3, -2], 4)


def test_geometry_of_posynomials():
    part = LogSumExp([2, 0, 1])
    assert_allclose(part._near_point(np.array([800.0, 800, -1])), [-np.log(2), -np.log(2), -1])
    near, support = part._near_dual(np.array([3.0, 3, -1]), None)
    assert near.tolist() == [3, 3, 0]
    assert support == pytest.approx(-6 * np.log(2))
