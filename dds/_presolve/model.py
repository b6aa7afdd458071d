"""The form in which a problem travels from lowering, through presolve, to the core."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, Protocol

import scipy.sparse as sp

from dds._common.types import Ints, Reals
from dds.sets._base import Set


@dataclass(slots=True)
class Model:
    """Minimize x'Px / 2 + c'x + constant over lower <= x <= upper and the rows of A.

    A is stored by rows, with sorted indices and no zeros. Its first `len(row_lower)` rows are
    linear: row_lower <= Ax <= row_upper, with at least one side finite. The others ask
    Ax + b to lie in `sets`, in order; none of those is an interval or empty. No pair of bounds is
    crossed. Arrays are contiguous, may be shared between models, and are never written to.
    """

    c: Reals
    constant: float
    lower: Reals
    upper: Reals
    indptr: Ints
    indices: Ints
    data: Reals
    row_lower: Reals
    row_upper: Reals
    b: Reals
    sets: tuple[Set, ...]
    P: sp.csr_array | None = None  # whole, sorted and not zero


class Kind(Enum):
    """What a `Point` is meant to prove."""

    SOLUTION = 0  # x is feasible and A'y + z = -c - Px
    FARKAS = 1  # A'y + z = 0, with a negative support function; x is not read
    RAY = 2  # x is a direction of recession with Px = 0 and c'x < 0; y and z are not read


class Point(NamedTuple):
    """Variables, row multipliers and bound multipliers, positive at an upper bound."""

    x: Reals
    y: Reals
    z: Reals


class Stage(Protocol):
    """A rewriting of a model, with its undo."""

    reduced: Model

    def restore(self, point: Point, kind: Kind) -> Point:
        """Carry a point of `reduced` back. It may be called many times, and changes no input."""

    def reduce(self, point: Point) -> Point:
        """Carry a solution forward to `reduced`, as well as a warm start needs."""
