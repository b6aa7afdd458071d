"""Frees the entries of a Hermitian variable, which modelling tools write as M = [R -I; I R].

Each entry is there twice, and so is not free. But if any M is semidefinite, so is its mean with
J'MJ, for J = [0 -1; 1 0], and that mean has this form. So the two places of a variable that occurs
nowhere else may have a variable each.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from dds._common.arrays import canonical_matrix
from dds._common.types import Reals
from dds._presolve.chordal import costs
from dds._presolve.chordal.driver import decompose
from dds._presolve.conic import Chain
from dds._presolve.model import Kind, Model, Point, Stage
from dds.sets import Semidefinite

Indices = NDArray[np.intp]


@dataclass(slots=True)
class Untied:
    reduced: Model
    twins: Indices  # of the new columns, which come last

    def restore(self, point: Point, kind: Kind) -> Point:
        given = len(point.x) - len(self.twins)
        x = point.x[:given].copy()
        x[self.twins] = 0.5 * x[self.twins] + 0.5 * point.x[given:]
        return Point(x, point.y, point.z[:given])

    def reduce(self, point: Point) -> Point:
        x, z = (np.append(each, each[self.twins]) for each in (point.x, point.z))
        return Point(x, point.y, z)


def decompose_hermitian(model: Model, deadline: float) -> Stage | None:
    """None unless a matrix has that form, and can then be taken apart."""
    members = list(_even_members(model))
    if not members:
        return None
    is_idle = np.bincount(model.indices, minlength=len(model.c)) == 2
    is_idle &= (model.c == 0) & (model.lower == -np.inf) & (model.upper == np.inf)
    if model.P is not None:
        is_idle &= np.diff(model.P.indptr) == 0
    found = [_second_entries(model, is_idle, *member) for member in members]
    if not len(entries := np.concatenate(found)):
        return None
    untied = _untie(model, entries)
    cliques = decompose(untied.reduced, True, deadline)
    return None if cliques is None else Chain([untied, cliques], cliques.reduced)


def _even_members(model: Model) -> Iterator[tuple[int, int]]:
    """The first row and the order of each that is large enough for cliques."""
    first = len(model.row_lower)
    for part in model.sets:
        if type(part) is Semidefinite and part.orders.max() >= costs.LEAST_ORDER:
            starts, orders = part._member_starts(), part.orders
            for k in np.flatnonzero((orders >= costs.LEAST_ORDER) & (orders % 2 == 0)):
                yield first + int(starts[k]), int(orders[k])
        first += part.rows


def _second_entries(model: Model, is_idle: NDArray[np.bool_], first: int, order: int) -> Indices:
    """Where `indices` has the second place of each idle variable, off the diagonal."""
    size, linear, none = order * (order + 1) // 2, len(model.row_lower), np.zeros(0, dtype=np.intp)
    starts = model.indptr[first : first + size + 1]
    span = slice(starts[0], starts[-1])
    if np.count_nonzero(is_idle[model.indices[span]]) < (1 - costs.MOST_DENSITY) * size:
        return none
    rows = sp.csr_array(
        (model.data[span], model.indices[span], starts - starts[0]), shape=(size, len(model.c))
    )
    b = model.b[first - linear :][:size]
    mirror, signs, is_diagonal = _mirror(order)
    mirrored = rows[mirror]
    mirrored.data *= signs.repeat(np.diff(mirrored.indptr))
    if (b != signs * b[mirror]).any() or (rows != mirrored).nnz:
        return none
    is_second = ((mirror < np.arange(size)) & ~is_diagonal).repeat(np.diff(starts))
    return starts[0] + np.flatnonzero(is_second & is_idle[model.indices[span]])


def _mirror(order: int) -> tuple[Indices, Reals, NDArray[np.bool_]]:
    """For each row of the svec of J'MJ: its row of M, its sign, and whether it is diagonal."""
    half = order // 2
    column, row = np.triu_indices(order)
    low, high = np.sort([(column + half) % order, (row + half) % order], axis=0)
    signs = np.where((column < half) == (row < half), 1.0, -1.0)
    return low * order - low * (low + 1) // 2 + high, signs, row == column


def _untie(model: Model, entries: Indices) -> Untied:
    twins = model.indices[entries].astype(np.intp)
    columns = len(model.c) + len(twins)
    indices = model.indices.copy()
    indices[entries] = np.arange(len(model.c), columns)
    A = sp.csr_array((model.data, indices, model.indptr), shape=(len(model.indptr) - 1, columns))
    A, P = A.sorted_indices(), model.P
    if P is not None:
        P = canonical_matrix(
            P.data, P.indices, np.pad(P.indptr, (0, len(twins)), "edge"), (columns, columns)
        )
    c, lower, upper = (np.append(each, each[twins]) for each in (model.c, model.lower, model.upper))
    return Untied(
        replace(model, c=c, lower=lower, upper=upper, indices=A.indices, data=A.data, P=P), twins
    )
