"""Sparsity patterns, each as a list of sets of nodes that are joined to each other."""

import math

import numpy as np


def band(rng, n):
    width = rng.integers(2, 5)
    return [np.arange(first, first + width) for first in range(n - width + 1)]


def arrow(rng, n):
    """Blocks on the diagonal, and a few full rows."""
    head, block = rng.integers(1, 4, 2)
    firsts = range(head, n, block)
    return [np.r_[:head, first : min(first + block, n)] for first in firsts]


def grid(rng, n):
    width = rng.integers(3, math.isqrt(n))
    corners = [k for k in range(n - width - 1) if (k + 1) % width]
    return [k + np.array([0, 1, width, width + 1]) for k in corners]


def scattered(rng, n):
    """It has long cycles, several parts, and nodes that are in nothing."""
    return [rng.choice(n, rng.integers(2, 4), replace=False) for _ in range(n // 2)]


def network(rng, n):
    """A tree with a few short loops, as power grids are."""
    ends = [*range(1, n), *rng.integers(1, n, n // 3)]
    return [np.array([k, rng.integers(max(k - 12, 0), k)]) for k in ends]


def blocks(rng, n):
    return np.split(np.arange(n), np.unique(rng.integers(1, n, n // 3)))


PATTERNS = {each.__name__: each for each in (band, arrow, grid, scattered, network, blocks)}


def mask_of(groups, n):
    mask = np.eye(n, dtype=bool)
    for nodes in groups:
        mask[np.ix_(nodes, nodes)] = True
    return mask
