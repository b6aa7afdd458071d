"""The cone of positive semidefinite matrices."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._types import Ints, Reals
from dds.sets._base import Set
from dds.sets._spectral import nearest_semidefinite

if TYPE_CHECKING:
    from dds._core.barriers.block import Block

_MOST_ROWS = np.iinfo(np.int32).max


class Semidefinite(Set):
    """Positive semidefinite matrices of order `n`, each given by its `svec`.

    `n` is one order or a sequence of them, and `count` repeats it. A matrix takes n(n + 1)/2 rows:
    its lower triangle by columns, with off-diagonal entries times sqrt(2).
    """

    _is_cone = True

    def __init__(self, n: ArrayLike, count: int = 1) -> None:
        orders = np.atleast_1d(n)
        if orders.ndim != 1 or (orders.size and orders.dtype.kind not in "iu"):
            raise TypeError(f"Semidefinite: n must be an integer or a sequence of them, not {n!r}")
        if not isinstance(count, int | np.integer) or isinstance(count, bool):
            raise TypeError(f"Semidefinite: count must be an integer, not {count!r}")
        if count < 0 or (orders < 0).any():
            raise ValueError("Semidefinite: n and count must not be negative")
        rows = float((orders * (orders + 1.0)).sum()) / 2 * count
        if max(rows, orders.size * int(count)) > _MOST_ROWS:
            raise ValueError(f"Semidefinite: {rows:.3g} rows are more than {_MOST_ROWS}")
        self._rows = int(rows)
        self._orders = np.tile(orders.astype(np.int32), count)
        self._orders.flags.writeable = False

    @property
    def orders(self) -> Ints:
        """The order of each matrix."""
        return self._orders

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        orders = self._orders
        if len(orders) == 0 or (orders != orders[0]).any():
            return f"Semidefinite({np.array2string(orders, separator=', ', threshold=8)})"
        count = f", count={len(orders)}" if len(orders) > 1 else ""
        return f"Semidefinite({orders[0]}{count})"

    def __reduce__(self) -> tuple[type[Self], tuple[Ints]]:
        return type(self), (self._orders,)

    def _member_starts(self) -> Ints:
        orders = self._orders[self._orders > 0].astype(np.int64)
        starts = np.zeros(len(orders) + 1, dtype=np.int32)
        starts[1:] = np.cumsum(orders * (orders + 1) // 2)
        return starts

    def _merge_key(self) -> Hashable:
        return Semidefinite

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part._orders for part in parts]))

    def _block(self) -> "Block":
        from dds._core.barriers.semidefinite import SemidefiniteBlock

        return SemidefiniteBlock(self._orders[self._orders > 0])

    def _near_point(self, z: Reals) -> Reals:
        near = np.empty_like(z)
        starts = self._member_starts()
        sizes = np.diff(starts)
        for size in np.unique(sizes):
            rows = starts[:-1][sizes == size, None] + np.arange(size)
            near[rows] = nearest_semidefinite(z[rows])
        return near

    def _near_ray(self, z: Reals) -> Reals:
        return self._near_point(z)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        return -self._near_point(-y), 0.0
