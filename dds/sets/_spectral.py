"""NumPy geometry that the matrix sets share."""

from contextlib import suppress

import numpy as np
from scipy.linalg import eigh

from dds._common.floats import ROUNDING
from dds._common.types import Ints, Reals
from dds.sets._base import Set
from dds.sets._svec import Matrices, smat, svec

EPSILON = float(np.finfo(float).eps)
_LARGE_ORDER = 100


class SingleSet(Set):
    """A set with one member, or with no rows."""

    _is_dense = True

    def _member_starts(self) -> Ints:
        return np.array([0, self.rows] if self.rows else [0], dtype=np.int32)


def spectrum(packed: Reals, hermitian: bool = False) -> tuple[Reals, Matrices]:
    """The eigenvalues and eigenvectors of an svec, or of a stack. NaN unless all is finite."""
    matrix = smat(packed, hermitian)
    if np.isfinite(packed).all():
        return np.linalg.eigh(matrix)
    return np.full(matrix.shape[:-1], np.nan), np.full_like(matrix, np.nan)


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
        with suppress(np.linalg.LinAlgError):
            # A tenth of the cost of the spectrum, and the usual case.
            np.linalg.cholesky(matrix)
            return packed
        if matrix.shape[-1] > _LARGE_ORDER:
            with suppress(np.linalg.LinAlgError):
                return packed - _negative_part(matrix).reshape(packed.shape)
    return raised(packed, *spectrum(packed, hermitian))


def _negative_part(matrices: Matrices) -> Reals:
    """From the negative eigenvalues alone, which near a solution are few."""
    stack = matrices.reshape(-1, *matrices.shape[-2:])
    parts = (eigh(each, subset_by_value=(-np.inf, 0.0), check_finite=False) for each in stack)
    return np.array([from_spectrum(*part) for part in parts])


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
