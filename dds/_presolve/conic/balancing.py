"""Balances the two sides of a cone that stands for the square of something large.

With residuals of 1e6, the cone (1 + t, 1 - t, 2r) has a solution so near its edge that doubles
cannot tell them apart. Multiplying one side by k and dividing the other keeps the cone.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from dds._common.types import Reals
from dds._presolve.model import Kind, Model, Point, Stage
from dds._proof.squares import Squares, find_sides, find_squares

# Offsets up to this many times the constant side do no harm.
_HARMLESS = 2e3
# The ratio to leave, since the residual of a good fit is far smaller than the offsets.
_LEFT = 1e3


@dataclass(slots=True)
class Balanced:
    reduced: Model
    factors: list[tuple[Squares, Reals]]

    def restore(self, point: Point, kind: Kind) -> Point:
        return point._replace(y=_stretched(point.y, self.factors, 1))

    def reduce(self, point: Point) -> Point:
        return point._replace(y=_stretched(point.y, self.factors, -1))


def balance_squares(model: Model) -> Stage | None:
    if all(part._square_sides is None for part in model.sets):
        return None
    sizes = np.abs(model.b)
    if float(sizes.max()) / _HARMLESS <= sizes.min(where=sizes > 0, initial=np.inf):
        return None
    row = linear = len(model.row_lower)
    b = np.concatenate([np.zeros(linear), model.b])
    A = sp.csr_array((model.data, model.indices, model.indptr), (len(b), len(model.c)))
    factors, divisors = [], np.ones(len(b))
    with np.errstate(all="ignore"):
        for part in model.sets:
            rows = np.arange(row, row + part.rows)
            row += part.rows
            for squares in find_squares(find_sides(part, rows, A), b):
                ratios = squares.cones.tail_norms(b) / squares.levels
                wanted = (ratios > _HARMLESS) & (ratios < 1e100)
                if wanted.any():
                    factor = np.where(wanted, 2.0 ** np.round(np.log2(ratios / _LEFT)), 1.0)
                    factors.append((squares, factor[:, None]))
                    divisors[squares.cones.heads] = factor[:, None]
    if not factors:
        return None
    data = model.data / divisors.repeat(np.diff(model.indptr))
    return Balanced(replace(model, data=data, b=_stretched(b, factors, 1)[linear:]), factors)


def _stretched(vector: Reals, factors: list[tuple[Squares, Reals]], power: int) -> Reals:
    """The map is symmetric, so it carries offsets forward and multipliers back."""
    result = vector.copy()
    with np.errstate(all="ignore"):
        for (cones, side, _), factor in factors:
            heads = cones.heads
            along = np.outer(vector[heads] @ side, side / (side @ side))
            result[heads] = along * factor**power + (vector[heads] - along) / factor**power
    return result
