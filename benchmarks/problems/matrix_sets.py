"""Problems over the matrix sets, and their forms for the solvers that they are compared with."""

from typing import Any

import numpy as np
import scipy.sparse as sp

import dds
from dds import sets
from tests.support.conic import unpacking


def spectral_norm_fit(columns: int, rows: int = 10, seed: int = 0) -> dds.Problem:
    """Minimize t with tI ⪰ UU', where U is one matrix plus a combination of 50 others at most."""
    rng = np.random.default_rng(seed)
    size, terms = rows * columns, min(50, columns)
    matrices = rng.normal(size=(size, terms + 1)) / np.sqrt(columns)
    A = sp.block_diag([sets.svec(np.eye(rows))[:, None], matrices[:, 1:]])
    b = np.concatenate([np.zeros(A.shape[0] - size), matrices[:, 0]])
    return dds.Problem(np.eye(terms + 1)[0], A, [sets.MatrixNorm(rows, columns)], b)


def grid_cut(length: int, width: int = 8, seed: int = 0) -> dds.Problem:
    """The dual of the max-cut relaxation of a grid with random weights: a sparse inequality."""
    paths = [sp.eye_array(size, k=1) for size in (length, width)]
    edges = sp.kronsum(*paths).toarray()
    weights = np.random.default_rng(seed).normal(size=edges.shape) * edges
    identity = sets.svec(np.eye(len(edges)))
    diagonal = sp.eye_array(len(identity), format="csc")[:, np.flatnonzero(identity)]
    domain = [sets.Semidefinite(len(edges))]
    return dds.Problem(np.ones(len(edges)), diagonal, domain, sets.svec(weights))


def gibbs_state(order: int, seed: int = 0) -> dds.Problem:
    """The state of least free energy with ten given expectations, over t and svec X."""
    rng = np.random.default_rng(seed)
    energy, *observables = (
        sets.svec(square + square.T) / np.sqrt(order)
        for square in rng.normal(size=(min(11, order), order, order))
    )
    moments = np.array([sets.svec(np.eye(order)), *observables])
    values = moments @ sets.svec(_state(rng, order))
    A = sp.vstack([sp.identity(1 + len(energy)), sp.csr_array(np.insert(moments, 0, 0.0, axis=1))])
    domain = [sets.QuantumEntropy(order), sets.Interval(values, values)]
    return dds.Problem(np.insert(energy, 0, 1.0), A, domain)


def nearest_correlation(order: int, seed: int = 0) -> dds.Problem:
    """The matrix with unit diagonal that is nearest to a given one in quantum relative entropy."""
    given = sets.svec(order * _state(np.random.default_rng(seed), order))
    identity = sets.svec(np.eye(order))
    free = np.concatenate([[True], np.zeros(len(given), dtype=bool), identity == 0])
    A = sp.csc_array(sp.identity(len(free)))[:, free]
    b = np.concatenate([[0.0], given, identity])
    return dds.Problem(np.eye(1, A.shape[1])[0], A, [sets.QuantumRelativeEntropy(order)], b)


def _state(rng: np.random.Generator, order: int) -> np.ndarray:
    factor = rng.normal(size=(order, 2 * order))
    return factor @ factor.T / np.sum(factor**2)


def as_semidefinite(problem: dds.Problem, rows: int = 10) -> dds.Problem:
    """A problem from `spectral_norm_fit`, with [Z U; U' I] ⪰ 0 in place of Z ⪰ UU'."""
    corner = rows * (rows + 1) // 2
    order = rows + (len(problem.b) - corner) // rows
    column, row = np.triu_indices(order)
    in_z, in_u = np.flatnonzero(row < rows), np.flatnonzero((row >= rows) & (column < rows))
    sources = np.r_[np.arange(corner), corner + (row[in_u] - rows) * rows + column[in_u]]
    weights = np.r_[np.ones(corner), np.full(len(in_u), np.sqrt(2.0))]
    place = sp.csr_array((weights, (np.r_[in_z, in_u], sources)), shape=(len(row), len(problem.b)))
    b = place @ problem.b + ((row == column) & (row >= rows))
    return dds.Problem(problem.c, place @ problem.A, [sets.Semidefinite(order)], b)


def quantum_model(problem: dds.Problem) -> dict[str, Any]:
    """The arguments of `qics.Model` for a problem from `gibbs_state` or `nearest_correlation`."""
    import qics

    part = problem.domain[0]
    if isinstance(part, sets.QuantumRelativeEntropy):
        order = _order((part.rows - 1) // 2)
        unpack = sp.block_diag([sp.identity(1), unpacking(order), unpacking(order)], "csr")
        G, h = sp.csr_matrix(-unpack @ problem.A), (unpack @ problem.b)[:, None]
        return {"c": problem.c[:, None], "G": G, "h": h, "cones": [qics.cones.QuantRelEntr(order)]}
    # In standard form. QICS's cone is the perspective: its second entry is held at 1.
    moments = problem.domain[1]
    assert isinstance(moments, sets.Interval)
    order = _order(part.rows - 1)
    unpack = sp.block_diag([sp.csr_array([[1.0], [0.0]]), unpacking(order)], "csr")
    A = np.vstack([(problem.A[part.rows :] @ unpack.T).toarray(), np.eye(1, unpack.shape[0], 1)])
    c, b = (unpack @ problem.c)[:, None], np.append(moments.lower, 1.0)[:, None]
    return {"c": c, "A": A, "b": b, "cones": [qics.cones.QuantEntr(order)]}


def _order(entries: int) -> int:
    return int(np.sqrt(2 * entries))
