"""Second-order cones, plain and rotated."""

from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import frozen
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds._core.barriers.quadratic.second_order import SecondOrderBlock
from dds.sets._base import Set
from dds.sets._sizes import parameters, repeated_arguments, row_count, whole_number
from dds.sets._tangents.symmetric import second_order_tangent
from dds.sets._tangents.tangent import Tangent


class _QuadraticCone(Set):
    _is_cone = True
    # The axis of the cone is spread evenly over this many leading rows.
    _head: ClassVar[int]

    def __init__(self, dim: ArrayLike, count: int = 1) -> None:
        name = type(self).__name__
        sizes = parameters(self, "dim", dim)
        count = whole_number(self, "count", count)
        if (sizes != np.floor(sizes)).any():
            raise TypeError(f"{name}: dim must be an integer or a sequence of integers")
        sizes = sizes[sizes != 0]
        if (sizes < self._head).any():
            raise ValueError(f"{name}: dim must be at least {self._head}, not {sizes.min():.0f}")
        self._rows = row_count(self, int(sizes.sum()) * count)
        self._dims = frozen(np.tile(sizes, count if self._rows else 0).astype(np.int32))

    @property
    def dims(self) -> Ints:
        """The number of rows of each cone."""
        return self._dims

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return f"{type(self).__name__}({repeated_arguments(self._dims)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._dims,)

    def _member_starts(self) -> Ints:
        starts = np.zeros(len(self._dims) + 1, dtype=np.int32)
        np.cumsum(self._dims, out=starts[1:])
        return starts

    def _merge_key(self) -> Hashable:
        return type(self)

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part.dims for part in parts]))

    def _block(self) -> Block:
        return SecondOrderBlock(self._member_starts(), self._head == 2)

    def _tangent(self, z: Reals, y: Reals, unit: Reals, noise: float) -> Tangent:
        return second_order_tangent(self._dims, self._head == 2, z, y, unit)

    def _near_point(self, z: Reals) -> Reals:
        if not self._rows:
            return z
        first = self._member_starts()[:-1]
        last = first + self._head - 1
        # Powers of two keep the squares in range and round nothing.
        exponents = np.frexp(np.maximum.reduceat(np.abs(z), first))[1].repeat(self._dims)
        across = np.ldexp(z, -exponents)
        u, v = across[first], across[last]
        across[first] = across[last] = 0.0
        squares = np.add.reduceat(across * across, first)
        surplus = squares - self._head * u * v
        if self._head == 1:
            # In (1 + t, 1 - t, z), the usual form of a square, the first two rows nearly cancel.
            second, rest = first + (self._dims > 1), across * across
            rest[second] = 0.0
            surplus = np.add.reduceat(rest, first) + (across[second] - u) * (across[second] + u)
        across[first], across[last] = (u - v) / 2, (v - u) / 2
        height = (u + v) * np.sqrt(self._head) / 2
        radius = np.sqrt(squares + (u - v) ** 2 / 2)
        with np.errstate(all="ignore"):
            # radius - height would cancel when u and v differ by orders of magnitude.
            excess = surplus / (radius + height)
            excess = np.maximum(np.where(height > 0, excess, radius - height), 0.0)
            shift = across * np.where(radius > 0, -excess / (2 * radius), 0.0).repeat(self._dims)
        for offset in range(self._head):
            shift[first + offset] += excess / (2 * np.sqrt(self._head))
        return np.where((height <= -radius).repeat(self._dims), 0.0, z + np.ldexp(shift, exponents))

    def _near_ray(self, z: Reals) -> Reals:
        return self._near_point(z)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        return -self._near_point(-y), 0.0


class SecondOrder(_QuadraticCone):
    """Cones of `dim` rows (t, z) with ‖z‖ ≤ t.

    `dim` is one size or a sequence of sizes, and is repeated `count` times.
    """

    _head = 1
    _square_sides = frozen(np.array([[1.0, 1.0], [1.0, -1.0]]))


class RotatedSecondOrder(_QuadraticCone):
    """Cones of `dim` rows (u, v, z) with ‖z‖² ≤ 2uv and u, v ≥ 0.

    `dim` is one size or a sequence of sizes, and is repeated `count` times.
    """

    _head = 2
    _square_sides = frozen(np.eye(2))

    def _nonnegative_rows(self) -> np.ndarray:
        return (self._member_starts()[:-1, None] + np.arange(2)).ravel()
