"""The conditions on a basis. SciPy tests its rank, so that no code is shared with crossover."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from dds._common.floats import largest
from dds._common.types import Reals
from dds._data.intervals import is_linear, row_bounds
from dds._data.problem import Problem, layout_of
from dds._data.text import escaped
from dds._proof.report import Report, require

_LOWER, _BASIC, _UPPER, _FREE = -1, 0, 1, 2
# They only spare the matching most of its work.
_PEELING_PASSES = 4
_BALANCING_SWEEPS = 5
# A solve with dependent rows misses a known solution by about its size.
_LARGEST_MISS = 1e-2


def check_basis(
    problem: Problem,
    basis: Any,
    y: Reals,
    values: Reals,
    relative: Callable[[Reals], Reals],
    report: Report,
) -> None:
    """`values` is Ax + b, and `relative` measures errors in it as the primal residual does."""
    basis, (m, n) = np.asarray(basis), problem.A.shape
    if not is_linear(problem):
        report.failures.append("only a linear program has a basis")
        return
    if basis.shape != (m,) or not np.isin(basis, (_LOWER, _BASIC, _UPPER, _FREE)).all():
        report.failures.append(f"basis must have {m} entries, each -1, 0, 1 or 2")
        return

    def name(row: Any) -> str:
        return layout_of(problem).row_name(int(row), m)

    lower, upper = row_bounds(problem)
    sides = [basis == _LOWER, basis == _UPPER, basis == _FREE]
    targets = np.select(sides, [lower, upper, 0.0], values)
    is_free = np.isinf(lower) & np.isinf(upper)
    flaws = {
        "is held at a bound that it does not have": (sides[0] | sides[1]) & np.isinf(targets),
        "is held at zero, but is not free": sides[2] & ~is_free,
        "has a multiplier, but is held by no bound": ~(sides[0] | sides[1]) & (y != 0),
        "has the multiplier of its other bound": (basis * y < 0) & (lower < upper),
    }
    for flaw, rows in flaws.items():
        if rows.any():
            report.failures.append(f"{escaped(name(rows.argmax()))} {flaw}")
    errors = relative(values - targets)
    require(report, "basis_residual", largest(errors), name(errors.argmax()) if m else "")
    held = np.flatnonzero(basis)
    if len(held) != n:
        report.failures.append(f"the basis holds {len(held)} rows, but there are {n} variables")
    elif not _is_nonsingular(problem.A[held]):
        report.failures.append("the rows that the basis holds are not independent")


def _is_nonsingular(matrix: sp.csr_array) -> bool:
    """Only the diagonal blocks of its block triangular form decide that."""
    from scipy.sparse import csgraph, linalg

    for _ in range(_PEELING_PASSES):
        matrix = _without_singleton_rows(matrix).T.tocsr()
        if matrix.shape[0] != matrix.shape[1]:
            return False
    if not matrix.shape[0]:
        return True
    if (matched_columns := _matching(matrix)) is None:
        return False
    matrix = matrix[np.argsort(matched_columns)]
    blocks = csgraph.connected_components(matrix, connection="strong")[1]
    shared = np.flatnonzero(np.bincount(blocks)[blocks] > 1)
    if not len(shared):
        return True
    blocks, entries = blocks[shared], matrix[shared][:, shared].tocoo()
    inside = blocks[entries.row] == blocks[entries.col]
    diagonal = _balanced(
        entries.data[inside], entries.row[inside], entries.col[inside], len(shared)
    )
    known = np.random.default_rng(0).uniform(1, 2, len(shared))
    try:
        found = linalg.splu(diagonal).solve(diagonal @ known)
    except RuntimeError:
        return False
    return bool(np.abs(found - known).max() <= _LARGEST_MISS)


def _without_singleton_rows(matrix: sp.csr_array) -> sp.csr_array:
    """And without their columns. If two share one, what is left is not square."""
    is_single, is_left = np.diff(matrix.indptr) == 1, np.ones(matrix.shape[1], dtype=bool)
    is_left[matrix.indices[matrix.indptr[:-1][is_single]]] = False
    return matrix[np.flatnonzero(~is_single)][:, np.flatnonzero(is_left)]


def _matching(matrix: sp.csr_array) -> np.ndarray | None:
    """For each row a column of its own in which it has an entry, if there are enough.

    It is found as a flow, since SciPy's routine for matchings takes minutes on some banded bases.
    """
    from scipy.sparse.csgraph import maximum_flow

    n, lines = matrix.shape[0], np.arange(matrix.shape[0])
    source, sink = 2 * n, 2 * n + 1
    tails = [np.repeat(lines, np.diff(matrix.indptr)), n + lines, np.full(n, source)]
    heads = [n + matrix.indices, np.full(n, sink), lines]
    arcs = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
    network = sp.csr_matrix((np.ones(len(arcs[0]), np.int32), arcs), (sink + 1, sink + 1))
    flow = maximum_flow(network, source, sink)
    return (flow.flow[:n] > 0).indices - n if flow.flow_value == n else None


def _balanced(data: Reals, rows: np.ndarray, columns: np.ndarray, size: int) -> sp.csc_matrix:
    """Scaled by powers of two to geometric means near one, so that units do not matter.

    Then long rows are made small: as early pivots they would fill the factor.
    """
    logs = np.log2(np.abs(data))
    shifts = np.zeros(len(data))
    for _ in range(_BALANCING_SWEEPS):
        for lines in (rows, columns):
            shifts -= np.rint(np.bincount(lines, logs + shifts) / np.bincount(lines))[lines]
    shifts -= np.rint(np.log2(np.bincount(rows)))[rows]
    return sp.csc_matrix((np.ldexp(data, shifts.astype(np.int32)), (rows, columns)), (size, size))
