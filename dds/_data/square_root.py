"""Square roots of semidefinite matrices, and with them quadratic constraints as cones."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.types import Reals
from dds._data.cholesky import semidefinite_factor
from dds.sets._base import Set
from dds.sets._second_order import RotatedSecondOrder, SecondOrder

Indices = NDArray[np.integer]
Flags = NDArray[np.bool_]

# What rounding leaves of a zero, as a share of sqrt(Q[i, i] Q[j, j]) or of the terms of a sum.
_NOISE = 1e-13
# Data of nine digits may be this far from convex, as for the objective.
_SLACK = 2e-8
# A dense block from this order on is worth a call of LAPACK, whose pivoting finds its rank.
_DENSE_ORDER = 8


class NotConvexError(ValueError):
    """`index` is that of a column of the matrix, or of the constraint, at fault."""

    def __init__(self, index: int, cause: str = "is not convex") -> None:
        super().__init__(cause)
        self.index = int(index)


class Root(NamedTuple):
    """`F[:, pivots]` is square, upper triangular and regular."""

    F: sp.csr_array
    pivots: Indices


class Terms(NamedTuple):
    """Constraint `owners[k]` has the term `values[k] x[first[k]] x[second[k]]`. Repeats add up."""

    owners: Indices
    first: Indices
    second: Indices
    values: Reals


class Cones(NamedTuple):
    """`Ax + b` in the domain: one cone for each constraint, which `owners` gives for each row.

    With z and y at the first row of a cone, the multiplier of its constraint has the size
    `y[0] / (2 z[0])` if it is plain, and `y[0] / (2 z[1])` if it is rotated.
    """

    A: sp.csr_array
    b: Reals
    domain: tuple[Set, ...]
    owners: Indices


def square_root(Q: sp.csr_array, slack: float = _SLACK) -> Root:
    """F with F'F = Q up to rounding, as sparse as a Cholesky factor. Q is symmetric.

    Where rounding hides the rank of a block, its diagonal grows by the least share that does, up to
    `slack`. If none does, NotConvexError is raised.
    """
    # Importing dds should not pay for these parts of SciPy.
    from scipy.sparse.csgraph import connected_components

    diagonal = Q.diagonal()
    used = np.flatnonzero(abs(Q) @ np.ones(len(diagonal)))
    if (diagonal[used] <= 0).any():
        raise NotConvexError(used[diagonal[used].argmin()])
    scales = np.sqrt(diagonal[used])
    unit = _part(Q, used)
    with np.errstate(over="ignore"):
        unit.data = unit.data / scales[unit.indices] / scales.repeat(np.diff(unit.indptr))
    _, blocks = connected_components(unit, directed=False)
    orders, entries = np.bincount(blocks), np.bincount(blocks, np.diff(unit.indptr))
    members, starts = np.argsort(blocks, kind="stable"), orders.cumsum() - orders

    none = np.zeros(0, dtype=int)
    pieces, pending = [(none, none, np.zeros(0), none)], np.ones(len(orders), dtype=bool)
    for block in np.flatnonzero((orders >= _DENSE_ORDER) & (2 * entries >= orders**2.0)):
        nodes = members[starts[block] : starts[block] + orders[block]]
        if piece := _dense_root(unit[nodes][:, nodes].toarray(), nodes):
            pieces.append(piece)
            pending[block] = False
    shift = 0.0
    while len(nodes := np.flatnonzero(pending[blocks])):
        *places, values, order, errors = semidefinite_factor(_part(unit, nodes), shift, _NOISE)
        rows, columns, order = (nodes[indices] for indices in (*places, order))
        pending[:] = False
        pending[blocks[nodes[~(errors <= _NOISE)]]] = True
        if pending.any() and shift >= slack:
            raise NotConvexError(used[members[starts[pending.argmax()]]])
        kept = ~pending[blocks[rows]]
        pieces.append((rows[kept], columns[kept], values[kept], order[np.isin(order, rows[kept])]))
        shift = min(max(30 * shift, 2 * _NOISE), slack)

    rows, columns, values, pivots = map(np.concatenate, zip(*pieces, strict=True))
    numbers = np.zeros(len(used), dtype=int)
    numbers[pivots] = np.arange(len(pivots))
    shape = len(pivots), len(diagonal)
    return Root(
        _matrix(numbers[rows], used[columns], values * scales[columns], shape), used[pivots]
    )


def _dense_root(block: Reals, nodes: Indices) -> tuple[Indices, Indices, Reals, Indices] | None:
    """The entries of the root and its pivots, if the block is semidefinite up to noise."""
    from scipy.linalg.lapack import dpstrf

    if not np.abs(block).max() <= 2:
        return None
    factor, order, rank, _ = dpstrf(block, tol=_NOISE)
    factor, order = np.triu(factor[:rank]), order - 1
    rest = block[np.ix_(order[rank:], order[rank:])] - factor[:, rank:].T @ factor[:, rank:]
    if not np.abs(rest).max(initial=0.0) <= 2 * _NOISE:
        return None
    rows, columns = factor.nonzero()
    nodes = nodes[order]
    return nodes[rows], nodes[columns], factor[rows, columns], nodes[:rank]


def quadratic_cones(
    terms: Terms, linear: sp.csr_array, limits: Reals, lower: Reals, upper: Reals
) -> Cones:
    """The constraints `x'Q_k x + linear[k] x <= limits[k]`, where `terms` make up each `x'Q_k x`.

    Each is convex, or says that a sum of squares is at most `t²` or `uv`, where the bounds on the
    variables, `lower` and `upper`, fix the signs of t, u and v. Any other raises NotConvexError.
    """
    count, n = linear.shape
    # All constraints are treated at once, in a matrix with a node for each variable of each.
    given = linear.tocoo()
    pairs = (terms.owners, terms.first), (terms.owners, terms.second), (given.row, given.col)
    keys, nodes = np.unique(
        np.concatenate([rows.astype(np.int64) * n + columns for rows, columns in pairs]),
        return_inverse=True,
    )
    owners, variables = np.divmod(keys, max(n, 1))
    first, second, linear_nodes = np.split(nodes, [len(terms.values), 2 * len(terms.values)])
    half = _matrix(first, second, terms.values / 2, (len(keys), len(keys)))
    Q = sp.csr_array(half + half.T)
    Q.eliminate_zeros()
    a = np.bincount(linear_nodes, given.data, len(keys)).astype(float)

    signs = np.where(lower >= 0, 1.0, np.where(upper <= 0, -1.0, 0.0))[variables]
    heads, head_values = _heads(Q, owners, signs, count)
    sides = np.bincount(owners[heads], minlength=count)
    Q.data[Q.indptr[heads]] = 0.0
    Q.eliminate_zeros()
    try:
        root = square_root(Q)
    except NotConvexError as error:
        raise NotConvexError(owners[error.index]) from None
    with np.errstate(all="ignore"):
        offsets, a, limits = _squares_completed(root, a, limits, owners, sides > 0)
    is_sloped = np.bincount(owners, a != 0, count) > 0
    _refuse(np.flatnonzero((sides > 0) & (is_sloped | ~(limits <= 0))))

    # A convex one becomes (sqrt(r), Fx + g), or else (r - a'x, 1/2, Fx + g).
    is_convex = sides == 0
    is_rotated = np.where(is_convex, is_sloped | (limits < 0), sides == 2)
    has_constant = ~is_convex & (limits < 0)
    tail_owners = owners[root.pivots]
    leading = 1 + is_rotated + has_constant
    sizes = leading + np.bincount(tail_owners, minlength=count)
    order = np.argsort(is_rotated, kind="stable")
    starts = np.zeros(count, dtype=int)
    starts[order] = sizes[order].cumsum() - sizes[order]
    tail_rows = (starts + leading)[tail_owners] + _ranks(tail_owners)

    b = np.zeros(sizes.sum())
    b[tail_rows] = offsets
    b[starts[is_convex]] = np.where(is_rotated, limits, np.sqrt(np.abs(limits)))[is_convex]
    b[starts[is_convex & is_rotated] + 1] = 0.5
    b[(starts + leading - 1)[has_constant]] = np.sqrt(-limits[has_constant])
    F, sloped = root.F.tocoo(), np.flatnonzero(a)
    rows = tail_rows[F.row], starts[owners[sloped]], starts[owners[heads]] + _ranks(owners[heads])
    A = _matrix(
        np.concatenate(rows),
        variables[np.concatenate([F.col, sloped, heads])],
        np.concatenate([F.data, -a[sloped], head_values]),
        (len(b), n),
    )
    cones = SecondOrder(sizes[~is_rotated]), RotatedSecondOrder(sizes[is_rotated])
    return Cones(A, b, tuple(part for part in cones if part.rows), order.repeat(sizes[order]))


def _heads(Q: sp.csr_array, owners: Indices, signs: Reals, count: int) -> tuple[Indices, Reals]:
    """The nodes of each -t² and -uv, and their coefficients in the first rows of the cone."""
    diagonal, lengths = Q.diagonal(), np.diff(Q.indptr)
    heads = np.flatnonzero((diagonal <= 0) & (lengths > 0))
    partners, values = Q.indices[Q.indptr[heads]], Q.data[Q.indptr[heads]]
    sides = np.bincount(owners[heads], minlength=count)[owners[heads]]
    is_alone = (lengths[heads] == 1) & (lengths[partners] == 1)
    is_wrong = ~is_alone | (sides != np.where(partners == heads, 1, 2))
    _refuse(owners[heads[is_wrong | (values * signs[heads] * signs[partners] > 0)]])
    _refuse(
        owners[heads[signs[heads] == 0]],
        "is not convex: it is a cone only if bounds keep each variable of its negative term >= 0",
    )
    return heads, signs[heads] * np.sqrt(np.abs(values))


def _squares_completed(
    root: Root, a: Reals, limits: Reals, owners: Indices, is_needed: Flags
) -> tuple[Reals, Reals, Reals]:
    """g, a and r of `|Fx + g|² + a'x <= r`: with g = 0, unless it is needed or makes r smaller.

    A small ball far from the origin would otherwise be the difference of large numbers.
    """
    from scipy.sparse.linalg import spsolve_triangular

    F, pivots = root
    offsets = a[pivots] / 2
    if offsets.any():
        offsets = spsolve_triangular(sp.csr_matrix(F[:, pivots].T), offsets)
    rest = a - 2 * (F.T @ offsets)
    rest[np.abs(rest) < 20 * _NOISE * (abs(F).T @ np.abs(offsets))] = 0.0
    moved = limits + np.bincount(owners[pivots], offsets**2, len(limits))
    # Rounding must neither empty a ball of radius 0 nor open the tip of a cone.
    moved[(np.abs(moved) < 10 * _NOISE * np.abs(limits)) & ((moved > 0) == is_needed)] = 0.0
    is_taken = is_needed | (np.abs(moved) < np.abs(limits))
    return (
        np.where(is_taken[owners[pivots]], offsets, 0.0),
        np.where(is_taken[owners], rest, a),
        np.where(is_taken, moved, limits),
    )


def _refuse(constraints: Indices, *cause: str) -> None:
    if len(constraints):
        raise NotConvexError(constraints.min(), *cause)


def _ranks(groups: Indices) -> Indices:
    """How many earlier entries are of the same group."""
    order, ranks = np.argsort(groups, kind="stable"), np.zeros(len(groups), dtype=int)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _part(matrix: sp.csr_array, nodes: Indices) -> sp.csr_array:
    entries = matrix[nodes][:, nodes].tocoo()
    return _matrix(entries.row, entries.col, entries.data, entries.shape)


def _matrix(rows: Indices, columns: Indices, values: Reals, shape: tuple[int, int]) -> sp.csr_array:
    places = rows.astype(np.int32), columns.astype(np.int32)
    return sp.csr_array((values.astype(float), places), shape=shape)
