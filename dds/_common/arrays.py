"""Turns arrays as people pass them into checked, read-only copies."""

import math
import operator
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.types import Ints, Reals

# Indices are 32-bit.
MAX_INDEX = 2**31 - 2

MatrixLike = Any  # whatever NumPy takes for a 2-D array, or any SciPy sparse format
Array = TypeVar("Array", bound=np.ndarray)


def frozen(array: Array) -> Array:
    """Mark an array of our own read-only, and return it."""
    array.setflags(write=False)
    return array


def as_count(value: Any, name: str, least: int = 0) -> int:
    """An integer from `least` up to the largest index."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if not least <= count <= MAX_INDEX:
        raise ValueError(f"{name} must be between {least} and {MAX_INDEX}, not {count}")
    return count


def as_counts(values: ArrayLike, name: str, least: int = 0) -> Ints:
    """A vector of whole numbers, each at least `least`, whose sum is a valid index."""
    counts = as_vector(values, name)
    wrong = (counts < least) | (counts != np.floor(counts))
    if wrong.any():
        raise ValueError(
            f"{name} must hold whole numbers of at least {least}, not {counts[wrong][0]:g}"
        )
    if counts.sum() > MAX_INDEX:
        raise ValueError(f"{name} adds up to more than {MAX_INDEX}")
    return frozen(counts.astype(np.int32))


def as_number(value: Any, name: str) -> float:
    """One finite real number."""
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    return float(as_vector(value, name, 1)[0])


def as_reals(values: Any, name: str, missing: float = math.nan) -> Reals:
    """A new contiguous float64 array of the same shape, with `missing` in place of None."""
    if sp.issparse(values):
        values = _checked_sparse(values, name).toarray()
    elif np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} is ragged: its rows differ in length") from None
    if array.dtype.kind == "O":
        entries = [missing if entry is None else _real(entry, name) for entry in array.flat]
        return np.array(entries, dtype=np.float64).reshape(array.shape)
    _require_real(array.dtype, name)
    return np.array(array, dtype=np.float64, order="C")


def as_vector(values: ArrayLike, name: str, size: int | None = None) -> Reals:
    """A finite vector. A single row or column counts as one."""
    vector = _flat(as_reals(values, name), name, size)
    finite = np.isfinite(vector)
    if not finite.all():
        index = int(finite.argmin())
        raise ValueError(f"{name} must be finite, but entry {index} is {_spelled(vector[index])}")
    return frozen(vector)


def as_bounds(values: ArrayLike | None, name: str, absent: float, size: int | None = None) -> Reals:
    """Lower or upper bounds, as `absent` is -inf or inf. None is no bound; a scalar is repeated."""
    bounds = as_reals(absent if values is None else values, name, absent)
    if bounds.ndim == 0 and size is not None:
        bounds = np.full(size, bounds)
    bounds = _flat(bounds, name, size)
    valid = bounds < math.inf if absent < 0 else bounds > -math.inf
    if not valid.all():
        index = int(valid.argmin())
        raise ValueError(
            f"{name} must be finite or {absent}, but entry {index} is {_spelled(bounds[index])}"
        )
    return frozen(bounds)


def as_matrix(values: MatrixLike, name: str, columns: int | None = None) -> sp.csr_array:
    """A finite matrix by rows, with sorted int32 indices and neither repeats nor zeros.

    None and an empty list stand for a matrix without rows.
    """
    if sp.issparse(values):
        source = _checked_sparse(values, name)
    else:
        source = as_reals([] if values is None else values, name)
        if source.shape in ((0,), (0, 0), (1, 0)) and columns:
            source = source.reshape(0, columns)
        elif source.shape == (0,):
            source = source.reshape(0, 0)
    if source.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but its shape is {source.shape}")
    if columns is not None and source.shape[1] != columns:
        raise ValueError(f"{name} has {source.shape[1]} columns for {columns} variables")
    if max(source.shape) > MAX_INDEX:
        raise ValueError(f"{name} has more than {MAX_INDEX} rows or columns")
    matrix = sp.csr_array(source)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    finite = np.isfinite(matrix.data)
    if not finite.all():
        at = int(finite.argmin())
        row = np.searchsorted(matrix.indptr, at, side="right") - 1
        raise ValueError(
            f"{name} must be finite, but entry ({row}, {matrix.indices[at]}) is "
            f"{_spelled(matrix.data[at])}"
        )
    return canonical_matrix(matrix.data, matrix.indices, matrix.indptr, matrix.shape)


def canonical_matrix(
    data: Reals, indices: np.ndarray, indptr: np.ndarray, shape: tuple[int, int]
) -> sp.csr_array:
    """Wrap, without checks, arrays of our own that are sorted and free of repeats and zeros."""
    if max(len(data), *shape) > MAX_INDEX:
        raise ValueError(f"the matrix has more than {MAX_INDEX} rows, columns or entries")
    indices, indptr = (np.require(part, np.int32, ("C", "A")) for part in (indices, indptr))
    matrix = sp.csr_array((np.require(data, np.float64, ("C", "A")), indices, indptr), shape=shape)
    matrix.has_canonical_format = True
    for part in (matrix.data, matrix.indices, matrix.indptr):
        frozen(part)
    return matrix


def _spelled(value: float) -> str:
    return "NaN" if math.isnan(value) else str(value)


def _real(entry: Any, name: str) -> float:
    if not isinstance(entry, str | bytes | complex | np.complexfloating):
        try:
            return float(entry)
        except OverflowError:
            return math.inf if entry > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"{name} must hold real numbers, not {type(entry).__name__}")


def _require_real(dtype: np.dtype, name: str) -> None:
    if dtype.kind not in "biuf":
        found = "text" if dtype.kind in "SUT" else dtype.name
        raise TypeError(f"{name} must hold real numbers, not {found}")


def _flat(array: Reals, name: str, size: int | None) -> Reals:
    if array.ndim != 1:
        if array.size and array.size != max(array.shape, default=1):
            raise ValueError(f"{name} must be a vector, but its shape is {array.shape}")
        array = array.reshape(-1)
    if size is not None and len(array) != size:
        raise ValueError(f"{name} has length {len(array)}, but {size} is expected")
    return array


def _checked_sparse(matrix: Any, name: str) -> Any:
    """A float64 copy. SciPy's compiled routines trust the index arrays, so they are checked first.

    The values are widened before repeats are summed, which would overflow in a narrow type.
    """
    _require_real(matrix.dtype, name)
    try:
        if matrix.format == "lil":
            if [len(row) for row in matrix.rows] != [len(row) for row in matrix.data]:
                raise ValueError("its rows and values differ in length")
            if len(matrix.rows) != matrix.shape[0]:
                raise ValueError("its rows do not match its shape")
            matrix = matrix.tocsr()
        elif matrix.format == "dok":
            matrix = matrix.tocoo()
        data = np.array(matrix.data, dtype=np.float64)
        if matrix.format == "dia":
            return sp.dia_array((data, np.array(matrix.offsets)), shape=matrix.shape)
        if matrix.format == "coo":
            coords = matrix.coords if hasattr(matrix, "coords") else (matrix.row, matrix.col)
            coords = tuple(map(_checked_indices, coords, matrix.shape))
            return sp.coo_array((data, coords), shape=matrix.shape)
        return _checked_compressed(matrix, data)
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise ValueError(f"{name} is a corrupt sparse matrix: {error}") from None


def _checked_compressed(matrix: Any, data: Reals) -> Any:
    minor = matrix.shape[0 if matrix.format == "csc" else -1]
    if matrix.format == "bsr":
        minor //= matrix.blocksize[1]
    indptr = _checked_indices(matrix.indptr, min(len(data), len(matrix.indices)) + 1)
    if len(data) != len(matrix.indices):
        raise ValueError("its indices and values differ in length")
    if (indptr[1:] < indptr[:-1]).any():
        raise ValueError("its index pointers decrease")
    used = indptr[-1]
    indices = _checked_indices(matrix.indices[:used], minor)
    build = getattr(sp, f"{matrix.format}_array")
    return build((data[:used], indices, indptr), shape=matrix.shape)


def _checked_indices(values: Any, limit: int) -> np.ndarray:
    indices = np.array(values)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise ValueError("an index array is not a vector of integers")
    if len(indices) and not 0 <= indices.min() <= indices.max() < limit:
        raise ValueError("an index is out of range")
    return indices
