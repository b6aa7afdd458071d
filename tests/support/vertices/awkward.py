"""Seeded LPs whose optimal bases are hard to find, and other ways of writing an LP."""

import numpy as np
import scipy.sparse as sp

import dds
from dds._data.intervals import row_bounds

INF = np.inf


def degenerate(seed, rows=30, columns=45, free=0.0, repeated=0, density=0.2):
    """Many rows hold at the planted optimum without a multiplier, so neither x nor y is unique.

    A share `free` of the variables has no bounds, and `repeated` rows are sums of others.
    """
    rng = np.random.default_rng(seed)
    A = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < density)
    A = np.vstack([A, rng.integers(-1, 2, (repeated, rows // 2)) @ A[: rows // 2]])
    x = rng.integers(-3, 4, columns)
    is_equation = np.arange(len(A)) < rows // 2
    is_equation[rows:] = True
    row_lower, row_upper, y = _around(rng, A @ x, is_equation, np.zeros(len(A), bool))
    lower, upper, z = _around(rng, x, rng.random(columns) < 0.05, rng.random(columns) < free)
    return dds.lp(-A.T @ y - z, A, row_lower, row_upper, lower, upper)


def _around(rng, values, is_fixed, is_free):
    """Bounds that hold the values or leave them room, and multipliers that fit."""
    below, above = rng.choice([0, 0, 1, 2, INF], (2, len(values))) * 1.0
    below[np.isinf(below) & np.isinf(above)] = 1
    below[is_fixed] = above[is_fixed] = 0
    below[is_free] = above[is_free] = INF
    sizes = rng.integers(0, 3, (2, len(values)))
    return values - below, values + above, sizes[0] * (above == 0) - sizes[1] * (below == 0)


def rank_deficient(seed):
    return degenerate(seed, repeated=8)


def with_free_variables(seed):
    """Some of them lie in no row or in too few, and are then held at zero."""
    return degenerate(seed, free=0.5, density=0.1)


def symmetric(seed, copies=6):
    """Copies of one LP that share some rows. Presolve folds them, and the answer is their mean."""
    rng = np.random.default_rng(seed)
    own, shared = rng.integers(0, 3, (4, 7)), rng.integers(1, 4, (3, 7))
    A = sp.vstack([sp.block_diag([own] * copies), sp.csr_array(np.tile(shared, copies))])
    sides = np.concatenate([np.tile(own.sum(axis=1), copies), shared.sum(axis=1) * copies / 3])
    return dds.lp(np.tile(rng.integers(1, 6, 7), copies), A, None, sides, 0, 2, maximize=True)


def nondegenerate(seed, rows=8, columns=12):
    """With real random data, so that the optimal basis is unique."""
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(rows, columns)), rng.uniform(0.5, 1.5, columns)
    kinds = np.arange(rows) % 4
    lower = A @ x - np.choose(kinds, [0, 1, INF, 1]) * rng.uniform(0.5, 2, rows)
    upper = A @ x + np.choose(kinds, [0, INF, 1, 1]) * rng.uniform(0.5, 2, rows)
    return dds.lp(rng.normal(size=columns), A, lower, upper, 0, 4, maximize=seed % 2)


def assignment(costs):
    """The equations that give each of n jobs to one of n workers."""
    n = len(costs)
    ones, identity = np.ones((1, n)), sp.identity(n)
    return sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)]).tocsr(), np.ones(2 * n)


def as_general(problem, seed, spread=1.0):
    """The same LP with its rows shuffled, scaled, shifted and some repeated, in the other sense.

    Free rows stay only where the rank needs them.
    """
    rng = np.random.default_rng(seed)
    (lower, upper), A = row_bounds(problem), problem.A.toarray()
    rows = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    rows = np.concatenate([rows, rng.choice(rows, min(len(rows), 5))])
    A, lower, upper = A[rows], lower[rows] - problem.b[rows], upper[rows] - problem.b[rows]
    missing = len(problem.c) - (np.linalg.matrix_rank(A) if len(rows) else 0)
    A = np.vstack([A, rng.normal(size=(missing, len(problem.c)))])
    lower, upper = np.append(lower, [-INF] * missing), np.append(upper, [INF] * missing)
    factors = rng.choice([-1, 1], len(A)) * 2.0 ** np.rint(spread * rng.normal(size=len(A)))
    b, order = rng.integers(-2, 3, len(A)) * factors, rng.permutation(len(A))
    lower, upper = np.sort([factors * lower + b, factors * upper + b], axis=0)[:, order]
    half = len(A) // 2
    domain = [dds.sets.Interval(lower[part], upper[part]) for part in np.s_[:half, half:]]
    matrix = (factors[:, None] * A)[order]
    sense = {"maximize": not problem.maximize, "constant": -problem.constant}
    return dds.Problem(-problem.c, matrix, domain, b[order], **sense)
