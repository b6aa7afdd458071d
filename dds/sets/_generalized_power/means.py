"""The geometry of generalized power cones of several sizes, on all their rows at once."""

from typing import Self

import numpy as np

from dds._common.types import Ints, Reals

# Halvings of the range of the binary exponent of a distance; these leave it under 10% too long.
_HALVINGS = 14


class Means:
    """Members (x, z) with ‖z‖ ≤ ∏ x^α. `alphas` has an entry for each row, which is zero in z."""

    def __init__(self, alphas: Reals, dims: np.ndarray) -> None:
        self.alphas, self.dims = alphas, dims
        self.starts: Ints = np.append(0, dims.cumsum()).astype(np.int32)
        self.is_factor = alphas > 0

    @classmethod
    def of(cls, weights: Reals, counts: np.ndarray, dims: np.ndarray) -> Self:
        """From the `weights` of all members, of which each has its count."""
        firsts = counts.cumsum() - counts
        rows = np.arange(len(weights)) + (dims.cumsum() - dims - firsts).repeat(counts)
        alphas = np.zeros(dims.sum())
        alphas[rows] = weights / np.add.reduceat(weights, firsts).repeat(counts)
        return cls(alphas, dims)

    def by_member(self, values: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
        return join.reduceat(values, self.starts[:-1])

    def by_row(self, values: np.ndarray) -> np.ndarray:
        return values.repeat(self.dims)

    def norms(self, point: Reals) -> Reals:
        return self.by_member(np.where(self.is_factor, 0.0, point), np.hypot)

    def means(self, point: Reals, is_dual: bool = False) -> Reals:
        """∏ x^α, or the dual cone's ∏ (x / α)^α. It is NaN if an x is negative, and may warn."""
        x = np.where(self.is_factor, point / self.alphas if is_dual else point, 1.0)
        # The whole powers of two stay out of the sum, whose rounding would grow with them.
        fractions, exponents = np.frexp(x)
        typical = np.rint(self.by_member(self.alphas * exponents)).astype(np.int32)
        logarithms = np.log2(fractions) + (exponents - self.by_row(typical))
        return np.ldexp(np.exp2(self.by_member(self.alphas * logarithms)), typical)

    def nudged(self, point: Reals, is_dual: bool) -> Reals:
        """Raise x and shorten z, by about the least distance that brings each member inside.

        Shortening z alone would overstate the distance without bound near an edge.
        """
        with np.errstate(all="ignore"):
            norms = self.norms(point)
            is_outside = ~(norms <= self.means(point, is_dual))
            if not is_outside.any():
                return point
            rows = self.by_row(is_outside)
            strays = Means(self.alphas[rows], self.dims[is_outside])
            values, norms = point[rows], norms[is_outside]
            enough = np.log2(strays.by_member(np.abs(values), np.maximum) + norms + 1.0) + 2.0
            width = enough + 1075.0
            for _ in range(_HALVINGS):
                width /= 2.0
                distance = np.exp2(enough - width)
                means = strays.means(values + strays.by_row(distance), is_dual)
                enough -= width * (norms - distance <= means)
            distance, near = np.exp2(enough), point.copy()
            kept = strays.by_row(np.where(norms > distance, (norms - distance) / norms, 0.0))
            near[rows] = np.where(strays.is_factor, values + strays.by_row(distance), values * kept)
        return near
