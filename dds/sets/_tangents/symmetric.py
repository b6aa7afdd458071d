"""The tangents of second-order and semidefinite cones, from the spectrum of z + y.

Its positive part is the point, and its negative part the normal.
"""

import math

import numpy as np
import scipy.sparse as sp

from dds._common.types import Ints, Reals
from dds._core.kernels.memory import require_memory
from dds.sets._spectral import from_spectrum, spectrum
from dds.sets._tangents.tangent import TIGHT, Tangent, dense_terms, stacked


def second_order_tangent(dims: Ints, is_rotated: bool, z: Reals, y: Reals, unit: Reals) -> Tangent:
    first = np.cumsum(dims) - dims
    if is_rotated:
        # One side times a factor and the other over it is the same cone, in balanced units.
        boost = np.ones(len(z))
        boost[first] = np.sqrt(unit[first + 1] / unit[first])
        boost[first + 1] = 1 / boost[first]
        turn = _rotation(first, len(z))
        plain = second_order_tangent(
            dims, False, turn @ (z * boost), turn @ (y / boost), unit * boost
        )
        terms = plain.terms @ turn
        terms.data *= boost[terms.indices]
        return plain._replace(
            point=turn @ plain.point / boost, normal=turn @ plain.normal * boost, terms=terms
        )
    unit = (np.add.reduceat(unit, first) / dims).repeat(dims)
    mixed = z / unit + y * unit
    across = mixed.copy()
    across[first] = 0.0
    radius = np.sqrt(np.add.reduceat(across * across, first))
    across /= np.where(radius > 0, radius, 1.0).repeat(dims)
    low, high = mixed[first] - radius, mixed[first] + radius
    is_apex, is_inside = high <= TIGHT, low > TIGHT
    is_side = ~(is_apex | is_inside)
    outwards = across.copy()
    outwards[first] = -1.0
    beyond = np.where(is_apex.repeat(dims), mixed, outwards * np.maximum(-low / 2, 0).repeat(dims))
    # From y alone: a violation may dwarf a small multiplier, and so its curvature.
    force = np.maximum(0.5 * np.add.reduceat(y * unit * outwards, first), 0.0) * is_side
    normal = np.where(is_apex.repeat(dims), mixed, outwards * force.repeat(dims))

    apex, side = np.flatnonzero(is_apex.repeat(dims)), np.flatnonzero(is_side.repeat(dims))
    starts = np.append(0, np.cumsum(dims[is_side]))
    held = sp.csr_array((outwards[side], side, starts), shape=(len(starts) - 1, len(z)))
    # Along the surface, the squares of these add up to that of the move across the ray.
    owner = np.arange(len(dims)).repeat(dims)
    bent = side[(side != first[owner[side]]) & ((force > 0) & (dims > 2))[owner[side]]]
    entries = np.column_stack([-across[bent], np.ones(len(bent))])
    terms, weights = stacked(
        [
            (dense_terms(np.ones((len(apex), 1)), apex, len(z)), np.full(len(apex), np.inf)),
            (held, np.full(held.shape[0], np.inf)),
            (
                dense_terms(entries, np.column_stack([first[owner[bent]], bent]), len(z)),
                2 * force[owner[bent]] / high[owner[bent]] / unit[bent] ** 2,
            ),
        ]
    )
    margins = np.minimum(np.abs(low), np.abs(high)).repeat(dims)
    return Tangent((mixed - beyond) * unit, normal / unit, terms, weights, margins)


def _rotation(first: np.ndarray, count: int) -> sp.csr_array:
    """From rotated cones to plain ones, and back."""
    half, diagonal, own = math.sqrt(0.5), np.ones(count), np.arange(count)
    diagonal[first], diagonal[first + 1] = half, -half
    places = np.concatenate([own, first, first + 1]), np.concatenate([own, first + 1, first])
    return sp.csr_array((np.append(diagonal, np.full(2 * len(first), half)), places))


def semidefinite_tangent(starts: Ints, z: Reals, y: Reals, unit: Reals) -> Tangent:
    normal, margins, parts = np.empty_like(z), np.empty_like(z), []
    sizes = np.diff(starts)
    unit = (np.add.reduceat(unit, starts[:-1]) / sizes).repeat(sizes)
    mixed = z / unit + y * unit
    for size in np.unique(sizes):
        rows = starts[:-1][sizes == size, None] + np.arange(size)
        values, vectors = spectrum(mixed[rows])
        normal[rows] = from_spectrum(np.minimum(values, 0.0), vectors)
        margins[rows] = np.abs(values).min(axis=1, keepdims=True)
        # The eigenvalues ascend, so the first of a pair tells whether it is free.
        i, j = np.triu_indices(values.shape[1])
        is_held = values[:, j] <= TIGHT
        member, pair = np.nonzero(is_held | (values[:, i] < 0))
        require_memory(60.0 * len(pair) * size, "the derivative of a semidefinite cone")
        left, right = vectors[member, :, i[pair]], vectors[member, :, j[pair]]
        packing = np.where(i == j, math.sqrt(0.5), 1.0)
        entries = (left[:, i] * right[:, j] + left[:, j] * right[:, i]) * packing
        entries *= packing[pair, None]
        ratios = -values[member, i[pair]] / np.maximum(values[member, j[pair]], TIGHT)
        weights = np.where(is_held[member, pair], np.inf, ratios / unit[rows[member, 0]] ** 2)
        parts.append((dense_terms(entries, rows[member], len(z)), weights))
    return Tangent((mixed - normal) * unit, normal / unit, *stacked(parts), margins)
