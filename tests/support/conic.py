"""A problem in the conic form that the other solvers take."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp

import dds
from dds import sets

KINDS = ("zero", "nonnegative", "second_order", "semidefinite", "exponential", "power")


@dataclass
class Rows:
    """Ax + b in cones of one kind. `parameters` are their dimensions, orders or exponents."""

    A: sp.csr_array
    b: np.ndarray
    parameters: list = field(default_factory=list)


@dataclass
class Conic:
    """Minimize c'x over rows in cones of each of `KINDS`, laid out as in `dds.sets`."""

    c: np.ndarray
    rows: dict[str, Rows]

    def stacked(self, kinds: tuple[str, ...]) -> tuple[sp.csc_matrix, np.ndarray]:
        """(G, h) with h - Gx in the cones of these kinds."""
        matrix = sp.vstack([self.rows[kind].A for kind in kinds])
        return sp.csc_matrix(-matrix), np.concatenate([self.rows[kind].b for kind in kinds])

    def size(self, kind: str) -> int:
        return len(self.rows[kind].b)

    def permute(self, kind: str, order: np.ndarray) -> None:
        rows = self.rows[kind]
        rows.A, rows.b = rows.A[order], rows.b[order]


def conic_form(problem: dds.Problem) -> Conic:
    """A GP gets the compact form: one variable and one cone per term, and no equalities."""
    pieces: dict[str, list[Rows]] = {kind: [] for kind in KINDS}
    columns, end = len(problem.c), 0
    for part in problem.domain:
        span = slice(end, end := end + part.rows)
        A, b = problem.A[span], problem.b[span]
        if isinstance(part, sets.Interval):
            _add_intervals(pieces, A, b, part.lower, part.upper)
        elif isinstance(part, sets.LogSumExp):
            columns = _add_posynomials(pieces, A, b, part.sizes, columns)
        elif isinstance(part, sets.RotatedSecondOrder):
            rotation = _rotation(part.dims)
            pieces["second_order"].append(Rows(rotation @ A, rotation @ b, part.dims.tolist()))
        elif isinstance(part, sets.SecondOrder):
            pieces["second_order"].append(Rows(A, b, part.dims.tolist()))
        elif isinstance(part, sets.Semidefinite):
            pieces["semidefinite"].append(Rows(A, b, part.orders.tolist()))
        elif isinstance(part, sets.ExpCone):
            pieces["exponential"].append(Rows(A, b))
        elif isinstance(part, sets.PowerCone):
            pieces["power"].append(Rows(A, b, part.alphas.tolist()))
        else:
            raise TypeError(f"{type(part).__name__} has no conic form here")
    c = np.zeros(columns)
    c[: len(problem.c)] = -problem.c if problem.maximize else problem.c
    return Conic(c, {kind: _joined(parts, columns) for kind, parts in pieces.items()})


def unpacking(order: int) -> sp.csr_array:
    """Maps the `svec` of a symmetric matrix to all of its entries."""
    column, row = np.triu_indices(order)
    weights = np.tile(np.where(row == column, 0.5, np.sqrt(0.5)), 2)
    places = np.r_[row * order + column, column * order + row], np.tile(np.arange(len(row)), 2)
    return sp.csr_array((weights, places), shape=(order * order, len(row)))


def _add_intervals(
    pieces: dict[str, list[Rows]],
    A: sp.csr_array,
    b: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    equal = lower == upper
    above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    pieces["zero"].append(Rows(A[equal], (b - lower)[equal]))
    pieces["nonnegative"].append(Rows(A[above], (b - lower)[above]))
    pieces["nonnegative"].append(Rows(-A[below], (upper - b)[below]))


def _add_posynomials(
    pieces: dict[str, list[Rows]], A: sp.csr_array, b: np.ndarray, sizes: np.ndarray, columns: int
) -> int:
    """Return the number of columns, the new ones included."""
    alone = np.repeat(sizes == 1, sizes)
    pieces["nonnegative"].append(Rows(-A[alone], -b[alone]))
    sizes = sizes[sizes > 1]
    count = int(sizes.sum())
    terms, width = np.arange(count), columns + count
    owners = np.repeat(np.arange(len(sizes)), sizes)
    sums = sp.csr_array((-np.ones(count), (owners, columns + terms)), shape=(len(sizes), width))
    pieces["nonnegative"].append(Rows(sums, np.ones(len(sizes))))
    exponents = A[~alone].tocoo()
    places = np.r_[3 * exponents.row, 3 * terms + 2], np.r_[exponents.col, columns + terms]
    cones = sp.csr_array((np.r_[exponents.data, np.ones(count)], places), shape=(3 * count, width))
    offsets = np.column_stack([b[~alone], np.ones(count), np.zeros(count)]).ravel()
    pieces["exponential"].append(Rows(cones, offsets))
    return width


def _rotation(dims: np.ndarray) -> sp.csr_array:
    """Maps each (u, v, z) to (u + v, u - v, sqrt(2) z)."""
    u = np.cumsum(dims) - dims
    diagonal, beside = np.full(dims.sum(), np.sqrt(2.0)), np.zeros(dims.sum() - 1)
    diagonal[u], diagonal[u + 1], beside[u] = 1.0, -1.0, 1.0
    return sp.csr_array(sp.diags_array([beside, diagonal, beside], offsets=[-1, 0, 1]))


def _joined(parts: list[Rows], columns: int) -> Rows:
    matrices = [
        sp.csr_array((part.A.data, part.A.indices, part.A.indptr), shape=(len(part.b), columns))
        for part in parts
    ]
    return Rows(
        sp.vstack([sp.csr_array((0, columns)), *matrices], format="csr"),
        np.concatenate([np.zeros(0), *(part.b for part in parts)]),
        [parameter for part in parts for parameter in part.parameters],
    )
