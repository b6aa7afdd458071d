"""The exponential cone and its vector form, the relative entropy cone."""

import numpy as np

from dds._common.floats import ROUNDING
from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds._core.barriers.entropy.relative_entropy import RelativeEntropyBlock
from dds._core.barriers.triple.exponential import ExponentialBlock
from dds._core.gauges import ExpConeGauge, Gauge
from dds.sets._base import LogRatios
from dds.sets._sizes import whole_number
from dds.sets._uniform import Flags, Members, UniformSet, raised, towards, x_log_ratio

# A move of this share of the largest t or x is as good as the shortest.
_SLIGHT = 1e-10


class RelativeEntropy(UniformSet):
    """`count` cones of 2n + 1 rows (t, x, y) with Σ xᵢ ln(xᵢ / yᵢ) ≤ t and x, y ≥ 0."""

    _is_cone = True

    def __init__(self, n: int, count: int = 1) -> None:
        super().__init__(2 * whole_number(self, "n", n) + 1, count)

    @property
    def n(self) -> int:
        """The length of x and of y."""
        return self._width // 2

    def __repr__(self) -> str:
        count = "" if self.count == 1 else f", count={self.count}"
        return f"RelativeEntropy({self.n}{count})"

    def _nonnegative_rows(self) -> np.ndarray:
        return self._rows_at(1, self._width)

    def _log_ratios(self) -> LogRatios:
        x = self._rows_at(1, self.n + 1)
        return LogRatios(x - x % self._width, x, x + self.n, np.ones(len(x)))

    def _block(self) -> Block:
        return RelativeEntropyBlock(self.n, self.count)

    def _near_point(self, z: Reals) -> Reals:
        return _sparing_references(z, self._near_ray(z), self._width)

    def _near_ray(self, z: Reals) -> Reals:
        return self._nudged(z, _in_cone, _into_cone)

    def _held_on_rays(self, constant: np.ndarray) -> np.ndarray:
        held = constant.reshape(-1, self._width).copy()
        held[:, 1 : self.n + 1] |= held[:, self.n + 1 :]
        return held.ravel()

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        return -self._nudged(-y, _in_dual_cone, raised), 0.0


class ExpCone(UniformSet):
    """`count` cones of rows (x, y, z) with y exp(x / y) ≤ z and y > 0, closed at y = 0."""

    _is_cone = True

    def __init__(self, count: int = 1) -> None:
        super().__init__(3, count)

    def _nonnegative_rows(self) -> np.ndarray:
        return self._rows_at(1, 3)

    def _log_ratios(self) -> LogRatios:
        first = np.arange(0, self.rows, 3)
        return LogRatios(first, first + 1, first + 2, np.full(self.count, -1.0))

    def _block(self) -> Block:
        return ExponentialBlock(self.count, "cone")

    def _gauge(self) -> Gauge:
        return ExpConeGauge(self.count)

    def _near_point(self, z: Reals) -> Reals:
        z = _mirrored(z)
        return _mirrored(_sparing_references(z, self._nudged(z, _in_cone, _into_cone), 3))

    def _near_ray(self, z: Reals) -> Reals:
        return _mirrored(self._nudged(_mirrored(z), _in_cone, _into_cone))

    def _held_on_rays(self, constant: np.ndarray) -> np.ndarray:
        held = constant.reshape(-1, self._width).copy()
        held[:, 1] |= held[:, 2]
        return held.ravel()

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        return -_mirrored(self._nudged(_mirrored(-y), _in_dual_cone, raised)), 0.0


def _mirrored(z: Reals) -> Reals:
    """(x, y, z) is in the exponential cone when (-x, y, z) is in the relative entropy cone."""
    mirrored = z.copy()
    mirrored[::3] *= -1.0
    return mirrored


def _parts(points: Reals) -> tuple[Reals, Reals, Reals]:
    middle = len(points) // 2 + 1
    return points[0], points[1:middle], points[middle:]


def _in_cone(points: Reals, members: Members) -> Flags:
    t, x, y = _parts(points)
    return x_log_ratio(x, y).sum(axis=0) <= t


def _into_cone(points: Reals, distance: Reals) -> Reals:
    moved = points + distance
    _, x, y = _parts(moved)
    x[:] = towards(y / np.e, _parts(points)[1], distance)
    return moved


def _sparing_references(z: Reals, near: Reals, width: int) -> Reals:
    """Where a slight change of t and x will do, make that instead of multiplying a tiny y.

    The multiplier of such a y is huge, so its move would look like an error in the objective.
    """
    if near is z:
        return z
    points, spared = z.reshape(-1, width).T, z.copy()
    t, x, y = _parts(spared.reshape(-1, width).T)
    with np.errstate(all="ignore"):
        np.maximum(x, 0.0, out=x)
        terms = x_log_ratio(x, y)
        np.maximum(t, terms.sum(axis=0) + ROUNDING * np.abs(terms).sum(axis=0), out=t)
        distances = np.abs(spared - z).reshape(-1, width).max(axis=1)
        is_slight = distances <= _SLIGHT * np.abs(points[: len(x) + 1]).max()
        is_multiplied = (_parts(near.reshape(-1, width).T)[2] > 2 * y).any(axis=0)
    return np.where((is_slight & is_multiplied).repeat(width), spared, near)


def _in_dual_cone(points: Reals, members: Members) -> Flags:
    t, x, y = _parts(points)
    return (t >= 0) & (x_log_ratio(t, y) - t <= x).all(axis=0)
