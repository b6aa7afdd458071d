"""Balances the two sides of a cone that stands for the square of something large.

The path takes about five steps for each decade by which the sides must part. Multiplying the
constant side by k and dividing the other keeps the cone, and saves those steps.
"""

from dataclasses import dataclass, replace

import numpy as np

from dds._common.types import Reals
from dds._presolve.model import Kind, Model, Point, Stage
from dds.sets import RotatedSecondOrder

# Offsets up to this many times the constant side cost only a few steps.
_HARMLESS = 2e3
# The ratio to leave, since the residual of a good fit is far smaller than the offsets.
_LEFT = 1e3


@dataclass(slots=True)
class Balanced:
    reduced: Model
    factors: Reals  # of the rows

    def restore(self, point: Point, kind: Kind) -> Point:
        return point._replace(y=point.y * self.factors)

    def reduce(self, point: Point) -> Point:
        return point._replace(y=point.y / self.factors)


def has_sides(model: Model) -> bool:
    """Whether some cone has two sides, which may lie any distance apart."""
    return any(type(part) is RotatedSecondOrder for part in model.sets)


def balance_squares(model: Model) -> Stage | None:
    if not has_sides(model):
        return None
    sizes = np.abs(model.b)
    if float(sizes.max()) / _HARMLESS <= sizes.min(where=sizes > 0, initial=np.inf):
        return None
    row = linear = len(model.row_lower)
    b, lengths = np.concatenate([np.zeros(linear), model.b]), np.diff(model.indptr)
    factors = np.ones(len(b))
    for part in model.sets:
        first, row = row, row + part.rows
        if type(part) is not RotatedSecondOrder:
            continue
        heads, tails = first + part._member_starts()[:-1], np.abs(b[:row])
        tails[heads] = tails[heads + 1] = 0.0
        norms = np.hypot.reduceat(tails, heads)
        for constant, other in (heads, heads + 1), (heads + 1, heads):
            with np.errstate(all="ignore"):
                ratios = norms / b[constant]
            is_square = (lengths[constant] == 0) & (lengths[other] > 0)
            wanted = is_square & (ratios > _HARMLESS) & (ratios < 1e100)
            factor = 2.0 ** np.round(np.log2(ratios[wanted] / _LEFT))
            factors[constant[wanted]], factors[other[wanted]] = factor, 1.0 / factor
    if (factors == 1).all():
        return None
    data = model.data * factors.repeat(lengths)
    return Balanced(replace(model, data=data, b=model.b * factors[linear:]), factors)
