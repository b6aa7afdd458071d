"""The linear model of `y is normal to the set at z`, and its closed form for intervals."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals

# A constraint that is this nearly tight, in its unit, is held even without a multiplier.
TIGHT = 1e-9


class Tangent(NamedTuple):
    """A point of a set, a normal there, and how they move together.

    That is `dy = terms' diag(weights) terms dz`. An infinite weight holds its term at zero, by
    whatever force that takes.
    """

    point: Reals
    normal: Reals
    terms: sp.csr_array
    weights: Reals
    margins: Reals  # by row, in units: how far its member is from meeting another face


def dense_terms(vectors: Reals, rows: np.ndarray, count: int) -> sp.csr_array:
    """Term k has the entries `vectors[k]` on `rows[k]`, of `count` rows in all."""
    starts = np.arange(len(vectors) + 1) * vectors.shape[1]
    return sp.csr_array((vectors.ravel(), rows.ravel(), starts), shape=(len(vectors), count))


def stacked(parts: list[tuple[sp.csr_array, Reals]]) -> tuple[sp.csr_array, Reals]:
    """Several pairs of terms and weights as one."""
    terms, weights = zip(*parts, strict=True)
    return sp.csr_array(sp.vstack(terms, format="csr")), np.concatenate(weights)


def interval_tangent(lower: Reals, upper: Reals, z: Reals, y: Reals, unit: Reals) -> Tangent:
    force = y * unit
    below, above = (lower - z) / unit - force, (z - upper) / unit + force
    excess = np.maximum(below, above)
    is_held = excess >= -TIGHT
    normal = np.where(above > below, 1.0, -1.0) * np.maximum(excess, 0.0) / unit
    point = np.where(is_held, np.where(above > below, upper, lower), z)
    held = np.flatnonzero(is_held)
    terms = dense_terms(np.ones((len(held), 1)), held, len(z))
    margins = np.where(lower == upper, np.inf, np.abs(excess))
    return Tangent(point, normal, terms, np.full(len(held), np.inf), margins)
