"""NumPy geometry that the matrix sets share."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from dds._common.floats import ROUNDING
from dds._common.types import Ints, Reals
from dds.sets._base import Set
from dds.sets._svec import Matrices, smat, svec

EPSILON = float(np.finfo(float).eps)
_LARGE_ORDER = 100
_QR_ORDER = 25  # up to which NumPy's `eigh` uses that method
# Diagonal entries this far apart have multipliers as far apart, which would magnify rounding.
_GRADED = 1e6


class SingleSet(Set):
    """A set with one member, or with no rows."""

    _is_dense = True

    def _member_starts(self) -> Ints:
        return np.array([0, self.rows] if self.rows else [0], dtype=np.int32)


def spectrum(packed: Reals, hermitian: bool = False) -> tuple[Reals, Matrices]:
    """The eigenvalues and eigenvectors of an svec, or of a stack. NaN unless all is finite."""
    matrix = smat(packed, hermitian)
    if np.isfinite(packed).all():
        return _sorted_spectrum(matrix, np.linalg.eigh)
    return np.full(matrix.shape[:-1], np.nan), np.full_like(matrix, np.nan)


def _sorted_spectrum(matrix: Matrices, decompose: Callable[..., Any]) -> tuple[Reals, Matrices]:
    """With the largest diagonal entries first, the QR method keeps their rounding to them."""
    order = np.argsort(-np.abs(np.einsum("...ii->...i", matrix)), kind="stable")[..., None]
    rows = np.take_along_axis(matrix, order, -2)
    values, vectors = decompose(np.take_along_axis(rows, order.swapaxes(-1, -2), -1))
    return values, np.take_along_axis(vectors, np.argsort(order, axis=-2), -2)


def from_spectrum(values: Reals, vectors: Matrices) -> Reals:
    """The svec of V diag(values) V*."""
    matrix = (vectors * values[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    return svec(matrix, np.iscomplexobj(vectors))


def raised(packed: Reals, values: Reals, vectors: Matrices, least: Reals | float = 0.0) -> Reals:
    """`packed`, which has this spectrum, with its eigenvalues raised to `least`."""
    if (values >= least).all():
        return packed
    return packed + from_spectrum(np.maximum(least - values, 0.0), vectors)


def nearest_semidefinite(packed: Reals, hermitian: bool = False) -> Reals:
    """The projection of an svec, or of a stack of them, on the semidefinite cone."""
    if np.isfinite(packed).all():
        matrix = smat(packed, hermitian)
        is_large = matrix.shape[-1] > _LARGE_ORDER
        if not is_large and _is_definite(matrix):
            return packed
        stack = matrix.reshape(-1, *matrix.shape[-2:])
        if is_large or (matrix.shape[-1] > _QR_ORDER and _is_graded(stack).any()):
            with suppress(np.linalg.LinAlgError):
                changed = [_leave_negative_part(each) for each in stack]
                return packed - svec(matrix, hermitian) if any(changed) else packed
    return raised(packed, *spectrum(packed, hermitian))


def _is_definite(matrix: Matrices) -> bool:
    """A tenth of the cost of the spectrum, and the usual case."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _is_graded(matrix: Matrices) -> NDArray[np.bool_]:
    diagonal = np.einsum("...ii->...i", matrix).real
    least = np.min(diagonal, axis=-1, where=diagonal > 0, initial=np.inf)
    return np.asarray(diagonal.max(axis=-1) > _GRADED * least)


def _leave_negative_part(matrix: Matrices) -> bool:
    """Overwrite a matrix, by its connected parts. False if nothing is left."""
    is_changed = False
    for rows in _connected_parts(matrix):
        part = np.ix_(rows, rows) if len(rows) < len(matrix) else np.s_[:, :]
        if _is_definite(matrix[part]):
            matrix[part] = 0.0
        else:
            values, vectors = _negative_spectrum(matrix[part])
            matrix[part], is_changed = (vectors * values) @ vectors.conj().T, True
    return is_changed


def _negative_spectrum(matrix: Matrices) -> tuple[Reals, Matrices]:
    if not _is_graded(matrix):
        # Near a solution these eigenvalues are few.
        return eigh(matrix, subset_by_value=(-np.inf, 0.0), check_finite=False)
    values, vectors = _sorted_spectrum(matrix, partial(eigh, driver="ev", check_finite=False))
    return values[values < 0], vectors[:, values < 0]


def _connected_parts(matrix: Matrices) -> Iterator[NDArray[np.intp]]:
    """The rows of each; small parts come together."""
    is_linked, is_left = matrix != 0, np.ones(len(matrix), dtype=bool)
    rows: list[int] = []
    for first in range(len(matrix)):
        reached = np.flatnonzero(is_left[first : first + 1]) + first
        while len(reached):
            rows += reached.tolist()
            is_left[reached] = False
            reached = np.flatnonzero(is_linked[reached].any(axis=0) & is_left)
        if len(rows) > _LARGE_ORDER or (rows and first == len(matrix) - 1):
            yield np.sort(rows)
            rows = []


def on_exact_face(packed: Reals) -> Reals:
    """Semidefinite svecs, with each row cleared whose diagonal entry is rounding.

    A proof of infeasibility is excused such an entry, so it must not lean on the rest of the row,
    which may be as large as its square root.
    """
    matrix = smat(packed)
    diagonal = np.einsum("...ii->...i", matrix)
    lost = diagonal <= ROUNDING * diagonal.max(axis=-1, keepdims=True, initial=0.0)
    cleared = svec((lost[..., :, None] | lost[..., None, :]).astype(float))
    return np.where(cleared != 0, 0.0, packed)


def nearest_of(target: Reals, *candidates: Reals) -> Reals:
    """The candidate nearest to `target`; the first if none is finite."""
    distances = [np.linalg.norm(candidate - target) for candidate in candidates]
    return candidates[int(np.argmin(np.nan_to_num(distances, nan=np.inf)))]
