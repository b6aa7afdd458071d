"""The least change that makes a vector satisfy linear equations."""

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals

# A sparse LU cannot be interrupted, so it is kept to systems that are quick even if they fill in.
_DIRECT_ORDER = 4000
_DIRECT_ENTRIES = 200_000
_ITERATIVE_STEPS = 100
# Equations that are dependent to within this are treated as dependent.
_DAMPING = 1e-11
_REFINEMENTS = 3
# Nanoseconds for SciPy's calls, and for an entry of the matrix by either method.
_CALLS_COST = 3e6
_ENTRY_COST = 300.0


def projection_cost(matrix: sp.sparray) -> float:
    return float(_CALLS_COST + _ENTRY_COST * (matrix.nnz + sum(matrix.shape)))


def least_change(matrix: sp.sparray, target: Reals, sizes: Reals) -> Reals:
    """A step with `matrix @ step` near `target` that is short relative to `sizes`.

    The step is zero where the size is. It is a guess: whoever takes it must test the outcome.
    """
    from scipy.sparse.linalg import lsqr, splu

    step, movable = np.zeros(len(sizes)), np.flatnonzero(sizes)
    scaled = sp.csr_array(matrix[:, movable] * sizes[movable])
    norms = abs(scaled) @ np.ones(len(movable))
    used = np.flatnonzero(norms)
    scaled, target = (
        sp.csr_array(scaled[used] * (1 / norms[used, None])),
        target[used] / norms[used],
    )
    if not (len(used) and np.isfinite(scaled.data).all() and np.isfinite(target).all()):
        return step
    m, n = scaled.shape
    if m + n > _DIRECT_ORDER or scaled.nnz > _DIRECT_ENTRIES:
        found = lsqr(scaled, target, atol=0, btol=0, conlim=0, iter_lim=_ITERATIVE_STEPS)[0]
    else:
        blocks = [[_DAMPING * sp.identity(n), scaled.T], [scaled, -_DAMPING * sp.identity(m)]]
        try:
            factor = splu(sp.csc_matrix(sp.bmat(blocks)))
        except RuntimeError:
            return step
        found = np.zeros(n)
        for _ in range(_REFINEMENTS):
            found += factor.solve(np.concatenate([np.zeros(n), target - scaled @ found]))[:n]
    step[movable] = found * sizes[movable]
    return step if np.isfinite(step).all() else np.zeros(len(sizes))
