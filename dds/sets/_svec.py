"""Symmetric and Hermitian matrices as real vectors, with the trace inner product kept."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dds._common.types import Reals

Matrices = NDArray[Any]  # real or complex, with the matrices on the last two axes

_ROOT_TWO = math.sqrt(2.0)


def svec_size(order: int, hermitian: bool = False) -> int:
    """The length of `svec` of a matrix of that order."""
    return order * order if hermitian else order * (order + 1) // 2


def svec(matrix: ArrayLike, hermitian: bool = False) -> Reals:
    """The lower triangle by columns, with off-diagonal entries times sqrt(2).

    With `hermitian`, an off-diagonal entry takes two places, its real part and then its imaginary
    part. Either way `svec(X) @ svec(Y)` is the trace of XY. A matrix is replaced by its symmetric
    (Hermitian) part, which has the same trace against every symmetric matrix.
    A stack of shape (..., n, n) gives a stack of vectors.
    """
    full = _numbers(matrix, "svec", allow_complex=hermitian)
    if full.ndim < 2 or full.shape[-1] != full.shape[-2]:
        raise ValueError(f"svec needs a square matrix, not shape {full.shape}")
    order = full.shape[-1]
    lower = np.empty((*full.shape[:-2], svec_size(order)), complex if hermitian else float)
    halves = 0.5 * full
    halves = halves.swapaxes(-1, -2) + halves.conj()
    for j, places in enumerate(_columns(order)):
        lower[..., places] = halves[..., j, j:]
    strict = _is_strict(order)
    np.multiply(lower, _ROOT_TWO, out=lower, where=strict)
    return lower.view(float)[..., _kept_parts(strict)] if hermitian else lower


def smat(vector: ArrayLike, hermitian: bool = False) -> Matrices:
    """The matrix whose `svec` is `vector`. A stack of vectors gives a stack of matrices."""
    packed = _numbers(vector, "smat", allow_complex=False)
    if packed.ndim < 1:
        raise ValueError("smat needs a vector, not a scalar")
    size = packed.shape[-1]
    order = math.isqrt(size if hermitian else 2 * size)
    if svec_size(order, hermitian) != size:
        form = "n^2" if hermitian else "n(n + 1)/2"
        raise ValueError(f"smat needs a vector of length {form}, not {size}")
    strict = _is_strict(order)
    if hermitian:
        lower = np.zeros((*packed.shape[:-1], len(strict)), dtype=complex)
        lower.view(float)[..., _kept_parts(strict)] = packed
    else:
        lower = packed.copy()
    np.divide(lower, _ROOT_TWO, out=lower, where=strict)
    full = np.empty((*packed.shape[:-1], order, order), dtype=lower.dtype)
    for j, places in enumerate(_columns(order)):
        full[..., j, j:] = lower[..., places].conj()
        full[..., j:, j] = lower[..., places]
    return full


def _columns(order: int) -> Iterator[slice]:
    """Where each column of the lower triangle lies."""
    end = 0
    for length in range(order, 0, -1):
        yield slice(end, end := end + length)


def _is_strict(order: int) -> NDArray[np.bool_]:
    """Which entries of the lower triangle lie off the diagonal."""
    strict = np.ones(svec_size(order), dtype=bool)
    strict[[places.start for places in _columns(order)]] = False
    return strict


def _kept_parts(strict: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Every real part, and the imaginary parts off the diagonal."""
    return np.column_stack([np.ones_like(strict), strict]).ravel()


def _numbers(values: ArrayLike, caller: str, allow_complex: bool) -> Matrices:
    array = np.asarray(values.toarray() if hasattr(values, "toarray") else values)
    if array.dtype.kind == "c":
        if not allow_complex:
            advice = "; pass hermitian=True" if caller == "svec" else ""
            raise TypeError(f"{caller} got complex entries{advice}")
        return array.astype(complex, copy=False)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{caller} needs an array of numbers, not of {array.dtype}")
    return array.astype(float, copy=False)
