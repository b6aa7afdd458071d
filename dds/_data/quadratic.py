"""The matrix of a quadratic objective: checked to be symmetric and convex, up to rounding."""

import numpy as np
import scipy.sparse as sp

from dds._common.arrays import MatrixLike, as_matrix, canonical_matrix
from dds._common.floats import largest
from dds._core.linalg.factor import is_definite

# Rounding may leave an error of this share of sqrt(P[i, i] P[j, j]), as in data of nine digits,
# and one of the second share of the largest entry, where a whole row has cancelled.
_DOUBLE_NOISE = 1e-8, 1e-14
_SINGLE_NOISE = 1e-5, 1e-7
# The objective sees only the symmetric part, so that test has only to catch mistakes.
_ASYMMETRY = 1e-5


def as_square(values: MatrixLike, columns: int) -> sp.csr_array:
    """A matrix of the shape of `P`."""
    P = as_matrix(values, "P", columns)
    if P.shape[0] != columns:
        raise ValueError(f"P has {P.shape[0]} rows for {columns} variables")
    return P


def as_quadratic(values: MatrixLike, columns: int, maximize: bool) -> sp.csr_array | None:
    """The symmetric part of `values`, without rows that are negative noise. None if that is 0."""
    if values is None:
        return None
    P = as_square(values, columns)
    if P.nnz:
        noise = _SINGLE_NOISE if getattr(values, "dtype", None) == np.float32 else _DOUBLE_NOISE
        P = _convex(_symmetric(P, noise[1]), -1.0 if maximize else 1.0, *noise)
    return P if P.nnz else None


def _symmetric(P: sp.csr_array, noise: float) -> sp.csr_array:
    mirror = P.tocsc()
    if all(
        np.array_equal(getattr(P, part), getattr(mirror, part))
        for part in ("indptr", "indices", "data")
    ):
        return P
    half, roots = 0.5 * P, np.sqrt(np.abs(P.diagonal()))
    skew = (half - half.T).tocoo()
    excess = np.abs(skew.data) - _ASYMMETRY * roots[skew.row] * roots[skew.col]
    if excess.max(initial=0.0) > noise * largest(P.data):
        i, j = int(skew.row[excess.argmax()]), int(skew.col[excess.argmax()])
        is_triangle = not (sp.tril(P, -1).nnz and sp.triu(P, 1).nnz)
        raise ValueError(
            f"P must be symmetric, but entry ({i}, {j}) is {P[i, j]:g} and ({j}, {i}) is "
            f"{P[j, i]:g}" + "; give the whole matrix, not a triangle" * is_triangle
        )
    return _canonical(half + half.T)


def _convex(P: sp.csr_array, sign: float, relative: float, absolute: float) -> sp.csr_array:
    diagonal, noise = sign * P.diagonal(), absolute * largest(P.data)
    if diagonal.min() >= 0 and _is_semidefinite(P, sign, relative, 0.0):
        return P
    if diagonal.min() < -noise:
        j = int(diagonal.argmin())
        raise _not_convex(sign, f"entry ({j}, {j}) is {P[j, j]:g}")
    if not _is_semidefinite(P, sign, relative, absolute * len(diagonal) ** 0.5):
        raise _not_convex(sign, "it has an eigenvalue of the other sign, beyond rounding")
    # Scaling would bring a row of noise to unit size, and its negative curvature with it.
    cleared = _only(P, diagonal > 0)
    return cleared if _is_semidefinite(cleared, sign, relative, 0.0) else _only(P, diagonal > noise)


def _is_semidefinite(P: sp.csr_array, sign: float, relative: float, absolute: float) -> bool:
    """Once each diagonal entry has grown by these shares of itself and of the largest entry."""
    top = largest(P.data) or 1.0
    entries, diagonal = sign * P.data / top, np.abs(P.diagonal()) / top * (1 + relative) + absolute
    rows = np.repeat(np.arange(len(diagonal)), np.diff(P.indptr))
    others = np.bincount(rows, np.abs(entries) * (rows != P.indices), len(diagonal))
    if (others <= diagonal).all():
        return True
    return is_definite(P.indptr, P.indices, entries, np.where(others > 0, diagonal, 1.0))


def _not_convex(sign: float, evidence: str) -> ValueError:
    shape, kind = ("concave", "negative") if sign < 0 else ("convex", "positive")
    return ValueError(
        f"the objective is not {shape}: P must be {kind} semidefinite, but {evidence}"
    )


def _only(P: sp.csr_array, is_kept: np.ndarray) -> sp.csr_array:
    kept = np.flatnonzero(is_kept)
    keep = sp.csr_array((np.ones(len(kept)), (kept, kept)), shape=P.shape)
    return _canonical(keep @ P @ keep)


def _canonical(matrix: sp.sparray) -> sp.csr_array:
    matrix = sp.csr_array(matrix)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return canonical_matrix(matrix.data, matrix.indices, matrix.indptr, matrix.shape)
