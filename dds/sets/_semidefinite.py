"""The cone of positive semidefinite matrices."""

from collections.abc import Callable, Hashable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import frozen
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds.sets._base import Set
from dds.sets._sizes import parameters, repeated_arguments, row_count, whole_number
from dds.sets._spectral import nearest_semidefinite, on_exact_face
from dds.sets._svec import svec_size
from dds.sets._tangents.symmetric import semidefinite_tangent
from dds.sets._tangents.tangent import Tangent


class Semidefinite(Set):
    """Positive semidefinite matrices of order `n`, each given by its `svec`.

    `n` is one order or a sequence of them, and `count` repeats it. A matrix takes n(n + 1)/2 rows:
    its lower triangle by columns, with off-diagonal entries times sqrt(2).
    """

    _is_cone = _is_dense = True

    def __init__(self, n: ArrayLike, count: int = 1) -> None:
        orders = parameters(self, "n", n)
        count = whole_number(self, "count", count)
        if (orders != np.floor(orders)).any():
            raise TypeError("Semidefinite: n must be an integer or a sequence of integers")
        if (orders < 0).any():
            raise ValueError(f"Semidefinite: n must not be negative, and is {orders.min():.0f}")
        orders = orders[orders != 0]
        self._rows = row_count(self, sum(svec_size(int(order)) for order in orders) * count)
        self._orders = frozen(np.tile(orders, count if self._rows else 0).astype(np.int32))

    @property
    def orders(self) -> Ints:
        """The order of each matrix."""
        return self._orders

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return f"Semidefinite({repeated_arguments(self._orders)})"

    def __reduce__(self) -> tuple[type[Self], tuple[Ints]]:
        return type(self), (self._orders,)

    def _member_starts(self) -> Ints:
        orders = self._orders.astype(np.int64)
        starts = np.zeros(len(orders) + 1, dtype=np.int32)
        starts[1:] = np.cumsum(orders * (orders + 1) // 2)
        return starts

    def _merge_key(self) -> Hashable:
        return Semidefinite

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part._orders for part in parts]))

    def _block(self) -> Block:
        from dds._core.barriers.matrix.blocks import SemidefiniteBlock

        return SemidefiniteBlock(self._orders)

    def _tangent(self, z: Reals, y: Reals, unit: Reals, noise: float) -> Tangent:
        return semidefinite_tangent(self._member_starts(), z, y, unit)

    def _near_point(self, z: Reals) -> Reals:
        return self._by_order(nearest_semidefinite, z)

    def _by_order(self, change: Callable[[Reals], Reals], z: Reals) -> Reals:
        """Apply `change` to each stack of members of one order."""
        starts = self._member_starts()
        sizes = np.diff(starts)
        if len(sizes) and (sizes == sizes[0]).all():
            return change(z.reshape(len(sizes), -1)).flatten()
        near = np.empty_like(z)
        for size in np.unique(sizes):
            rows = starts[:-1][sizes == size, None] + np.arange(size)
            near[rows] = change(z[rows])
        return near

    def _near_ray(self, z: Reals) -> Reals:
        return self._near_point(z)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        near = self._near_point(-y)
        return -(self._by_order(on_exact_face, near) if hint is None else near), 0.0
