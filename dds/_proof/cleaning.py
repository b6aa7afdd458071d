"""Turns a diverging iterate into a certificate.

An iterate is interior, so it has no exact zeros, and its small entries cancel nothing. It may also
approach a certificate slowly: like 1 / log(mu), for a ray in the epigraph of the entropy.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from dds._common.budget import Allowance
from dds._common.floats import largest
from dds._common.types import Reals
from dds._proof.certificates import Certificate, Certifier
from dds._proof.projection import least_change, projection_cost

# Shares of a certificate's largest entry below which the others are tried as zeros.
_NOISE_LEVELS = np.logspace(-15, -3, 13)
_PROJECTIONS = 4
_NESTED_SQUARES = 3
# The share of a multiplier below which a projection is taken to have removed it.
_REMOVED = 1e-3
_MINOR_MEMBER = 1e-2
# An error that is not worth a projection.
_GOOD_ENOUGH = 1e-10
# Nanoseconds to measure a certificate: for NumPy's calls, for a row or column, and for an entry.
_CALLS_COST = 4e5
_LINE_COST = 50.0
_ENTRY_COST = 4.0


def cleaned_farkas(certifier: Certifier, y: Reals, allowance: Allowance) -> Certificate:
    """The best proof of infeasibility that can be found near `y`."""
    scales = certifier.scales
    geometry, transposed, rows = scales.geometry, certifier.A.T, scales.natural_sizes[0]
    # A constraint without variables has only its data to go by.
    units = np.where(rows > 0, rows, scales.demand)

    def project(y: Reals) -> Reals:
        # Steps relative to each entry keep the signs of those that matter, and remove the rest.
        moved = y + least_change(transposed, -(transposed @ y), np.abs(y))
        removed = np.abs(moved) < _REMOVED * np.abs(y)
        # A member that loses one entry must often lose all. The others shrink only like its root.
        weights = geometry.over_members(np.abs(moved) * units)
        minor = geometry.over_members(removed) & (weights < _MINOR_MEMBER * largest(weights))
        return np.where(removed | minor, 0.0, moved)

    cleaner = _Cleaner(certifier.A, certifier.farkas, project, units, allowance)
    best = cleaner.cleaned(y)
    # The multipliers of a square that plays no part fade only like a root of the others' error.
    for _ in range(_NESTED_SQUARES):
        if not best.flaw or not (lopsided := certifier.lopsided_rows(y)).any():
            break
        y = np.where(geometry.over_members(lopsided), 0.0, y)
        trial = cleaner.cleaned(y)
        if trial.error < best.error:
            best = trial
    return best


def cleaned_ray(certifier: Certifier, direction: Reals, allowance: Allowance) -> Certificate:
    """The best ray that can be found near `direction`."""
    A, columns = certifier.A, certifier.scales.natural_sizes[1]
    held = np.zeros(A.shape[0], dtype=bool)

    def project(direction: Reals) -> Reals:
        image = A @ direction
        near = certifier.scales.near_ray(image)
        held[(near != image) | (near == 0)] = True
        rows = np.flatnonzero(held)
        return direction + least_change(A[rows], (near - image)[rows], columns)

    return _Cleaner(A, certifier.ray, project, 1.0 / columns, allowance).cleaned(direction)


class _Cleaner:
    """Measures a vector, and then tries to better it while the allowance lasts."""

    def __init__(
        self,
        A: sp.sparray,
        measure: Callable[[Reals], Certificate],
        project: Callable[[Reals], Reals],
        units: Reals,
        allowance: Allowance,
    ) -> None:
        self._measure, self._project = measure, project
        self._units, self._allowance = units, allowance
        self._measure_cost = _CALLS_COST + _LINE_COST * sum(A.shape) + _ENTRY_COST * A.nnz
        self._projection_cost = projection_cost(A)

    def cleaned(self, vector: Reals) -> Certificate:
        first, best = self._with_zeros(vector)
        for _ in range(_PROJECTIONS):
            if best.error <= _GOOD_ENOUGH or not first.value > 0:
                break
            if not self._allowance.buy(self._projection_cost):
                break
            first, trial = self._with_zeros(self._project(first.vector))
            if trial.error < best.error:
                best = trial
        return best

    def _with_zeros(self, vector: Reals) -> tuple[Certificate, Certificate]:
        """The vector's own measure, and the best one with its smallest entries cleared.

        It is scaled to a largest entry of about 1, by a power of two, which rounds nothing.
        """
        size = largest(vector)
        if size == math.inf:
            vector = np.zeros(len(vector))
        vector = np.ldexp(vector, 1 - math.frexp(size)[1])
        self._allowance.spend(self._measure_cost)
        first = best = self._measure(vector)
        weights = np.abs(vector) * self._units
        kept = np.count_nonzero(vector)
        for level in _NOISE_LEVELS * largest(weights):
            keep = weights > level
            if np.count_nonzero(keep) == kept:
                continue
            if not self._allowance.buy(self._measure_cost):
                break
            kept = np.count_nonzero(keep)
            trial = self._measure(np.where(keep, vector, 0.0))
            if trial.error < best.error:
                best = trial
            elif not best.flaw:
                break
        return first, best
