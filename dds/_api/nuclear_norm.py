"""The matrix of least nuclear norm under linear equations, read from a dual problem."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._api.solver import solve
from dds._common.arrays import MatrixLike, as_count, as_matrix, as_vector
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._data.result import Result
from dds._data.status import Status
from dds.sets import MatrixNorm, svec


class NuclearNormResult(NamedTuple):
    """`X` and its nuclear norm, which are NaN and infinite if the equations have no solution.

    `result` solves `problem`, the dual that was posed: `verify(problem, result)` checks the claim.
    """

    status: Status
    X: Reals
    norm: float
    problem: Problem
    result: Result


def minimize_nuclear_norm(
    A: MatrixLike, b: ArrayLike, shape: tuple[int, int], **settings: Any
) -> NuclearNormResult:
    """Minimize the sum of the singular values of X, of that shape, with `A @ X.ravel() == b`.

    The problem solved is the dual: maximize b'z where the matrix of A'z has spectral norm at most
    1. It has one variable per equation, and X is its multiplier. `settings` are those of `solve`.

    :returns: a named tuple of `status`, `X`, `norm`, and the dual `problem` with its `result`.
        If the equations have no solution, `X` is NaN and `norm` infinite
    """
    if not isinstance(shape, tuple | list) or len(shape) != 2:
        raise TypeError(f"shape must be a pair of integers, not {shape!r}")
    m, n = (as_count(side, "each side of shape", 1) for side in shape)
    domain = MatrixNorm(min(m, n), max(m, n))
    equations = as_matrix(A, "A", m * n)
    values = as_vector(b, "b", equations.shape[0])
    # The set takes the wide one of X and X', by columns.
    entries = np.arange(m * n).reshape(m, n).ravel("F" if m <= n else "C")
    identity = svec(np.eye(domain.m))
    problem = Problem(
        values,
        sp.vstack([sp.csr_array((len(identity), len(values))), equations.T.tocsr()[entries]]),
        [domain],
        np.concatenate([identity, np.zeros(m * n)]),
        maximize=True,
    )
    result = solve(problem, **settings)
    X = np.full((m, n), np.nan)
    if result.status is Status.UNBOUNDED:
        return NuclearNormResult(Status.INFEASIBLE, X, math.inf, problem, result)
    X.flat[entries] = result.y[len(identity) :]
    norm = float(np.linalg.norm(X, "nuc")) if np.isfinite(X).all() else math.nan
    return NuclearNormResult(result.status, X, norm, problem, result)
