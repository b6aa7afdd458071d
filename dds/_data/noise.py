"""Linear rows that hold nothing but rounding noise, such as the imaginary part of a real equation.

Scaled up, such a row is a constraint like any other, but one that nobody meant. It differs from a
row in small units by its sides: those of a meant row are as small as its entries, and not zero.
"""

import math
import warnings

import numpy as np
import scipy.sparse as sp

from dds._common.floats import ROUNDING
from dds._common.types import Reals
from dds._data.problem import Problem, layout_of
from dds._data.text import listed
from dds._data.update import updated

# Noise is also tiny as it stands. Otherwise one huge row would make noise of all the others.
_TINY = 1e-9
# What cancellation leaves of large data may be this large, and is known by its few digits.
_SMALL = 5e-4
# The share of its columns' entries up to which a side may be what cancellation left of a long sum.
_SHARE_OF_SIDE = 1e-10
# An entry may inherit the noise of a larger column, so its own column has a wider margin.
_SHARE_OF_OWN_COLUMN = 1e-12
# A side this many times the row's entries is out of its reach.
_OUT_OF_REACH = 1e12
# Cancellation leaves a few units in the last place, while a decimal fraction fills all 53 bits.
_RESIDUE_BITS = 24
_NO_ROWS = np.zeros(0, dtype=np.intp)


def noise_rows(A: sp.csr_array, lower: Reals, upper: Reals) -> np.ndarray:
    """The indices of the rows of `lower <= Ax <= upper` that are all noise.

    Rows of `A` beyond those of the bounds only show the size of each column.
    """
    if not _may_have_noise(A, 0, len(lower)):
        return _NO_ROWS
    sizes = abs(A)
    column_peaks = _column_peaks(sizes, (lower < upper) & ~(np.isinf(lower) & np.isinf(upper)))
    rows = np.flatnonzero(np.diff(A.indptr[: len(lower) + 1]))
    sizes, lower, upper = sizes[rows], lower[rows], upper[rows]
    entries, beside = sizes.data, column_peaks[sizes.indices]

    def row_peaks(values: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(values, sizes.indptr[:-1])

    peaks, units, sides = row_peaks(entries), row_peaks(beside), np.stack([-lower, upper])
    is_slight = np.abs(sides) <= np.minimum(_SMALL, _SHARE_OF_SIDE * units)
    has_cancelled = row_peaks(_is_residue(entries)) | (is_slight & _is_residue(sides)).any(axis=0)
    ceilings = np.minimum(np.where(has_cancelled, _SMALL, _TINY), ROUNDING * units)
    is_noise = (peaks > 0) & (peaks <= ceilings)
    is_noise &= ~row_peaks(entries > _SHARE_OF_OWN_COLUMN * beside)
    vanishes = (sides == 0) | (has_cancelled & is_slight)
    is_idle = sides / _OUT_OF_REACH >= peaks
    return rows[is_noise & vanishes.any(axis=0) & (vanishes | is_idle).all(axis=0)]


def without_noise(problem: Problem) -> Problem:
    """The problem with its rows of noise made free, so that their multipliers are zero."""
    rows = _noise_rows_of(problem)
    if not len(rows):
        return problem
    is_linear, lower, upper = _row_bounds(problem)
    lower[rows], upper[rows] = -math.inf, math.inf
    return updated(problem, lower=lower[is_linear], upper=upper[is_linear])


def warn_of_noise(problem: Problem, stacklevel: int) -> None:
    """`stacklevel` counts from the caller."""
    rows = _noise_rows_of(problem)
    if len(rows):
        names = (layout_of(problem).row_name(row, len(problem.b)) for row in rows.tolist())
        warnings.warn(
            "these rows look like rounding noise beside the other entries of their columns, but "
            f"are enforced as given: {listed(names, len(rows))}. Remove them, or scale them up",
            stacklevel=stacklevel + 1,
        )


def _noise_rows_of(problem: Problem) -> np.ndarray:
    # The rows that `lp` adds for the variables say nothing of the size of their columns.
    first, count = 0, len(problem.b) - layout_of(problem).bound_rows
    for part in problem.domain:
        end = first + part.rows
        if first < count and part._bounds() is not None and _may_have_noise(problem.A, first, end):
            _, lower, upper = _row_bounds(problem)
            with np.errstate(over="ignore"):
                lower, upper = lower - problem.b, upper - problem.b
            return noise_rows(problem.A[:count], lower[:count], upper[:count])
        first = end
    return _NO_ROWS


def _column_peaks(sizes: sp.csr_array, is_range: np.ndarray) -> Reals:
    """A bound on a variable says nothing of the size of its column, even if it comes as a row."""
    entries, peaks = sizes.data.copy(), np.zeros(sizes.shape[1])
    starts = sizes.indptr[: len(is_range) + 1]
    alone = starts[:-1][is_range & (np.diff(starts) == 1)]
    entries[alone[entries[alone] == 1]] = 0.0
    np.maximum.at(peaks, sizes.indices, entries)
    return peaks


def _may_have_noise(A: sp.csr_array, first: int, end: int) -> bool:
    """Every solve pays for this test, so it first reads one entry of each row."""
    if first == end or not len(A.data):
        return False
    leading = np.abs(A.data.take(A.indptr[first:end], mode="clip"))
    least = leading[leading.argmin()]
    if least > _SMALL or A.indptr[first] == A.indptr[end]:
        return False
    return bool(least <= ROUNDING * np.abs(A.data).max())


def _row_bounds(problem: Problem) -> tuple[np.ndarray, Reals, Reals]:
    """Which rows are those of intervals, and the bounds of all rows."""
    is_linear, first = np.zeros(len(problem.b), dtype=bool), 0
    lower, upper = np.full(len(is_linear), -math.inf), np.full(len(is_linear), math.inf)
    for part in problem.domain:
        rows = slice(first, first := first + part.rows)
        if (bounds := part._bounds()) is not None:
            is_linear[rows] = True
            lower[rows], upper[rows] = bounds
    return is_linear, lower, upper


def _is_residue(values: Reals) -> np.ndarray:
    digits = np.ldexp(np.frexp(values)[0], _RESIDUE_BITS)
    return (values != 0) & (digits == np.floor(digits))
