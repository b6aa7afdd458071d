"""Bounds as modellers write them for other solvers."""

import math

import numpy as np

from dds._common.types import Reals

_NO_BOUND = 1e20


def as_meant(lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
    """Without the huge bounds that stand for none. A range that is huge at both ends is meant."""
    return with_hopeless_crossed(
        np.where((lower <= -_NO_BOUND) & (upper > -_NO_BOUND), -math.inf, lower),
        np.where((upper >= _NO_BOUND) & (lower < _NO_BOUND), math.inf, upper),
    )


def with_hopeless_crossed(lower: Reals, upper: Reals) -> tuple[Reals, Reals]:
    """Nothing is at least +inf. Crossed bounds say the same in finite numbers."""
    is_hopeless = (lower == math.inf) | (upper == -math.inf)
    return np.where(is_hopeless, 1.0, lower), np.where(is_hopeless, 0.0, upper)
