"""Moves a solution into the domains of the logarithms and roots that its sets stand for.

An entry of -1e-12 is within any tolerance of its cone, but the user's function has no value there.
"""

import numpy as np
import scipy.sparse as sp

from dds._common.floats import ROUNDING
from dds._common.types import Reals
from dds._data.problem import Problem
from dds._proof.projection import least_change
from dds._proof.squares import find_sides

# A move may push other rows out, which then join the next one.
_MOVES = 10
# A row comes back inside by this share of its miss, since a logarithm needs more than zero.
_OVERSHOOT = 1e-2


def into_domains(problem: Problem, x: Reals, z: Reals, terms: Reals) -> Reals | None:
    """A point near `x` inside the domains; None if `x` is one, or none is found.

    `z` is Ax + b, and `terms` is |A||x|. Whoever takes the point must judge it again.
    """
    if not _is_on_an_edge(problem, z, terms):
        return None
    G, h, is_held = _arguments(problem)
    lengths, moved, sizes = np.diff(G.indptr), x.copy(), np.ones(len(x))
    # Beside a reference of zero only an exact zero will do, which no projection gives.
    held = np.flatnonzero(is_held & (lengths == 1))
    columns = G.indices[G.indptr[held]]
    moved[columns], sizes[columns] = 0.0 - h[held] / G.data[G.indptr[held]], 0.0
    is_movable, is_active = abs(G) @ sizes > 0, np.zeros(len(h), dtype=bool)
    goals = np.zeros(len(h))
    for _ in range(_MOVES):
        values, rounding = G @ moved + h, ROUNDING * (abs(G) @ np.abs(moved) + np.abs(h))
        # The user's sum of several terms may round otherwise than ours.
        is_outside = is_movable & (values < rounding * (lengths > 1))
        if not is_outside.any():
            return None if np.array_equal(moved, x) else moved
        goals[is_outside] = (_OVERSHOOT * np.abs(values) + 2 * rounding)[is_outside]
        is_active |= is_outside
        rows = np.flatnonzero(is_active)
        moved += least_change(G[rows], (goals - values)[rows], sizes)
    return None


def _is_on_an_edge(problem: Problem, z: Reals, terms: Reals) -> bool:
    """Every solve pays for this test."""
    first = 0
    for part in problem.domain:
        if (rows := part._nonnegative_rows()) is not None:
            rows = rows + first
            if (z[rows] <= ROUNDING * terms[rows]).any():
                return True
        elif part._square_sides is not None:
            starts = part._member_starts()
            heads = first + starts[:-1][starts[1:] - starts[:-1] > 2]
            if (z[heads] - np.abs(z[heads + 1]) <= ROUNDING * np.abs(z[heads])).any():
                return True
        first += part.rows
    return False


def _arguments(problem: Problem) -> tuple[sp.csr_array, Reals, np.ndarray]:
    """G and h of the rows Gx + h that must not be negative, and which of them must be zero."""
    A, b, first = problem.A, problem.b, 0
    lengths, pieces = np.diff(A.indptr), []
    is_argument, is_held = np.zeros((2, len(b)), dtype=bool)
    for part in problem.domain:
        own = np.arange(first, first := first + part.rows)
        if (rows := part._nonnegative_rows()) is not None:
            is_argument[own[rows]] = True
            if (ratios := part._log_ratios()) is not None:
                references = own[ratios.denominators]
                is_held[own[ratios.numerators]] = (lengths[references] == 0) & (b[references] == 0)
            continue
        for cones, weights, G in find_sides(part, own, A):
            # The first two rows of a plain norm share no variable, and its sides mean nothing.
            rows = np.flatnonzero(np.diff(G.indptr) < lengths[cones.heads].sum(axis=1))
            pieces.append(
                (G[rows], b[cones.heads[rows]] @ weights, np.zeros(len(rows), dtype=bool))
            )
    # One slice serves all sets, which may be thousands.
    pieces.append((A[is_argument], b[is_argument], is_held[is_argument]))
    matrices, offsets, held = zip(*pieces, strict=True)
    return sp.csr_array(sp.vstack(matrices)), np.concatenate(offsets), np.concatenate(held)
