"""Posynomial constraints in logarithmic variables."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import as_counts, frozen
from dds._common.types import Ints, Reals
from dds.sets._base import Set

if TYPE_CHECKING:
    from dds._core.barriers.block import Block


class LogSumExp(Set):
    """Groups of rows `z` with `sum(exp(z)) <= 1`; member k has `sizes[k]` rows.

    A member without rows always holds.
    """

    def __init__(self, sizes: ArrayLike) -> None:
        self._sizes = as_counts(sizes, "LogSumExp: sizes")
        starts = np.zeros(len(self._sizes) + 1, dtype=np.int32)
        np.cumsum(self._sizes, out=starts[1:])
        self._starts = frozen(starts)
        self._rows = int(starts[-1])

    @classmethod
    def _of(cls, sizes: Ints, starts: Ints) -> Self:
        """A set over arrays that are known to be right, without checks or copies."""
        made = cls.__new__(cls)
        made._sizes, made._starts, made._rows = sizes, starts, int(starts[-1])
        return made

    @property
    def sizes(self) -> Ints:
        """The number of terms of each posynomial."""
        return self._sizes

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        if len(self._sizes) > 8:
            return f"LogSumExp(<{len(self._sizes)} posynomials, {self.rows} terms>)"
        return f"LogSumExp({self._sizes.tolist()})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._sizes,)

    def _member_starts(self) -> Ints:
        return self._starts

    def _merge_key(self) -> Hashable:
        return LogSumExp

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part.sizes for part in parts]))

    def _block(self) -> "Block":
        from dds._core.barriers.posynomial.log_sum_exp import LogSumExpBlock

        return LogSumExpBlock(self._sizes)

    def _by_member(self, operation: np.ufunc, values: Reals) -> Reals:
        """Reduce `values` over each member, and give every row its member's result."""
        used = self._sizes > 0
        return np.repeat(operation.reduceat(values, self._starts[:-1][used]), self._sizes[used])

    def _near_point(self, z: Reals) -> Reals:
        # Lowering a member's rows together gives its nearest point in the maximum norm.
        peak = self._by_member(np.maximum, z)
        excess = peak + np.log(self._by_member(np.add, np.exp(z - peak)))
        return z - np.maximum(excess, 0.0)

    def _near_ray(self, z: Reals) -> Reals:
        return np.minimum(z, 0.0)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        near = np.maximum(y, 0.0)
        used = near > 0
        share = near[used] / self._by_member(np.add, near)[used]
        return near, float(np.sum(near[used] * np.log(np.maximum(share, np.finfo(float).tiny))))
