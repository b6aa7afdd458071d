"""The tangent of posynomial constraints, in closed form."""

import numpy as np
import scipy.sparse as sp

from dds._common.types import Ints, Reals
from dds.sets._tangents.tangent import TIGHT, Tangent, dense_terms, stacked


def posynomial_tangent(sizes: Ints, z: Reals, y: Reals, unit: Reals) -> Tangent:
    """Where a member is tight its sum is held, and each term bends by its own multiplier."""
    sizes = sizes[sizes > 0]
    first = np.cumsum(sizes) - sizes
    peak = np.maximum.reduceat(z, first)
    shares = np.exp(z - peak.repeat(sizes))
    sums = np.add.reduceat(shares, first)
    shares /= sums.repeat(sizes)
    level, unit = peak + np.log(sums), np.add.reduceat(unit, first) / sizes
    force = np.add.reduceat(y, first)
    excess = level / unit + force * unit
    is_held = excess >= -TIGHT
    # The excess would not do: a violation may dwarf a small multiplier, and so its curvature.
    normal = shares * (np.maximum(force, 0.0) * is_held).repeat(sizes)

    rows = np.flatnonzero(is_held.repeat(sizes))
    starts = np.append(0, np.cumsum(sizes[is_held]))
    held = sp.csr_array((shares[rows], rows, starts), shape=(len(starts) - 1, len(z)))
    bent = np.flatnonzero((sizes > 1).repeat(sizes) & (normal > 0))
    terms, weights = stacked(
        [
            (held, np.full(held.shape[0], np.inf)),
            (dense_terms(np.ones((len(bent), 1)), bent, len(z)), normal[bent]),
        ]
    )
    point = z - (level * is_held).repeat(sizes)
    return Tangent(point, normal, terms, weights, np.abs(excess).repeat(sizes))
