"""The three-dimensional power cone."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.types import Reals
from dds._core.barriers.block import Block
from dds._core.barriers.triple.power import PowerBlock
from dds.sets._sizes import abridged, parameters
from dds.sets._uniform import Flags, Members, UniformSet, towards


class PowerCone(UniformSet):
    """One cone of rows (x, y, z) with `|z| ≤ x^α y^(1-α)` and x, y ≥ 0 for each α in (0, 1)."""

    _is_cone = True

    def __init__(self, alphas: ArrayLike) -> None:
        self._alphas = parameters(self, "alphas", alphas)
        wrong = self._alphas[(self._alphas <= 0) | (self._alphas >= 1)]
        if len(wrong):
            raise ValueError(f"PowerCone: alphas must lie strictly between 0 and 1, not {wrong[0]}")
        super().__init__(3, len(self._alphas))

    @property
    def alphas(self) -> Reals:
        """The exponent of x in each cone."""
        return self._alphas

    def __repr__(self) -> str:
        return f"PowerCone({abridged(self._alphas)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._alphas,)

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        return cls(np.concatenate([part.alphas for part in parts]))

    def _nonnegative_rows(self) -> np.ndarray:
        return self._rows_at(0, 2)

    def _block(self) -> Block:
        return PowerBlock(self._alphas, False)

    def _near_point(self, z: Reals) -> Reals:
        def inside(points: Reals, members: Members) -> Flags:
            return _below_mean(points[0], points[1], points[2], self._alphas[members])

        return self._nudged(z, inside, _inwards)

    def _near_ray(self, z: Reals) -> Reals:
        return self._near_point(z)

    def _held_on_rays(self, constant: np.ndarray) -> np.ndarray:
        held = constant.reshape(-1, self._width).copy()
        held[:, 2] |= held[:, 0] | held[:, 1]
        return held.ravel()

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        def inside(points: Reals, members: Members) -> Flags:
            alpha = self._alphas[members]
            return _below_mean(points[0] / alpha, points[1] / (1 - alpha), points[2], alpha)

        return -self._nudged(-y, inside, _inwards), 0.0


def _below_mean(x: Reals, y: Reals, z: Reals, alpha: Reals) -> Flags:
    return (x >= 0) & (y >= 0) & (np.abs(z) <= x**alpha * y ** (1 - alpha))


def _inwards(points: Reals, distance: Reals) -> Reals:
    moved = points + distance
    moved[2] = towards(0.0, points[2], distance)
    return moved
