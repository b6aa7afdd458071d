"""The solver's measure of proofs of infeasibility and unboundedness, on the user's data."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._common.floats import ROUNDING, largest, total
from dds._common.types import Reals
from dds._data.intervals import minimized_costs
from dds._data.problem import Problem
from dds._proof.criteria import (
    BACKWARD_FACTOR,
    CANCELLATION,
    LARGEST_LEAK,
    LEAST_VALUE,
    SMALL_MEMBER,
)
from dds._proof.scales import Scales


class Certificate(NamedTuple):
    """Multipliers or a ray. They prove their claim at a tolerance of `error` or more."""

    vector: Reals
    error: float
    value: float  # positive if the vector proves anything
    absolute_error: float  # the largest residual, over the value
    flaw: str = ""  # what is wrong with it at every tolerance

    @property
    def y(self) -> Reals:
        return self.vector

    @property
    def ray(self) -> Reals:
        return self.vector


class Certifier:
    """Measures the certificates of one problem."""

    def __init__(self, problem: Problem, P: sp.csr_array | None = None) -> None:
        """With `P`, `problem` is the flattened form of one with that objective."""
        self._P = P
        self.scales = Scales(problem)
        self.A, self._b = problem.A, problem.b
        self._c = minimized_costs(problem)
        self._magnitudes = abs(problem.A)
        self._transposed, self._magnitudes_transposed = self.A.T, self._magnitudes.T
        lower, upper = self.scales.geometry.bounds()
        self.crossed = np.flatnonzero(lower > upper)

    def farkas(self, y: Reals) -> Certificate:
        """Measure the multipliers nearest to `y` as a proof of infeasibility."""
        if len(self.crossed):
            return Certificate(np.zeros(len(y)), 0.0, math.inf, 0.0)
        geometry = self.scales.geometry
        y, support = geometry.near_dual(y, None)
        size = np.abs(y)
        value = total(self._b * y) - support
        if not LEAST_VALUE * total(size * self.scales.row_data) < value < math.inf:
            return Certificate(y, math.inf, value, math.inf, "its support value is not negative")
        rows, columns = self.scales.natural_sizes
        used = (y != 0) & (rows > 0)
        mixed = np.where(geometry.coupling > SMALL_MEMBER, geometry.over_members(size), 0.0)
        certificate = _measured(
            y,
            value,
            residual=np.abs(self._transposed @ y),
            terms=self._magnitudes_transposed @ size,
            noise=ROUNDING * (self._magnitudes_transposed @ mixed),
            natural=columns * largest(self.scales.demand[used] / rows[used]),
        )
        if certificate.flaw or not self.lopsided_rows(y).any():
            return certificate
        flaw = "its terms do not cancel on the smaller side of a cone"
        return certificate._replace(error=max(certificate.error, 1.0), flaw=flaw)

    def margin(self, certificate: Certificate, terms: Reals | None) -> float:
        """The relative change of its rows that would undo a proof of infeasibility.

        Given |A||x| at some point, it is blind to units. Otherwise it counts a row as at least 1.
        """
        scales = self.scales
        sizes = scales.row_data if terms is None else terms + np.abs(self._b) + scales.demand
        return certificate.value / (total(np.abs(certificate.y) * sizes) or certificate.value)

    def lopsided_rows(self, y: Reals) -> np.ndarray:
        """The tails of cones whose sides, in the place of their first rows, fail to cancel.

        In the rows (1 + t, 1 - t), the larger side hides that nothing cancels the smaller.
        """
        lopsided = np.zeros(len(y), dtype=bool)
        if not self.scales.sides:
            return lopsided
        residual = np.abs(self._transposed @ y)
        sides = [side for pair in self.scales.sides for side in pair]
        size, terms, doubt = np.abs(y), np.zeros(len(residual)), np.zeros(len(residual))
        for cones, weights, A in sides:
            curved = cones.tail_norms(y) > 0
            size[cones.heads[curved]] = 0.0
            heads = y[cones.heads] * curved[:, None] / (weights @ weights)
            magnitudes = abs(A).T
            terms += magnitudes @ np.abs(heads @ weights)
            doubt += magnitudes @ (np.abs(heads) @ np.abs(weights)) * (ROUNDING / 16)
        terms += self._magnitudes_transposed @ size
        failing = (doubt > 0) & (residual + doubt > CANCELLATION * terms)
        for cones, _, A in sides:
            lopsided[cones.select(abs(A) @ failing > 0).tails] = True
        return lopsided

    def ray(self, direction: Reals) -> Certificate:
        """Measure a direction along which the objective should improve without end."""
        geometry = self.scales.geometry
        size, costs = np.abs(direction), np.abs(self._c)
        value = -total(self._c * direction)
        image = self.A @ direction
        least = LEAST_VALUE * total(size * (costs + min(largest(costs), 1.0)))
        if not (least < value < math.inf and np.isfinite(image).all()):
            flaw = "it does not improve the objective"
            return Certificate(direction, math.inf, value, math.inf, flaw)
        rows, columns = self.scales.natural_sizes
        prices = np.divide(1.0, rows, out=np.zeros(len(rows)), where=rows > 0)
        certificate = _measured(
            direction,
            value,
            residual=np.abs(image - self.scales.near_ray(image)),
            terms=geometry.over_members(self._magnitudes @ size),
            noise=0.0,
            natural=prices * largest((costs * columns)[direction != 0]),
        )
        if certificate.flaw or self._P is None:
            return certificate
        if abs(total(direction * (self._P @ direction))) <= ROUNDING * (
            size @ (abs(self._P) @ size)
        ):
            return certificate
        flaw = "the objective curves along it"
        return certificate._replace(error=max(certificate.error, 1.0), flaw=flaw)


def _measured(
    vector: Reals, value: float, residual: Reals, terms: Reals, noise: Reals | float, natural: Reals
) -> Certificate:
    """`natural` is the size that the data suggests for what multiplies each residual."""
    excess = np.maximum(residual - noise - ROUNDING * terms, 0.0)
    cancelled = np.divide(excess, terms, out=np.zeros(len(terms)), where=excess != 0)
    error = largest(np.minimum(excess * natural / value, cancelled / BACKWARD_FACTOR))
    leak = total((residual + ROUNDING / 16 * terms) * natural) / value
    flaw = ""
    if not leak <= LARGEST_LEAK:
        flaw = "its residual is too large for its value"
    elif largest(cancelled) > CANCELLATION:
        flaw = "its terms do not cancel"
    error = max(error, 1.0) if flaw else error
    return Certificate(vector, error, value, largest(residual) / value, flaw)
