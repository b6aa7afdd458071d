"""The power cone with any number of factors."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dds._common.arrays import frozen
from dds._common.types import Ints, Reals
from dds._core.barriers.block import Block
from dds._core.barriers.geometric.generalized_power import GeneralizedPowerBlock
from dds.sets._base import Set, Split
from dds.sets._generalized_power.means import Means
from dds.sets._generalized_power.tangent import mean_tangent
from dds.sets._sizes import abridged, parameters, row_count, whole_number
from dds.sets._tangents.tangent import Tangent

# How far from 1 the alphas may sum: enough for those that came in single precision.
_SUM_SLACK = 1e-6
# The barrier divides by each alpha.
_LEAST_ALPHA = 1e-300


class GeneralizedPowerCone(Set):
    """One cone of `dim` rows (x, z) with `‖z‖ ≤ ∏ xᵢ^αᵢ` and x ≥ 0.

    x has one row for each of `alphas`, which are positive and sum to 1. A sum within 1e-6 of 1 is
    divided out. z has the other rows, if any.
    """

    _is_cone = True

    def __init__(self, alphas: ArrayLike, dim: int) -> None:
        name = type(self).__name__
        given = parameters(self, "alphas", alphas)
        dim = row_count(self, whole_number(self, "dim", dim))
        if not len(given):
            raise ValueError(f"{name}: alphas must not be empty")
        if (least := given.min()) < _LEAST_ALPHA:
            bound = f"at least {_LEAST_ALPHA}" if least > 0 else "positive"
            raise ValueError(f"{name}: alphas must be {bound}, not {least}")
        with np.errstate(over="ignore"):
            total = given.sum()
        if abs(total - 1) > _SUM_SLACK:
            raise ValueError(f"{name}: alphas must sum to 1, not {total}")
        if dim < len(given):
            raise ValueError(
                f"{name}: dim counts the rows of x and z, so with {len(given)} alphas "
                f"it must be at least {len(given)}, not {dim}"
            )
        # The alphas and the dim of each member. Only a merged set has several.
        self._members: tuple[tuple[Reals, int], ...] = ((given, dim),)
        self._rows = dim

    @property
    def alphas(self) -> Reals:
        """The exponent of each entry of x."""
        return frozen(np.concatenate([alphas for alphas, _ in self._members]))

    @property
    def dim(self) -> int:
        """The number of rows of x and z together."""
        return self._rows

    @property
    def rows(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return " x ".join(
            f"GeneralizedPowerCone({abridged(alphas)}, {dim})" for alphas, dim in self._members
        )

    def __reduce__(self) -> tuple[Any, ...]:
        if len(self._members) == 1:
            return type(self), self._members[0]
        return self._merged, ([type(self)(*member) for member in self._members],)

    @cached_property
    def _means(self) -> Means:
        counts, dims = np.array([(len(alphas), dim) for alphas, dim in self._members]).T
        return Means.of(self.alphas, counts, dims)

    def _member_starts(self) -> Ints:
        return np.array([0, *(dim for _, dim in self._members)]).cumsum(dtype=np.int32)

    def _nonnegative_rows(self) -> np.ndarray:
        if len(self._members) == 1:
            # Every solve asks each of a problem's sets, which may be thousands.
            return np.arange(len(self._members[0][0]))
        return np.flatnonzero(self._means.is_factor)

    def _split(self) -> Split | None:
        if any(len(alphas) < dim for alphas, dim in self._members):
            return None
        return Split(None, np.zeros(self._rows), np.full(self._rows, np.inf), None)

    def _merge_key(self) -> Hashable:
        return type(self)

    @classmethod
    def _merged(cls, parts: Sequence[Self]) -> Self:
        merged = cls.__new__(cls)
        merged._members = tuple(member for part in parts for member in part._members)
        merged._rows = row_count(merged, sum(part._rows for part in parts))
        return merged

    def _block(self) -> Block:
        return GeneralizedPowerBlock(self._means.starts, self._means.alphas)

    def _tangent(self, z: Reals, y: Reals, unit: Reals, noise: float) -> Tangent:
        return mean_tangent(self._means, z, y, unit)

    def _near_point(self, z: Reals) -> Reals:
        return self._means.nudged(z, is_dual=False)

    def _near_ray(self, z: Reals) -> Reals:
        return self._near_point(z)

    def _held_on_rays(self, constant: np.ndarray) -> np.ndarray:
        held, first = constant.copy(), 0
        for alphas, dim in self._members:
            held[first + len(alphas) : first + dim] |= held[first : first + len(alphas)].any()
            first += dim
        return held

    def _near_dual(self, y: Reals, hint: Reals | None) -> tuple[Reals, float]:
        return -self._means.nudged(-y, is_dual=True), 0.0
