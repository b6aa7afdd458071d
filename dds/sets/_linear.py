"""Bounds on single rows."""

import math
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import as_bounds, as_count, frozen
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds._core.gauges import Gauge, IntervalGauge
from dds.sets._base import Set
from dds.sets._tangents.tangent import Tangent, interval_tangent


class Interval(Set):
    """Rows with `lower <= z <= upper`.

    A bound may be infinite or None, and a scalar is repeated to match the other side. Equal bounds
    make an equality. Crossed bounds make the set empty and the problem infeasible.
    """

    _couples_rows = False

    def __init__(self, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        low = as_bounds(lower, "Interval: lower", -math.inf)
        high = as_bounds(upper, "Interval: upper", math.inf)
        if len(low) != len(high):
            if len(low) == 1:
                low = frozen(np.full(len(high), low[0]))
            elif len(high) == 1:
                high = frozen(np.full(len(low), high[0]))
            else:
                raise ValueError(f"Interval: {len(low)} lower bounds but {len(high)} upper bounds")
        self._lower, self._upper = low, high

    @property
    def lower(self) -> Reals:
        """One lower bound per row, -inf where there is none."""
        return self._lower

    @property
    def upper(self) -> Reals:
        """One upper bound per row, inf where there is none."""
        return self._upper

    @property
    def rows(self) -> int:
        return len(self._lower)

    def __repr__(self) -> str:
        if self.rows > 4:
            return f"Interval(<{self.rows} rows>)"
        return f"Interval({self._lower.tolist()}, {self._upper.tolist()})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Interval, (self._lower, self._upper)

    def _member_starts(self) -> Ints:
        return np.arange(self.rows + 1, dtype=np.int32)

    def _bounds(self) -> tuple[Reals, Reals]:
        return self._lower, self._upper

    def _merge_key(self) -> Hashable:
        return Interval

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Any:
        return unchecked_interval(
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
        )

    def _block(self) -> Block:
        raise NotImplementedError("intervals reach the core as bounds, not as a block")

    def _is_interior(self, z: Reals) -> bool:
        # An equality has no barrier.
        return bool(np.all((self._lower < z) & (z < self._upper) | (self._lower >= self._upper)))

    def _gauge(self) -> Gauge:
        return IntervalGauge(self._lower, self._upper)

    def _tangent(self, z: Reals, y: Reals, unit: Reals, noise: float) -> Tangent:
        return interval_tangent(self._lower, self._upper, z, y, unit)

    def _near_point(self, z: Reals) -> Reals:
        # An empty member has no point at a finite distance.
        inside = np.minimum(np.maximum(z, self._lower), self._upper)
        return np.where(self._lower > self._upper, math.inf, inside)

    def _near_ray(self, z: Reals) -> Reals:
        return np.where(np.isfinite(np.where(z > 0, self._upper, self._lower)), 0.0, z)

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        bound = np.where(y > 0, self._upper, self._lower)
        finite = np.isfinite(bound)
        near = np.where(finite, y, 0.0)
        if (self._lower > self._upper).any():
            return near, -math.inf
        return near, float(np.sum(near[finite] * bound[finite], dtype=np.longdouble))


def unchecked_interval(lower: Reals, upper: Reals) -> Interval:
    """Wrap, without checks, valid arrays of our own."""
    interval = Interval.__new__(Interval)
    interval._lower, interval._upper = frozen(lower), frozen(upper)
    return interval


class _Uniform(Interval):
    """Rows that are all at least zero, with one upper bound."""

    _UPPER: float

    def __init__(self, n: int) -> None:
        n = as_count(n, f"{type(self).__name__}: n")
        self._lower, self._upper = frozen(np.zeros(n)), frozen(np.full(n, self._UPPER))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.rows})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.rows,)


class Nonnegative(_Uniform):
    """`n` rows with `z >= 0`."""

    _UPPER = math.inf


class Zero(_Uniform):
    """`n` rows with `z = 0`."""

    _UPPER = 0.0
