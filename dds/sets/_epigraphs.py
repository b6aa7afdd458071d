"""Epigraphs {(z, t): f(z) ≤ t} of convex functions of one variable."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import frozen
from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds._core.barriers.triple.exponential import ExponentialBlock
from dds._core.barriers.triple.power import PowerBlock
from dds.sets._base import Set
from dds.sets._linear import Interval
from dds.sets._sizes import parameters, repeated_arguments, row_count, whole_number
from dds.sets._uniform import Flags, Members, UniformSet, towards, x_log_ratio

# A multiplier on an open edge of its domain moves inside by this share of its size.
_SLIVER = 1e-16


class Epigraph(UniformSet):
    """`count` pairs of rows (z, t) with f(z) ≤ t."""

    # The name by which the exponential block knows the set.
    _shape: ClassVar[str]
    # Where f is least, and the range of the z of a direction of recession.
    _minimizer: ClassVar[float]
    _recedes: ClassVar[tuple[float, float]] = (0.0, 0.0)

    def __init__(self, count: int = 1) -> None:
        super().__init__(2, count)

    @abstractmethod
    def _function(self, z: Reals, members: Members) -> Reals:
        """f(z), infinite or NaN outside its domain."""

    @abstractmethod
    def _support(self, slope: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
        """A pair near (slope, weight ≥ 0) where sup(slope z - weight f(z)) is finite, and that."""

    def _block(self) -> Block:
        return ExponentialBlock(self.count, self._shape)

    def _near_point(self, z: Reals) -> Reals:
        def inside(points: Reals, members: Members) -> Flags:
            return self._function(points[0], members) <= points[1]

        def move(points: Reals, distance: Reals) -> Reals:
            return np.array([towards(self._minimizer, points[0], distance), points[1] + distance])

        return self._nudged(z, inside, move)

    def _near_ray(self, z: Reals) -> Reals:
        return _interleaved(np.clip(z[::2], *self._recedes), np.maximum(z[1::2], 0.0))

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        with np.errstate(all="ignore"):
            slope, weight, support = self._support(y[::2], np.maximum(-y[1::2], 0.0))
            return _interleaved(slope, -weight), float(support.sum())


class Exp(Epigraph):
    """`count` pairs of rows (z, t) with exp(z) ≤ t."""

    _shape = "exp"
    _minimizer = -np.inf
    _recedes = (-np.inf, 0.0)

    def _function(self, z: Reals, members: Members) -> Reals:
        return np.exp(z)

    def _support(self, slope: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
        slope = np.maximum(slope, 0.0)
        weight = np.where(weight > 0, weight, _SLIVER * slope)
        return slope, weight, x_log_ratio(slope, weight) - slope


class Entropy(Epigraph):
    """`count` pairs of rows (z, t) with z ln z ≤ t and z ≥ 0."""

    _shape = "entropy"
    _minimizer = 1 / np.e

    def _nonnegative_rows(self) -> np.ndarray:
        return self._rows_at(0, 1)

    def _function(self, z: Reals, members: Members) -> Reals:
        return x_log_ratio(z, np.ones(1))

    def _straightened(self) -> list[Set]:
        return [_upward_rays(self.count)]

    def _support(self, slope: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
        support = weight * np.exp(slope / weight - 1.0)
        finite = (weight > 0) & np.isfinite(support)
        slope = np.where(finite, slope, np.minimum(slope, 0.0))
        return slope, weight, np.where(finite, support, weight)


class NegLog(Epigraph):
    """`count` pairs of rows (z, t) with -ln z ≤ t and z > 0."""

    _shape = "neglog"
    _minimizer = np.inf
    _recedes = (0.0, np.inf)

    def _nonnegative_rows(self) -> np.ndarray:
        return self._rows_at(0, 1)

    def _function(self, z: Reals, members: Members) -> Reals:
        return -np.log(z)

    def _support(self, slope: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
        slope = np.where(slope < 0, slope, -_SLIVER * weight)
        return slope, weight, x_log_ratio(weight, np.abs(slope)) - weight


class Power(Epigraph):
    """Pairs of rows (z, t) with `|z|^p ≤ t`, for p ≥ 1.

    `p` is one exponent or a sequence of them, and is repeated `count` times.
    """

    _minimizer = 0.0

    def __init__(self, p: ArrayLike, count: int = 1) -> None:
        exponents = parameters(self, "p", p)
        if (exponents < 1).any():
            raise ValueError(f"Power: p must be at least 1, not {exponents.min()}")
        count = whole_number(self, "count", count)
        super().__init__(row_count(self, len(exponents) * count))
        self._p = frozen(np.tile(exponents, count if self.count else 0))

    @property
    def p(self) -> Reals:
        """The exponent of each member."""
        return self._p

    def __repr__(self) -> str:
        return f"Power({repeated_arguments(self._p)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._p,)

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part.p for part in parts]))

    def _block(self) -> Block:
        return PowerBlock(1.0 / self._p, True)

    def _straightened(self) -> list[Set] | None:
        if not self.count:
            return None
        runs = np.split(self._p, np.flatnonzero(np.diff(self._p > 1)) + 1)
        return [_upward_rays(len(p)) if p[0] > 1 else Power(p) for p in runs]

    def _function(self, z: Reals, members: Members) -> Reals:
        return np.abs(z) ** self._p[members]

    def _near_ray(self, z: Reals) -> Reals:
        t = np.maximum(z[1::2], 0.0)
        widest = np.where(self._p == 1, t, 0.0)
        return _interleaved(np.clip(z[::2], -widest, widest), t)

    def _support(self, slope: Reals, weight: Reals) -> tuple[Reals, Reals, Reals]:
        def supremum(slope: Reals) -> Reals:
            size = np.abs(slope)
            value = (1 - 1 / p) * size * (size / (p * weight)) ** (1 / (p - 1))
            return np.where((size == 0) | ((p == 1) & (size <= weight)), 0.0, value)

        p = self._p
        slope = np.where(np.isfinite(supremum(slope)), slope, np.clip(slope, -weight, weight))
        return slope, weight, supremum(slope)


def _upward_rays(count: int) -> Interval:
    """The recession cone z = 0, t >= 0 of a function that grows faster than linearly.

    Along a ray of its epigraph z / t vanishes only like 1 / ln t, or like a small power of 1 / t.
    """
    return Interval(np.zeros(2 * count), np.tile([0.0, np.inf], count))


def _interleaved(first: Reals, second: Reals) -> Reals:
    return np.column_stack([first, second]).ravel()
