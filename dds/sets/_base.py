"""What every set provides to the solver and to `verify`.

The members of `Set` with an underscore are hidden from users, but they are the interface through
which the rest of the package sees a set. Whatever is special to a set overrides one of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from math import inf
from pickle import dumps
from typing import ClassVar, NamedTuple, Self

import numpy as np

from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds._core.barriers.probe import Probe
from dds._core.gauges import Gauge
from dds.sets._tangents.smoothed import smoothed_tangent
from dds.sets._tangents.tangent import Tangent


class Split(NamedTuple):
    """The rows of a set that are plain bounds, and the set of its other rows, if any."""

    linear_rows: Ints | None  # None for all
    lower: Reals
    upper: Reals
    rest: "Set | None"


class LogRatios(NamedTuple):
    """The rows of terms x ln(x / y), whose sums are at most `signs` times the rows `bounds`."""

    bounds: np.ndarray
    numerators: np.ndarray
    denominators: np.ndarray
    signs: Reals


class Set(ABC):
    """An immutable product of closed convex sets of one kind, its members."""

    # The rows of one member of a cone may be scaled together.
    _is_cone: ClassVar[bool] = False
    # Whether its work is in dense matrices, where BLAS makes the best use of threads.
    _is_dense: ClassVar[bool] = False
    # Whether `_near_point` mixes the rounding errors of a member's rows.
    _couples_rows: ClassVar[bool] = True
    # Whether it has `_path_point`.
    _knows_path: ClassVar[bool] = False
    # For members of the form |z|^2 <= uv: the weights that make u and v of their first two rows.
    _square_sides: ClassVar[Reals | None] = None

    @property
    @abstractmethod
    def rows(self) -> int:
        """The number of rows of `Ax + b` that this object covers."""

    @abstractmethod
    def _member_starts(self) -> Ints:
        """The first row of each member, then `rows`."""

    def _bounds(self) -> tuple[Reals, Reals] | None:
        """The lower and upper bound of each row, if the set is no more than those."""
        return None

    @property
    def _has_units(self) -> bool:
        """Whether the set changes when rescaled, and so brings its own unit of length."""
        return not self._is_cone and self._bounds() is None

    def _nonnegative_rows(self) -> np.ndarray | None:
        """The rows that are arguments of logarithms or roots."""
        return None

    def _log_ratios(self) -> LogRatios | None:
        """The terms, if the members bound relative entropies."""
        return None

    # --- On the way to the core ---

    def _split(self) -> Split | None:
        """None if no row is a plain bound."""
        bounds = self._bounds()
        return None if bounds is None else Split(None, *bounds, None)

    def _merge_key(self) -> Hashable | None:
        """Sets with equal keys can be joined by `_merged`; None keeps this one apart."""
        return None

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        """One object for the members of `parts`, in order."""
        raise NotImplementedError(f"{cls.__name__} objects are not merged")

    def _is_same(self, other: "Set") -> bool:
        """Whether a block of this set serves `other` too."""
        return self is other or (type(self) is type(other) and dumps(self) == dumps(other))

    @abstractmethod
    def _block(self) -> Block:
        """A new compiled block for these members."""

    def _path_point(self, z: Reals, y: Reals, theta: float, balance: float) -> tuple[Reals, Reals]:
        """A z and y near these and near the path at `theta`, for a block without private state.

        `balance` is the size of a slack over that of a multiplier.
        """
        raise NotImplementedError(f"{type(self).__name__} knows no point of the path")

    def _is_interior(self, z: Reals) -> bool:
        """Whether the barrier is finite at `z`."""
        return not self.rows or Probe(self._block()).barrier(z)[0] < inf

    def _straightened(self) -> "list[Set] | None":
        """Sets with the same rays, if iterates would reach the rays of this one only slowly."""
        return None

    def _gauge(self) -> Gauge | None:
        """A compiled short cut through the geometry below, for the solver's own judge."""
        return None

    # --- For derivatives ---

    def _tangent(self, z: Reals, y: Reals, unit: Reals, noise: float) -> Tangent:
        """The linear model near `z` and its multiplier `y`, which are right only to a tolerance.

        `unit` is the typical size of each row of z, and its inverse that of y. `noise` is what
        is left of a slack times its multiplier. The set has a row.
        """
        starts = np.unique(self._member_starts())
        return smoothed_tangent(self._block(), starts, self._near_point(z), z, y, unit, noise)

    # --- Geometry, in plain NumPy that shares no arithmetic with the core ---
    # A "near" point is the argument itself where that is inside, and otherwise about as close as
    # the projection.

    @abstractmethod
    def _near_point(self, z: Reals) -> Reals:
        """A point of the set near `z`."""

    @abstractmethod
    def _near_ray(self, z: Reals) -> Reals:
        """A direction of recession near `z`."""

    def _held_on_rays(self, constant: np.ndarray) -> np.ndarray:
        """A mask of the rows that no ray can move, given the mask of `constant` ones."""
        return constant

    @abstractmethod
    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        """A multiplier near `y` with a finite support function, and an upper bound on that.

        `hint`, if given, is a point near which `y` should attain its supremum.
        """
