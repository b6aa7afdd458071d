"""Sets whose members have equal sizes, and a search for near points that they share."""

from collections.abc import Callable, Hashable, Sequence
from typing import Self

import numpy as np
from numpy.typing import NDArray

from dds._common.types import Ints, Reals
from dds.sets._base import Set
from dds.sets._sizes import row_count, whole_number

Flags = NDArray[np.bool_]
Members = NDArray[np.intp] | slice

# Halvings of the range of the binary exponent of a distance; these leave it under 10% too long.
_HALVINGS = 14


class UniformSet(Set):
    """`count` members of `width` rows each."""

    def __init__(self, width: int, count: int) -> None:
        self._width = width
        self._count = whole_number(self, "count", count)
        row_count(self, width * max(self._count, 1))

    @property
    def count(self) -> int:
        """The number of members."""
        return self._count

    @property
    def rows(self) -> int:
        return self._width * self._count

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._count})"

    def _member_starts(self) -> Ints:
        return np.arange(self._count + 1, dtype=np.int32) * np.int32(self._width)

    def _rows_at(self, start: int, stop: int) -> np.ndarray:
        """The rows from `start` up to `stop` of every member."""
        return (np.arange(0, self.rows, self._width)[:, None] + np.arange(start, stop)).ravel()

    def _merge_key(self) -> Hashable:
        return type(self), self._width

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        merged = cls.__new__(cls)
        UniformSet.__init__(merged, parts[0]._width, sum(part.count for part in parts))
        return merged

    def _nudged(
        self,
        z: Reals,
        inside: Callable[[Reals, Members], Flags],
        move: Callable[[Reals, Reals], Reals],
    ) -> Reals:
        """Move each member that is outside by about the least distance that brings it in.

        Both functions take one column per member. `move` changes each entry by at most the
        distance, in the way that helps most. Solving for one entry instead would overstate the
        distance without bound near the edges of a set.
        """
        points = z.reshape(self._count, self._width).T
        with np.errstate(all="ignore"):
            outside = np.flatnonzero(~inside(points, slice(None)))
            if not len(outside):
                return z
            strays = np.ascontiguousarray(points[:, outside])
            enough = np.log2(np.abs(strays).max(axis=0) + 1.0) + 2.0
            width = enough + 1075.0
            for _ in range(_HALVINGS):
                width /= 2.0
                enough -= width * inside(move(strays, np.exp2(enough - width)), outside)
            near = z.copy()
            near.reshape(self._count, self._width)[outside] = move(strays, np.exp2(enough)).T
        return near


def x_log_ratio(x: Reals, y: Reals) -> Reals:
    """x ln(x / y), closed at x = 0 and infinite outside its domain. It may warn."""
    ratio = x / y
    logarithm = np.where((ratio > 1e-300) & (ratio < 1e300), np.log(ratio), np.log(x) - np.log(y))
    return np.where((x < 0) | (y < 0), np.inf, np.where(x == 0, 0.0, x * logarithm))


def raised(points: Reals, distance: Reals) -> Reals:
    """The move for a set that recedes along the vector of ones."""
    return points + distance


def towards(goal: Reals | float, values: Reals, distance: Reals) -> Reals:
    """The point nearest to `goal` within `distance` of `values`."""
    return np.minimum(np.maximum(goal, values - distance), values + distance)
