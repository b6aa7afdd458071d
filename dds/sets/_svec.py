"""Symmetric and Hermitian matrices as real vectors, with the trace inner product kept."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dds._types import Reals

Matrices = NDArray[Any]  # real or complex, with the matrices on the last two axes

_ROOT_TWO = math.sqrt(2.0)


def svec_size(order: int, hermitian: bool = False) -> int:
    """The length of `svec` of a matrix of that order."""
    return order * order if hermitian else order * (order + 1) // 2


def svec(matrix: ArrayLike, hermitian: bool = False) -> Reals:
    """The lower triangle by columns, with off-diagonal entries times sqrt(2).

    With `hermitian`, that of the real part is followed by the strict lower triangle of the
    imaginary part, likewise. Then `svec(X) @ svec(Y)` is the trace of XY. A matrix is replaced by
    its symmetric (Hermitian) part, which has the same trace against every symmetric matrix.
    A stack of shape (..., n, n) gives a stack of vectors.
    """
    full = _numbers(matrix, "svec", allow_complex=hermitian)
    if full.ndim < 2 or full.shape[-1] != full.shape[-2]:
        raise ValueError(f"svec needs a square matrix, not shape {full.shape}")
    column, row = np.triu_indices(full.shape[-1])
    lower = 0.5 * full[..., row, column] + 0.5 * full[..., column, row].conj()
    strict = row != column
    lower[..., strict] *= _ROOT_TWO
    if hermitian:
        return np.concatenate([lower.real, lower.imag[..., strict]], axis=-1)
    return lower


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
    column, row = np.triu_indices(order)
    strict = row != column
    lower = packed[..., : len(row)].astype(complex if hermitian else float)
    if hermitian:
        lower.imag[..., strict] = packed[..., len(row) :]
    lower[..., strict] /= _ROOT_TWO
    full = np.empty((*packed.shape[:-1], order, order), dtype=lower.dtype)
    full[..., column, row] = lower.conj()
    full[..., row, column] = lower
    return full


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
