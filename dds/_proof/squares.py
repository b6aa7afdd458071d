"""Second-order cones seen as ‖z‖² ≤ uv, which is how modelling tools write squares and inverses.

One of the sides u and v can be many orders below the other and still decide everything.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds.sets._base import Set


class Cones(NamedTuple):
    heads: np.ndarray  # the first two rows of each
    tails: np.ndarray  # the other rows, cone by cone
    lengths: np.ndarray  # of the tails

    def tail_norms(self, vector: Reals) -> Reals:
        return np.hypot.reduceat(np.abs(vector[self.tails]), self.lengths.cumsum() - self.lengths)

    def select(self, mask: np.ndarray) -> "Cones":
        return Cones(self.heads[mask], self.tails[mask.repeat(self.lengths)], self.lengths[mask])


class Side(NamedTuple):
    """One side of each of some cones."""

    cones: Cones
    weights: Reals  # of the two head rows
    A: sp.csr_array  # that combination of rows


class Squares(NamedTuple):
    """Cones with a constant side."""

    cones: Cones
    weights: Reals
    levels: Reals  # the constants


def find_sides(part: Set, rows: np.ndarray, A: sp.csr_array) -> list[Side]:
    """The two sides of the members of `part`, which covers these `rows` of A."""
    if part._square_sides is None:
        return []
    starts = part._member_starts()
    dims = np.diff(starts)
    heads = rows[starts[:-1][dims > 2, None] + np.arange(2)]
    in_tail = np.arange(len(rows)) - starts[:-1].repeat(dims) >= 2
    cones = Cones(heads, rows[in_tail], dims[dims > 2] - 2)
    first, second = A[heads[:, 0]], A[heads[:, 1]]
    return [Side(cones, w, w[0] * first + w[1] * second) for w in part._square_sides]


def find_squares(sides: list[Side], b: Reals) -> list[Squares]:
    """The cones of which just one of the two `sides` is constant, and positive."""
    found = []
    for (cones, weights, A), other in zip(sides, sides[::-1], strict=True):
        levels = b[cones.heads] @ weights
        chosen = (np.diff(A.indptr) == 0) & (np.diff(other.A.indptr) > 0) & (levels > 0)
        if chosen.any():
            found.append(Squares(cones.select(chosen), weights, levels[chosen]))
    return found
