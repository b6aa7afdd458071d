"""The tangent of generalized power cones, from the projection of z + y."""

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds.sets._generalized_power.means import Means
from dds.sets._tangents.tangent import TIGHT, Tangent, dense_terms, stacked

# The logarithm of |z| over its multiplier is sought within this range, to its last digit.
_WIDEST = 128.0
_HALVINGS = 60
# A smaller exponent changes no digit, and the squares of its terms would overflow.
_LEAST_ALPHA = 1e-100


def mean_tangent(cones: Means, z: Reals, y: Reals, unit: Reals) -> Tangent:
    """Off the curved side of a member, each x is a half-line, and z is either zero or free."""
    is_factor, by_row = cones.is_factor, cones.by_row
    cones = Means(np.maximum(cones.alphas, _LEAST_ALPHA) * is_factor, cones.dims)
    counts = cones.by_member(1.0 * ~is_factor)
    z_unit = np.where(counts > 0, cones.by_member(unit * ~is_factor) / np.maximum(counts, 1), 1.0)
    unit = np.where(is_factor, unit, by_row(z_unit))
    mixed = z / unit + y * unit
    radius = cones.norms(mixed)
    with np.errstate(all="ignore"):
        room = cones.means(np.maximum(mixed, 0.0) * unit) / z_unit - radius
        dual_room = cones.means(np.maximum(-mixed, 0.0) / unit, is_dual=True) * z_unit - radius
        x, length, pressure = _projection(cones, mixed, radius, unit, z_unit)
    is_low = is_factor & (mixed <= TIGHT)
    low_share = cones.by_member(cones.alphas * is_low)
    is_side = (room <= TIGHT) & (length > TIGHT) & ((pressure > TIGHT) | (low_share == 0))
    # On an edge z grows more slowly than its multiplier, if most of the exponents are on zeros.
    is_pinned = (length <= TIGHT) & (low_share >= 0.5)
    on_side = by_row(is_side)
    is_held = ~on_side & np.where(is_factor, is_low, by_row(is_pinned))
    point, normal = mixed * ~is_held * unit, mixed * is_held / unit
    held = np.flatnonzero(is_held)
    parts = [(dense_terms(np.ones((len(held), 1)), held, len(z)), np.full(len(held), np.inf))]

    if is_side.any():
        rows, sides = np.flatnonzero(on_side), Means(cones.alphas[on_side], cones.dims[is_side])
        across = mixed[rows] * sides.by_row(length[is_side] / radius[is_side])
        point[rows] = np.where(sides.is_factor, x[rows], across) * unit[rows]
        normal[rows], terms, weights = _side(sides, point[rows], y[rows], unit[rows])
        spread = terms.data, rows[terms.indices], terms.indptr
        parts.append((sp.csr_array(spread, shape=(len(weights), len(z))), weights))

    nearest = cones.by_member(np.where(is_factor, np.abs(mixed), np.inf), np.minimum)
    clearance = np.where(counts > 0, np.maximum(np.maximum(room, dual_room), 0.0), np.inf)
    margins = np.where(is_side, np.minimum(length, pressure), np.minimum(nearest, clearance))
    return Tangent(point, normal, *stacked(parts), by_row(margins))


def _projection(
    cones: Means, mixed: Reals, radius: Reals, unit: Reals, z_unit: Reals
) -> tuple[Reals, Reals, Reals]:
    """The x, ‖z‖ and multiplier of z at the nearest point of the side, in units.

    Each x times its multiplier is α times the product of the other two.
    """
    odds, width = np.zeros(len(radius)), _WIDEST
    for _ in range(_HALVINGS):
        length, pressure = radius / (1 + np.exp(-odds)), radius / (1 + np.exp(odds))
        products = cones.alphas * cones.by_row(length * pressure)
        larger = (np.abs(mixed) + np.sqrt(mixed * mixed + 4 * products)) / 2
        x = np.where(mixed >= 0, larger, products / larger)
        width /= 2
        odds += np.where(cones.means(x * unit) > length * z_unit, width, -width)
    return x, length, pressure


def _side(cones: Means, point: Reals, y: Reals, unit: Reals) -> tuple[Reals, sp.csr_array, Reals]:
    """The normal, terms and weights at points with ‖z‖ = ∏ x^α > 0."""
    is_factor, norms = cones.is_factor, cones.norms(point)
    height = cones.by_row(norms)
    divisors = np.where(is_factor, point, height)
    outwards = np.where(is_factor, -cones.alphas * height, point) / divisors
    # From y alone: a violation may dwarf a small multiplier, and so its curvature.
    force = cones.by_member(y * outwards * unit**2) / cones.by_member((outwards * unit) ** 2)
    force = np.maximum(force, 0.0)
    held = sp.csr_array((outwards, np.arange(len(point)), cones.starts))

    # The side bends by the variance of dx / x, and by the turn of z.
    roots = np.sqrt(cones.alphas)
    is_first = np.append(True, is_factor[1:] != is_factor[:-1])
    bent = _complements(np.where(is_factor, roots, outwards), is_first)
    bent.data *= (np.where(is_factor, roots, 1.0) / divisors)[bent.indices]
    weights = cones.by_row(force * norms)[bent.indices[bent.indptr[:-1]]]
    parts = [(held, np.full(len(force), np.inf)), (bent[weights > 0], weights[weights > 0])]
    return outwards * cones.by_row(force), *stacked(parts)


def _complements(vectors: Reals, is_first: np.ndarray) -> sp.csr_array:
    """Orthonormal bases across each of some consecutive vectors, with n log n entries for n.

    Pieces are joined in pairs. Each join leaves one direction along the vector, and one across.
    """
    rows, firsts = np.arange(len(vectors)), np.flatnonzero(is_first)
    sizes = np.diff(firsts, append=len(vectors))
    places, ends = rows - firsts.repeat(sizes), (firsts + sizes).repeat(sizes)
    along, lengths = np.where(vectors < 0, -1.0, 1.0), np.abs(vectors)
    bases, width = [sp.csr_array((0, len(vectors)))], 1
    while width < sizes.max():
        left = rows - places % (2 * width)
        joined = np.flatnonzero(left + width < ends)
        left = left[joined]
        total = np.hypot(lengths[left], lengths[left + width])
        shares = np.array([lengths[left] + (total == 0), lengths[left + width]])
        cosine, sine = shares / (total + (total == 0))
        is_left = joined < left + width
        starts = np.append(np.flatnonzero(joined == left), len(joined))
        entries = along[joined] * np.where(is_left, sine, -cosine)
        bases.append(sp.csr_array((entries, joined, starts), shape=(len(starts) - 1, len(rows))))
        along[joined] *= np.where(is_left, cosine, sine)
        lengths[joined], width = total, 2 * width
    return sp.csr_array(sp.vstack(bases, format="csr"))
