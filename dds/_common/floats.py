"""Sums and sizes that rounding and NaN cannot fool."""

import math

import numpy as np

from dds._common.types import Reals

# What rounding may leave of a sum that should vanish, relative to the size of its terms.
ROUNDING = 2.0**-48


def total(terms: Reals) -> float:
    """A sum in extended precision, which barely depends on the order of its terms."""
    return float(np.sum(terms, dtype=np.longdouble))


def largest(values: Reals) -> float:
    """The largest magnitude: zero if there is none, infinite if there is a NaN."""
    size = float(np.max(np.abs(values), initial=0.0))
    return math.inf if math.isnan(size) else size
