"""The builder for a constraint that is a sum of convex functions of one variable each."""

from collections.abc import Iterable, Sequence

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from dds._common.arrays import MatrixLike, as_matrix, as_number, as_reals, as_vector
from dds._common.types import Reals
from dds._data.problem import Problem
from dds.sets import Barrier, Interval, Set
from dds.sets._epigraphs import Epigraph


def add_separable(
    problem: Problem,
    terms: Iterable[tuple[ArrayLike, Set, MatrixLike, ArrayLike]],
    g: ArrayLike | None = None,
    gamma: float = 0.0,
) -> Problem:
    """A new problem with the further constraint Σ αᵢ fᵢ(aᵢ'x + βᵢ) + g'x + γ ≤ 0.

    Each item of `terms` is `(alpha, f, A, beta)`. `f` is `Exp`, `Entropy`, `NegLog` or `Power` with
    one member per row of `A`, or a `Barrier` of rows (z, t) for one row. `alpha` ≥ 0 and `beta` are
    numbers or vectors. `A` and `g` may leave out trailing variables, such as those added here.

    One variable uᵢ ≥ fᵢ per term is appended to x. The new rows are the pairs (aᵢ'x + βᵢ, uᵢ), then
    the sum, so the last entry of a result's `y` is the multiplier of the constraint.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a dds.Problem, not {type(problem).__name__}")
    n = len(problem.c)
    alphas, functions, arguments, betas = [np.zeros(0)], [], [sp.csr_array((0, n))], [np.zeros(0)]
    for index, term in enumerate(terms):
        if not isinstance(term, tuple | list) or len(term) != 4:
            raise TypeError(f"terms[{index}] must be a tuple (alpha, f, A, beta)")
        alpha, f, A, beta = term
        if not (isinstance(f, Epigraph) or (isinstance(f, Barrier) and f.rows == 2)):
            raise TypeError(f"terms[{index}]: {f!r} is not the epigraph of a function")
        label, count = f"terms[{index}], {f!r}", f.rows // 2
        functions.append(f)
        arguments.append(_widened(A, f"{label}: A", (count, n)))
        alphas.append(_spread(alpha, f"{label}: alpha", count))
        betas.append(_spread(beta, f"{label}: beta", count))
        if (alphas[-1] < 0).any():
            raise ValueError(f"{label}: alpha must not be negative, or the sum is not convex")

    weights = np.concatenate(alphas)
    added = len(weights)
    linear = _widened([[] if g is None else as_vector(g, "g")], "g", (1, n))
    paired = np.arange(2 * added).reshape(2, added).T.ravel()
    pairs = sp.csr_array(sp.block_diag([sp.vstack(arguments), sp.identity(added)]))[paired]
    old = sp.hstack([problem.A, sp.csr_array((len(problem.b), added))])
    offsets = np.append(np.concatenate(betas), np.zeros(added))[paired]
    return Problem(
        np.append(problem.c, np.zeros(added)),
        sp.vstack([old, pairs, sp.hstack([linear, sp.csr_array(weights[None, :])])]),
        [*problem.domain, *functions, Interval(-np.inf, 0.0)],
        np.concatenate([problem.b, offsets, [as_number(gamma, "gamma")]]),
        constant=problem.constant,
        maximize=problem.maximize,
        row_names=_extended(problem.row_names, 2 * added + 1),
        column_names=_extended(problem.column_names, added),
        P=None if problem.P is None else sp.block_diag([problem.P, sp.csr_array((added, added))]),
    )


def _widened(values: MatrixLike, name: str, shape: tuple[int, int]) -> sp.csr_array:
    matrix = as_matrix(values, name)
    if matrix.shape[0] != shape[0] and not (shape[0] == 1 and matrix.shape == (0, 0)):
        raise ValueError(f"{name} must have {shape[0]} rows, not {matrix.shape[0]}")
    if matrix.shape[1] > shape[1]:
        raise ValueError(f"{name} is for {matrix.shape[1]} variables, and there are {shape[1]}")
    entries = matrix.tocoo()
    return sp.csr_array((entries.data, (entries.row, entries.col)), shape=shape)


def _spread(values: ArrayLike, name: str, count: int) -> Reals:
    array = as_reals(values, name)
    return as_vector(np.full(count, array) if array.ndim == 0 else array, name, count)


def _extended(names: Sequence[str] | None, added: int) -> list[str] | None:
    if names is None:
        return None
    return [*names, *(f"separable{index}" for index in range(len(names), len(names) + added))]
