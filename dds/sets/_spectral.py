"""NumPy geometry that the matrix sets share."""

import numpy as np

from dds._types import Reals
from dds.sets._svec import Matrices, smat, svec


def from_spectrum(values: Reals, vectors: Matrices) -> Matrices:
    """V diag(values) V*, for one matrix or a stack."""
    return (vectors * values[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def nearest_semidefinite(packed: Reals, hermitian: bool = False) -> Reals:
    """The projection of an svec, or of a stack of them, on the semidefinite cone."""
    if not np.isfinite(packed).all():
        return np.full_like(packed, np.nan)
    values, vectors = np.linalg.eigh(smat(packed, hermitian))
    if (values >= 0).all():
        return packed
    return packed - svec(from_spectrum(np.minimum(values, 0.0), vectors), hermitian)
